/**
 * Lifts the control flow of one method, inlined or not, by abstract interpretation in reverse postorder. A join gets
 * a phi where its slots differ. The target of a retreating edge gets one for every live slot, which also serves
 * irreducible loops, and `simplify` removes those that were not needed.
 */

import { Opcode } from "../../vm/bytecode/opcodes.ts";
import { CLOCK_COUNTER } from "../../vm/heap/layout.ts";
import { Reason } from "../deopt/reasons.ts";
import { link, reversePostorder } from "../ir/flow.ts";
import type { Block, Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import { type Arm, type Builder, UNLIKELY } from "./builder.ts";
import { type BytecodeBlock, type BytecodeFlow, flowOf, type Region } from "./bytecode-flow.ts";
import type { Calls } from "./calls.ts";
import { liftInstruction } from "./instructions.ts";
import { Speculation } from "./plan.ts";
import type { Scope, Slots } from "./scope.ts";

/** Compiled code looks at the clock once in about this many bytecode instructions. */
const STEPS_PER_READING = 1 << 18;
/** The count that stands in for a path that has never run. */
const UNSEEN_COUNT = 0.01;

/** A bytecode block that this compilation may reach. */
interface Stop {
  readonly id: number;
  readonly code: BytecodeBlock;
  predecessors: Stop[];
  successors: Stop[];
  readonly arrivals: { readonly block: Block; readonly slots: Slots }[];
  isPassed: boolean;
  header: { readonly block: Block; readonly phis: Slots } | undefined;
}

/** Lifts from `region.start` with the builder's scope, and gives the paths that return. */
export function liftBody(b: Builder, calls: Calls, region: Region, frequencyPerCount: number): Arm[] {
  return new BodyLifter(b, calls, region, frequencyPerCount).lift();
}

/** What an entry or a loop iteration counts down, if the plan or the time limit asks for it. */
export function emitCounters(b: Builder, { start, end }: Region): void {
  const countDown = (address: number, steps = 1): Node => {
    const left = b.emit(ops.i32_sub, [b.emit(ops.i32_load, [b.i32(0)], address), b.i32(steps)]);
    b.emit(ops.i32_store, [b.i32(0), left], address);
    return b.emit(ops.i32_lt_s, [left, b.i32(0)]);
  };
  if (b.plan.hotCounter !== undefined) b.guardNot(countDown(b.plan.hotCounter), Reason.hot);
  if (b.vm.clock.limit === Infinity) return;
  const readClock = (): Node => {
    b.emit(ops.i32_store, [b.i32(0), b.i32(STEPS_PER_READING)], CLOCK_COUNTER);
    b.callHelper("checkClock", []);
    return b.nil;
  };
  b.ifElse(countDown(CLOCK_COUNTER, end - start), UNLIKELY, readClock, () => b.nil);
}

class BodyLifter {
  private readonly scope: Scope;
  private readonly flow: BytecodeFlow;
  private readonly stops = new Map<number, Stop>();
  private readonly returns: Arm[] = [];

  constructor(
    private readonly b: Builder,
    private readonly calls: Calls,
    private readonly region: Region,
    private readonly frequencyPerCount: number,
  ) {
    this.scope = b.scope;
    this.flow = flowOf(b.scope.method);
  }

  lift(): Arm[] {
    const order = this.findStops();
    order[0].arrivals.push({ block: this.b.block, slots: this.scope.slots });
    for (const stop of order) {
      const isHeader = stop.predecessors.some((from) => !from.isPassed);
      stop.isPassed = true;
      if (stop.arrivals.length === 0) continue;
      this.enter(stop);
      // Each holds a whole frame, which a long method should not keep to its end.
      stop.arrivals.length = 0;
      if (isHeader) this.openLoop(stop);
      this.liftBlock(stop.code);
    }
    return this.returns;
  }

  private findStops(): Stop[] {
    const stopAt = (code: BytecodeBlock): Stop => {
      const id = this.stops.size;
      const fresh = { id, code, predecessors: [], successors: [], arrivals: [], isPassed: false, header: undefined };
      const stop = this.stops.get(code.start) ?? fresh;
      this.stops.set(code.start, stop);
      return stop;
    };
    stopAt(this.flow.blockAt(this.region.start));
    // Iteration also reaches the stops that it adds.
    for (const stop of this.stops.values()) {
      const last = stop.code.end - 1;
      for (const code of stop.code.successors) {
        if (this.exitsRegion(last, code.start) || this.isLeftOut(last, code.start)) continue;
        link(stop, stopAt(code));
      }
    }
    return reversePostorder([...this.stops.values()]);
  }

  private exitsRegion(from: number, to: number): boolean {
    return to < this.region.start || to >= this.region.end || (this.b.plan.exitsAtBackEdges && to <= from);
  }

  private isLeftOut(from: number, to: number): boolean {
    if (this.b.plan.speculation !== Speculation.full || this.exitsRegion(from, to) || this.edgeCount(from, to) > 0)
      return false;
    // The profile misses the end of a loop that ended in optimized code after on-stack replacement.
    return !(this.flow.isLoopExit(from, to) && this.scope.method.profile.executions[to] > 0);
  }

  private edgeCount(from: number, to: number): number {
    const { profile, a, opcodes } = this.scope.method;
    const isConditional = opcodes[from] === Opcode.jump_if_false || opcodes[from] === Opcode.jump_if_true;
    if (!isConditional || a[from] === from + 1) return profile.executions[from];
    return to === a[from] ? profile.taken[from] : profile.executions[from] - profile.taken[from];
  }

  private prune(slots: Slots, code: BytecodeBlock): Slots {
    const { localCount } = this.scope.method;
    return slots.map((value, slot) => (slot > localCount || this.flow.isLiveIn(code, slot) ? value : undefined));
  }

  private enter({ code, arrivals }: Stop): void {
    const { b, scope } = this;
    scope.moveTo(code.start);
    b.joinBlocks(arrivals.map(({ block }) => block));
    scope.slots = this.prune(arrivals[0].slots, code);
    b.plan.budget.charge(arrivals.length * scope.slots.length);
    if (arrivals.length === 1) return;
    scope.slots = scope.slots.map((value, slot) => value && b.merge(arrivals.map(({ slots }) => slots[slot] as Node)));
  }

  private openLoop(stop: Stop): void {
    const { b, scope } = this;
    const { method, pc } = scope;
    b.emit(ops.loop_entry, [], b.plan.speculation === Speculation.none ? -1 : b.context.failuresAt(method, pc));
    const block = b.graph.addBlock(Math.max(b.block.frequency, method.profile.executions[pc] * this.frequencyPerCount));
    b.jump(block);
    b.block = block;
    stop.header = { block, phis: scope.slots.map((value) => value && b.emit(ops.phi, [value], 0, 0, "tagged")) };
    scope.slots = stop.header.phis.slice();
    scope.moveTo(pc);
    if (b.plan.checksBackEdges) b.emit(ops.poll, [], Reason.loop);
    emitCounters(b, this.flow.loopAt(pc));
  }

  private liftBlock({ start, end }: BytecodeBlock): void {
    const { b, scope } = this;
    const { opcodes, a, profile } = scope.method;
    b.plan.budget.charge(8 * (end - start));
    b.block.frequency = Math.max(UNSEEN_COUNT, profile.executions[start]) * this.frequencyPerCount;
    for (let pc = start; pc < end; pc++) {
      scope.moveTo(pc);
      const opcode: Opcode = opcodes[pc];
      if (b.plan.speculation === Speculation.full && profile.executions[pc] === 0) b.exit(Reason.unreached);
      else if (opcode === Opcode.return) this.returns.push({ block: b.block, value: scope.operands(1)[0] });
      else if (opcode === Opcode.jump) this.goTo(pc, a[pc]);
      else if (opcode === Opcode.jump_if_true) this.branch(pc, a[pc], end);
      else if (opcode === Opcode.jump_if_false) this.branch(pc, end, a[pc]);
      else {
        liftInstruction(b, this.calls, opcode, this.flow.endsLife[pc] === 1);
        continue;
      }
      return;
    }
    this.goTo(end - 1, end);
  }

  private branch(pc: number, ifTrue: number, ifFalse: number): void {
    const { b, scope } = this;
    let condition = b.emit(ops.is_truthy, scope.operands(1));
    for (const [target, value] of [[ifTrue, 0] as const, [ifFalse, 1] as const]) {
      if (!this.isLeftOut(pc, target)) continue;
      // The state at the untaken target would keep fewer values alive, but the profile must see the jump.
      b.emit(value === 1 ? ops.guard : ops.guard_not, [condition], Reason.unreached);
      condition = b.i32(value);
    }
    scope.replace(1);
    if (condition.isConstant || ifTrue === ifFalse) {
      this.goTo(pc, condition.imm === 0 ? ifFalse : ifTrue);
      return;
    }
    const [yes, no] = [ifTrue, ifFalse].map((target) => Math.max(UNSEEN_COUNT, this.edgeCount(pc, target)));
    const { slots } = scope;
    b.branch(condition, yes / (yes + no)).forEach((block, index) => {
      b.block = block;
      scope.slots = slots;
      this.goTo(pc, index === 0 ? ifTrue : ifFalse);
    });
  }

  private goTo(from: number, to: number): void {
    const { b, scope } = this;
    const stop = this.exitsRegion(from, to) ? undefined : this.stops.get(to);
    if (stop?.header !== undefined) {
      stop.header.phis.forEach((phi, slot) => void phi?.inputs.push(scope.slots[slot] as Node));
      b.jump(stop.header.block);
    } else if (stop?.isPassed === false) {
      stop.arrivals.push({ block: b.block, slots: scope.slots });
    } else {
      scope.slots = this.prune(scope.slots, this.flow.blockAt(to));
      scope.moveTo(to);
      b.exit(to <= from ? Reason.loop : Reason.leave);
    }
  }
}
