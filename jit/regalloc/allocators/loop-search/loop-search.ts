/**
 * A search for the cheapest spill code in innermost loops, after David Kolson and Alexandru Nicolau, "A Spill Code
 * Minimization Algorithm for Loops" (1992). From the registers on entry, it tries every victim at every miss, for
 * several iterations, until configurations repeat. As in the paper, a body must be one path. `greedy` allocates all
 * other code, and gives each loop its first configuration. Only the cost of an iteration counts, not that of entering
 * or leaving the loop.
 *
 * Departures from the paper:
 * - An allocator may not unroll. So it takes the cheapest single iteration from any configuration that the search
 *   reached, closed by the paper's patch if it does not close itself, and notes when a longer cycle would be cheaper.
 * - The operands of an instruction are accessed together, a clobber leaves fewer registers, and loads and stores have
 *   the machine's costs.
 * - A configuration is a set. Registers are assigned afterwards, so moves are no part of the search.
 * - Among states of equal cost, the beam keeps those whose values are read soonest.
 */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import type { Machine } from "../../../machine/machine.ts";
import type { Budget } from "../../../support/budget.ts";
import { computeLiveness, firstInstructionId, type Liveness, lastInstructionId } from "../../analysis/liveness.ts";
import { positionOf } from "../../analysis/positions.ts";
import { allRegisters, firstRegister, narrow, registerBit } from "../../analysis/register-mask.ts";
import type { Allocator, AllocatorOptions, BasicBlock, ValueId } from "../../contract.ts";
import { completeSplitAssignment, SPILLED, type SplitAssignment } from "../../spill/complete-assignment.ts";
import { assignGreedily } from "../greedy/greedy.ts";
import { SegmentAssigner } from "../local-family/segment-assigner.ts";
import { configurationOf, MAX_STATES, valueIn } from "./beam.ts";
import { searchLoop } from "./cycles.ts";
import { innermostLoops, PathBody } from "./loop-body.ts";

/** The share of what is left of the budget that one search may plan to use. */
const BUDGET_SHARE = 0.25;
/** A cautious rate, to plan under a limit in time. */
const UNITS_PER_MILLISECOND = 5000;

/** `unit` is the work of a beam of width 1. Each of `width` configurations starts a beam of that width. */
function affordableWidth(wanted: number, unit: number, budget: Budget): number {
  const units = Math.min(budget.remainingUnits, budget.remainingMilliseconds * UNITS_PER_MILLISECOND);
  return Math.max(1, Math.min(wanted, Math.floor(Math.sqrt((Math.max(0, units) * BUDGET_SHARE) / Math.max(1, unit)))));
}

class LoopAllocator {
  readonly notes = new Set<string>();
  private readonly assigner: SegmentAssigner;
  /** By block id, 1 in a loop that was searched. */
  private readonly searched: Uint8Array;
  /** By the first instruction of such a loop, the registers on the way into it. */
  private readonly entries = new Map<number, Map<ValueId, Location>>();

  constructor(
    private readonly liveness: Liveness,
    private readonly machine: Machine,
    private readonly budget: Budget,
    private readonly outside: SplitAssignment,
  ) {
    this.assigner = new SegmentAssigner(liveness, machine, budget);
    this.searched = new Uint8Array(liveness.input.blocks.length);
  }

  allocate(blocks: readonly BasicBlock[], options: AllocatorOptions): void {
    const entry = new Map<ValueId, Location>();
    this.entries.set(firstInstructionId(blocks[0]), entry);
    for (const { id } of blocks) this.searched[id] = 1;
    for (let registerClass = 0; registerClass < this.machine.classes.length; registerClass++) {
      for (const [value, register] of this.allocateClass(blocks, registerClass, options)) entry.set(value, register);
    }
  }

  finish(): SplitAssignment {
    const { blockOf, definedAt, isPhi } = this.liveness;
    const inside = this.assigner.finish();
    return (value, id) => {
      if (this.searched[blockOf[id]] === 0) return this.outside(value, id);
      const entry = definedAt[value] === id && isPhi[value] === 0 ? undefined : this.entries.get(id);
      return entry === undefined ? inside(value, id) : (entry.get(value) ?? SPILLED);
    };
  }

  /** Gives the registers on the way into the loop. */
  private allocateClass(
    blocks: readonly BasicBlock[],
    registerClass: number,
    options: AllocatorOptions,
  ): Map<ValueId, Location> {
    const { liveness, machine, budget, notes } = this;
    const first = firstInstructionId(blocks[0]);
    const body = new PathBody(liveness, machine, blocks, registerClass, budget);
    const { steps } = body.sequence;
    const entering = [...liveness.liveIn(blocks[0]), ...body.inputOf.keys()].filter(
      (value) => liveness.input.values[value].registerClass === registerClass && this.outside(value, first) !== SPILLED,
    );
    const [wanted, depth, iterations] = [options.width, options.depth, options.iterations].map(Number);
    const count = machine.classes[registerClass].registers.length;
    const width = affordableWidth(
      Math.min(wanted, MAX_STATES),
      iterations * steps.length * count ** (1 + depth),
      budget,
    );
    const initial = configurationOf(entering.map((value) => body.entryOf(value)));
    const { best, cycle, pruned } = searchLoop(body, initial, { width, depth }, iterations, budget);
    if (pruned) notes.add(`a loop's spill code is not proven the least: the beam kept ${width} states`);
    if (cycle !== undefined && cycle.mean < best.cost) notes.add("a loop would spill less if it were unrolled");

    const entry = this.registersOnEntry(best.start.map(valueIn), first, registerClass);
    const exit = new Map([...entry].map(([value, register]) => [body.inputOf.get(value) ?? value, register]));
    const end = positionOf(lastInstructionId(blocks[blocks.length - 1]) + 1);
    this.assigner.assign({
      registerClass,
      steps,
      segments: body.segmentsOf(best),
      start: positionOf(first),
      end,
      entry,
      exit,
    });
    return entry;
  }

  /** Values stay where the code outside has them. */
  private registersOnEntry(values: readonly ValueId[], first: number, registerClass: number): Map<ValueId, Location> {
    const registers = new Map(values.map((value) => [value, this.outside(value, first)]));
    const description = this.machine.classes[registerClass];
    let free = allRegisters(description);
    for (const register of registers.values()) if (register !== NOWHERE) free &= ~registerBit(register);
    for (const [value, register] of registers) {
      if (register !== NOWHERE) continue;
      const chosen = firstRegister(registerClass, narrow(free, ~description.callerSaved));
      registers.set(value, chosen);
      free &= ~registerBit(chosen);
    }
    return registers;
  }
}

export const loopSearch: Allocator = {
  name: "loop-search",
  description:
    "Searches with a beam for the cheapest spill code in innermost loops of one path; greedy allocates the rest",
  source: 'Kolson and Nicolau, "A Spill Code Minimization Algorithm for Loops", 1992',
  complexity:
    "Greedy's, and O(i w² k^(d + 1)) for each instruction in such a loop, for i iterations, width w and depth d",
  options: {
    width: {
      description: `The cap on the states that pruning keeps, up to ${MAX_STATES}. A tight budget lowers it`,
      default: 8,
      least: 1,
    },
    depth: { description: "How many times the states branch between prunings", default: 1, least: 1 },
    iterations: { description: "How many iterations the search follows", default: 4, least: 1 },
  },
  allocate(input, machine, budget, options) {
    const liveness = computeLiveness(input, budget);
    const loops = new LoopAllocator(liveness, machine, budget, assignGreedily(liveness, machine, budget));
    const { paths, branching } = innermostLoops(liveness, budget);
    // The hottest go first, while the budget allows the widest beam.
    for (const blocks of paths.sort((a, b) => b[0].frequency - a[0].frequency)) loops.allocate(blocks, options);
    if (branching > 0) loops.notes.add("greedy allocated an innermost loop that has more than one path");
    return completeSplitAssignment(liveness, machine, budget, loops.finish(), { notes: [...loops.notes] });
  },
};
