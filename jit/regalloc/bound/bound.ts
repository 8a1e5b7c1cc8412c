/**
 * A lower bound on the cost of any allocation, as an integer program in the manner of Appel and George ("Optimal
 * Spilling for CISC Machines with Few Registers", 2001): variables say whether each value is in a register and whether
 * it is in memory, it may change over anywhere, and at each instruction the values in registers must fit.
 *
 * Where we depart from them: a value may be in a register and in memory at once, so one store serves many reloads;
 * variables change only at uses, at the ends of blocks and where registers run short, which loses nothing; and moves
 * are priced as far as one value forces them on itself. For that the model counts a value's copies, and knows whether
 * it is in a fixed register or a callee-saved one. Which of the other registers it has is left open, so moves that
 * only make values fit around each other are free, and the bound can be below the best allocation. Further variables
 * count the callee-saved registers that the function must save (saves.ts).
 */

import type { Machine } from "../../machine/machine.ts";
import { Budget } from "../../support/budget.ts";
import { sumOf } from "../../support/collections.ts";
import { loadSolver, solve } from "../../support/solver.ts";
import { computeLiveness } from "../analysis/liveness.ts";
import type { AllocationInput, BasicBlock } from "../contract.ts";
import { calleeSaveCost, stackArgumentCost } from "../cost.ts";
import { type ConstantOrigins, findConstantOrigins } from "./constant-origins.ts";
import { Demand } from "./demand.ts";
import { buildModel } from "./model.ts";

export interface Bound {
  /** No allocation has a lower `measureCost(...).weighted.cost`. */
  readonly cost: number;
  /** `cost` is the model's optimum. If not, it is as much as could be proved in the time. */
  readonly proven: boolean;
}

export interface BoundOptions {
  /** For the whole function. Writing a program down is not interrupted, so it can be overrun a little. */
  readonly seconds?: number;
}

const DEFAULT_SECONDS = 10;

/** About the largest program that is solved in a second, in instructions and live-in values. The time grows as its square. */
const SIZE_IN_A_SECOND = 3000;
/** A function that is too large is cut into regions of this size, whose bounds add up. */
const REGION_SIZE = 1000;

/** Await it once before `computeBound`. */
export function prepareBound(): Promise<void> {
  return loadSolver();
}

export function computeBound(input: AllocationInput, machine: Machine, options?: BoundOptions): Bound {
  return solveModel(input, machine, calleeSaveCost(machine), options);
}

/** A bound on memory traffic alone: spills, reloads and callee saves. */
export function computeMemoryBound(input: AllocationInput, machine: Machine, options?: BoundOptions): Bound {
  return solveModel(input, withFreeMoves(machine), calleeSaveCost(machine), options);
}

/** A bound on spills and reloads alone. Saves are free in it, so it uses every callee-saved register on every path. */
export function computeSpillBound(input: AllocationInput, machine: Machine, options?: BoundOptions): Bound {
  return solveModel(input, withFreeMoves(machine), 0, options);
}

function withFreeMoves(machine: Machine): Machine {
  return { ...machine, costs: { ...machine.costs, move: 0 } };
}

function solveModel(input: AllocationInput, machine: Machine, savePrice: number, options: BoundOptions = {}): Bound {
  const { seconds = DEFAULT_SECONDS } = options;
  const deadline = performance.now() + 1000 * seconds;
  const origins = findConstantOrigins(input);
  const regions = divide(input, origins, SIZE_IN_A_SECOND * Math.sqrt(seconds));
  const regionOf = new Int32Array(input.blocks.length);
  for (const [index, region] of regions.entries()) for (const { id } of region) regionOf[id] = index;
  const demand = new Demand(input, machine, origins, regionOf);
  let cost = stackArgumentCost(input, machine);
  if (regions.length === 1) {
    const { lowerBound, proven } = solve(buildModel(demand, input.blocks, savePrice), { seconds });
    return { cost: cost + lowerBound, proven };
  }
  const executions = (region: readonly BasicBlock[]): number =>
    sumOf(region, ({ frequency, instructions }) => frequency * instructions.length);
  for (const [rank, region] of regions.toSorted((a, b) => executions(b) - executions(a)).entries()) {
    const left = (deadline - performance.now()) / 1000;
    if (left <= 0) break;
    // One save serves all regions, so only the hottest pays for it.
    cost += solve(buildModel(demand, region, rank === 0 ? savePrice : 0), { seconds: left, nodes: 0 }).lowerBound;
  }
  return { cost, proven: false };
}

/** The blocks as one region if their size is within `limit`, and else as runs of about `REGION_SIZE`. */
function divide(input: AllocationInput, origins: ConstantOrigins, limit: number): (readonly BasicBlock[])[] {
  const liveness = computeLiveness(input, new Budget());
  const sizes = input.blocks.map((block) => block.instructions.length + liveness.liveIn(block).length);
  // Such a constant is followed through all the loops around it.
  const hoistable = input.instructions
    .flatMap(({ uses }) => uses)
    .filter(
      ({ value, constraint, frameState }) => input.values[value].constant && constraint !== "fixed" && !frameState,
    );
  let total = sumOf(sizes, (size) => size);
  for (const value of new Set(hoistable.map((use) => use.value))) {
    total += origins.cycleEnd[liveness.blockOf[liveness.definedAt[value]]] - origins.blockOf[value];
  }
  if (total <= Math.max(limit, REGION_SIZE)) return [input.blocks];
  const regions: BasicBlock[][] = [];
  let size = Infinity;
  for (const block of input.blocks) {
    if (size >= REGION_SIZE) size = 0;
    if (size === 0) regions.push([]);
    regions[regions.length - 1].push(block);
    size += sizes[block.id];
  }
  return regions;
}
