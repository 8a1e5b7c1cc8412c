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
import type { Budget } from "../../../support/budget.ts";
import { firstInstructionId } from "../../analysis/liveness.ts";
import { positionOf } from "../../analysis/positions.ts";
import { allRegisters, bitInClass, firstRegister, narrow } from "../../analysis/register-mask.ts";
import type { Allocator, ValueId } from "../../contract.ts";
import { SPILLED, type SplitAssignment } from "../../spill/complete-assignment.ts";
import { type AllocationContext, complete, withContext } from "../allocation-context.ts";
import { assignGreedily } from "../greedy/greedy.ts";
import { endOfBlock, innermostLoops, isResultOf } from "../input-queries.ts";
import { SegmentAssigner } from "../local-family/segment-assigner.ts";
import { configurationOf, MAX_STATES, valueIn } from "./beam.ts";
import { searchLoop } from "./cycles.ts";
import { isPath, PathBody } from "./loop-body.ts";

/** The share of what is left of the budget that one search may plan to use. */
const BUDGET_SHARE = 0.25;
/** A cautious rate, to plan under a limit in time. */
const UNITS_PER_MILLISECOND = 5000;

/** `unit` is the work of a beam of width 1. Each of `width` configurations starts a beam of that width. */
function affordableWidth(wanted: number, unit: number, budget: Budget): number {
  const units = Math.min(budget.remainingUnits, budget.remainingMilliseconds * UNITS_PER_MILLISECOND);
  return Math.max(1, Math.min(wanted, Math.floor(Math.sqrt((Math.max(0, units) * BUDGET_SHARE) / Math.max(1, unit)))));
}

/** `outside` is the assignment of all other code. */
function searchLoops(context: AllocationContext, outside: SplitAssignment): SplitAssignment {
  const { input, liveness, machine, budget, notes } = context;
  const assigner = new SegmentAssigner(context);
  /** By block id, 1 in a loop that was searched. */
  const searched = new Uint8Array(input.blocks.length);
  /** By the first instruction of such a loop, the registers on the way into it. */
  const entries = new Map<number, Map<ValueId, Location>>();
  budget.charge(input.blocks.length);
  const loops = innermostLoops(liveness);
  // The hottest go first, while the budget allows the widest beam.
  for (const blocks of loops.filter(isPath).sort((a, b) => b[0].frequency - a[0].frequency)) {
    const bodies = machine.classes.map((_, registerClass) => new PathBody(context, blocks, registerClass));
    const entry = bodies.flatMap((body) => [...allocateBody(body, context, outside, assigner)]);
    entries.set(firstInstructionId(blocks[0]), new Map(entry));
    for (const { id } of blocks) searched[id] = 1;
  }
  if (!loops.every(isPath)) notes.add("greedy allocated an innermost loop that has more than one path");
  const inside = assigner.finish();
  return (value, id) => {
    if (searched[liveness.blockOf[id]] === 0) return outside(value, id);
    const entry = isResultOf(liveness, value, id) ? undefined : entries.get(id);
    return entry === undefined ? inside(value, id) : (entry.get(value) ?? SPILLED);
  };
}

/** Gives the registers on the way into the loop. */
function allocateBody(
  body: PathBody,
  context: AllocationContext,
  outside: SplitAssignment,
  assigner: SegmentAssigner,
): Map<ValueId, Location> {
  const { liveness, machine, budget, options, notes, classOf } = context;
  const { blocks, registerClass } = body;
  const { steps } = body.sequence;
  const first = firstInstructionId(blocks[0]);
  const entering = [...liveness.liveIn(blocks[0]), ...body.inputOf.keys()].filter(
    (value) => classOf(value) === registerClass && outside(value, first) !== SPILLED,
  );
  const [wanted, depth, iterations] = [options.width, options.depth, options.iterations].map(Number);
  const description = machine.classes[registerClass];
  const unit = iterations * steps.length * description.registers.length ** (1 + depth);
  const width = affordableWidth(Math.min(wanted, MAX_STATES), unit, budget);
  const initial = configurationOf(entering.map((value) => body.entryOf(value)));
  const { best, cycle, pruned } = searchLoop(body, initial, { width, depth }, iterations, budget);
  if (pruned) notes.add(`a loop's spill code is not proven the least: the beam kept ${width} states`);
  if (cycle !== undefined && cycle.mean < best.cost) notes.add("a loop would spill less if it were unrolled");

  // Values stay where the code outside has them, and the others take the registers that are left.
  const entry = new Map(best.start.map(valueIn).map((value) => [value, outside(value, first)]));
  for (const [value, register] of entry) {
    if (register !== NOWHERE) continue;
    const free = [...entry.values()].reduce(
      (mask, taken) => mask & ~bitInClass(taken, registerClass),
      allRegisters(description),
    );
    entry.set(value, firstRegister(registerClass, narrow(free, ~description.callerSaved)));
  }
  const exit = new Map([...entry].map(([value, register]) => [body.inputOf.get(value) ?? value, register]));
  const [start, end] = [positionOf(first), endOfBlock(blocks[blocks.length - 1])];
  assigner.assign({ registerClass, steps, segments: body.segmentsOf(best), start, end, entry, exit, outside });
  return entry;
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
  allocate: withContext((context) => complete(context, searchLoops(context, assignGreedily(context)))),
};
