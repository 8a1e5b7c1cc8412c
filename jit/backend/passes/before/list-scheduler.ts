/**
 * Integrated prepass scheduling (Goodman and Hsu's, as Norris and Pollock use it): a list scheduler that follows the
 * critical path while registers are spare, and frees registers once they are not. An order is taken only if it is
 * better than the given one in pressure, or else in cycles.
 *
 * Nothing passes a call or a safepoint. Writes, exits and traps keep their order, and reads keep theirs against these.
 */

import { ops } from "../../../ir/ops.ts";
import { latencyOf } from "../../../machine/machine.ts";
import type { BasicBlock, ValueId } from "../../../regalloc/contract.ts";
import type { Budget } from "../../../support/budget.ts";
import { intArray } from "../../../support/int-array.ts";
import type { MachineInstruction } from "../../allocated.ts";
import { writeBlock } from "./code-motion.ts";
import type { Pressure } from "./pressure.ts";

/** Each choice looks at all ready instructions, so a longer window of instructions is cut. */
const MAX_WINDOW = 64;

interface Task {
  readonly instruction: MachineInstruction;
  readonly latency: number;
  /** The values that it reads, each once and without constants. */
  readonly operands: readonly ValueId[];
  /** The tasks that must wait for this one, and those among them that read its result. */
  readonly followers: Task[];
  readonly readers: Task[];
  /** The cycles from its start to the end of the window. */
  height: number;
  waitsFor: number;
  readyAt: number;
}

interface Score {
  /** Values beyond the registers, summed over the instructions, and the copies that tied operands need. */
  readonly excessPressure: number;
  readonly cycles: number;
}

function isBarrier({ node }: MachineInstruction): boolean {
  return node === undefined || node.op.calls || node.op.safepoint || node.op.effect === "ends";
}

function follow(first: Task | undefined, second: Task): void {
  if (first === undefined) return;
  first.followers.push(second);
  second.waitsFor++;
}

class BlockScheduler {
  /** By value, the instructions of the block that have yet to read it, and one more if it is live out. */
  private readonly unread: Int32Array;
  /** By class, the live values less the registers. */
  private excess: number[] = [];

  constructor(
    private readonly pressure: Pressure,
    private readonly budget: Budget,
  ) {
    this.unread = intArray(pressure.fn.values.length);
  }

  schedule(block: BasicBlock): void {
    const { fn, liveness, machine } = this.pressure;
    const tasks = block.instructions.flatMap(({ id }) => this.taskOf(fn.instructions[id]) ?? []);
    this.excess = machine.classes.map(({ registers }) => -registers.length);
    for (const value of liveness.liveOut(block)) this.unread[value] = 1;
    for (const { operands } of tasks) for (const value of operands) this.unread[value]++;
    for (const value of [...liveness.liveIn(block), ...block.phis.map((phi) => phi.value)]) {
      if (this.unread[value] > 0 && !fn.values[value].constant) this.excess[this.classOf(value)]++;
    }
    this.budget.charge(tasks.length + liveness.liveIn(block).length);

    const order: Task[] = [];
    for (let end = 1; end <= tasks.length; end++) {
      if (!isBarrier(tasks[end - 1].instruction) && end - order.length < MAX_WINDOW) continue;
      order.push(...this.scheduleWindow(tasks.slice(order.length, end)));
    }
    for (const value of liveness.liveOut(block)) this.unread[value] = 0;
    if (order.every((task, index) => task === tasks[index])) return;
    const instructions = order.map(({ instruction }) => instruction);
    writeBlock(fn, block, instructions);
  }

  private classOf(value: ValueId): number {
    return this.pressure.fn.values[value].registerClass;
  }

  private taskOf(instruction: MachineInstruction): Task | undefined {
    const { fn, machine } = this.pressure;
    const { node, uses } = instruction;
    if (node?.isConstant) return undefined;
    const operands = [...new Set(uses.map(({ value }) => value))].filter((value) => !fn.values[value].constant);
    const latency = node === undefined ? 1 : latencyOf(machine, node.op.name);
    return { instruction, latency, operands, followers: [], readers: [], height: 0, waitsFor: 0, readyAt: 0 };
  }

  /** The last task stays last. */
  private scheduleWindow(tasks: readonly Task[]): readonly Task[] {
    if (tasks.length < 3) {
      for (const task of tasks) this.issue(task);
      return tasks;
    }
    this.link(tasks);
    const start = this.excess.slice();
    const given = this.score(tasks.length, (index) => tasks[index]);
    // Any order leaves the same values live, so the second run ends where the first did.
    this.excess = start;
    for (const task of tasks) {
      task.readyAt = 0;
      for (const value of task.operands) this.unread[value]++;
    }
    const ready = tasks.filter(({ waitsFor }) => waitsFor === 0);
    const order: Task[] = [];
    const found = this.score(tasks.length, (_, cycle) => {
      const [task] = ready.splice(this.choose(ready, cycle), 1);
      for (const follower of task.followers) if (--follower.waitsFor === 0) ready.push(follower);
      order.push(task);
      return task;
    });
    return (found.excessPressure - given.excessPressure || found.cycles - given.cycles) < 0 ? order : tasks;
  }

  private link(tasks: readonly Task[]): void {
    const definers = new Map<ValueId, Task>();
    const last = tasks[tasks.length - 1];
    let effect: Task | undefined;
    let reads: Task[] = [];
    for (const task of tasks) {
      for (const value of task.operands) {
        follow(definers.get(value), task);
        definers.get(value)?.readers.push(task);
      }
      for (const { value } of task.instruction.defs) definers.set(value, task);
      if (task === last) break;
      follow(task, last);
      const op = task.instruction.node?.op;
      if (op?.effect === "pure") continue;
      follow(effect, task);
      // Loads all trap alike, so their order does not show.
      if (op?.effect === "reads" && op !== ops.table_get) reads.push(task);
      else {
        for (const read of reads) follow(read, task);
        [effect, reads] = [task, []];
      }
    }
    for (const task of [...tasks].reverse()) {
      task.height = task.latency;
      for (const { height } of task.followers) task.height = Math.max(task.height, height + 1);
      for (const { height } of task.readers) task.height = Math.max(task.height, height + task.latency);
    }
  }

  /** Issues `count` tasks in the order in which `next` gives them. */
  private score(count: number, next: (index: number, cycle: number) => Task): Score {
    let [excessPressure, cycle, cycles] = [0, 0, 0];
    for (let index = 0; index < count; index++) {
      const task = next(index, cycle);
      const issued = Math.max(cycle, task.readyAt);
      for (const reader of task.readers) reader.readyAt = Math.max(reader.readyAt, issued + task.latency);
      cycle = issued + 1;
      cycles = Math.max(cycles, issued + task.latency);
      this.issue(task);
      for (const excess of this.excess) excessPressure += Math.max(0, excess);
      const { uses, defs } = task.instruction;
      if (defs[0]?.constraint === "tied" && this.unread[uses[defs[0].tiedTo].value] > 0) excessPressure++;
    }
    return { excessPressure, cycles };
  }

  private issue({ operands, instruction }: Task): void {
    for (const value of operands) if (--this.unread[value] === 0) this.excess[this.classOf(value)]--;
    for (const { value } of instruction.defs) if (this.unread[value] > 0) this.excess[this.classOf(value)]++;
  }

  /** How many more values would be live, in the classes that have no register to spare. */
  private growth({ operands, instruction }: Task): number {
    let growth = 0;
    for (const value of operands) if (this.unread[value] === 1 && this.excess[this.classOf(value)] >= 0) growth--;
    for (const { value } of instruction.defs) if (this.excess[this.classOf(value)] >= 0) growth++;
    return growth;
  }

  private choose(ready: readonly Task[], cycle: number): number {
    this.budget.charge(ready.length);
    const isShort = this.excess.some((excess) => excess >= 0);
    const compare = (a: Task, b: Task): number =>
      (isShort
        ? this.growth(a) - this.growth(b)
        : Math.max(a.readyAt, cycle) - Math.max(b.readyAt, cycle) || b.height - a.height) ||
      a.instruction.id - b.instruction.id;
    let best = 0;
    for (let index = 1; index < ready.length; index++) if (compare(ready[index], ready[best]) < 0) best = index;
    return best;
  }
}

export function scheduleBlocks(pressure: Pressure, budget: Budget): void {
  const scheduler = new BlockScheduler(pressure, budget);
  for (const block of pressure.fn.blocks) {
    if (block.frequency > 0 && block.instructions.length > 2) scheduler.schedule(block);
  }
}
