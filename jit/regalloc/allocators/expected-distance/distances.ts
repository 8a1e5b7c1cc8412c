/** How far away the next use of a value is: on average over the paths that have one, or on the shortest. */

import type { Budget } from "../../../support/budget.ts";
import { sumOf } from "../../../support/collections.ts";
import { type IntLists, IntListsBuilder, lowerBound } from "../../../support/int-list.ts";
import { firstInstructionId, type Liveness, lastInstructionId, NEVER } from "../../analysis/liveness.ts";
import type { BasicBlock, ValueId } from "../../contract.ts";
import { GOAL, leastLength, meanLength, PathSolution, type Paths, type Step } from "./path-system.ts";

/** Braun and Hack's length for an edge out of a loop. */
const LOOP_EXIT_LENGTH = 100_000;

/** Stands for the unknown of a value that is not live out of the block. */
const NOT_LIVE = -2;

/** Whether a phi is the same variable as this input of it. If not, the predecessor assigns it. */
export function continuesAsPhi(liveness: Liveness, join: BasicBlock, input: ValueId): boolean {
  return !liveness.input.values[input].constant && !liveness.isLiveIn(join, input);
}

/**
 * One for each successor. A count of zero would hide the uses behind that edge, so in that case all counts go up by
 * one.
 */
function branchProbabilities({ successors }: BasicBlock): number[] {
  const smoothing = successors.some(({ frequency }) => frequency === 0) ? 1 : 0;
  const total = sumOf(successors, ({ frequency }) => frequency + smoothing);
  return successors.map(({ frequency }) => (frequency + smoothing) / total);
}

export class Distances {
  /** By block id, its live-out values. Each is one unknown, whose number is its index in `items`. */
  private readonly liveOut: IntLists;
  /** By unknown, the phi that continues the value in the successor. */
  private readonly phiOf = new Map<number, ValueId>();
  /** By value, the instructions that read it, ascending. */
  private readonly reads: IntLists;
  private readonly solution: PathSolution;

  constructor(
    private readonly liveness: Liveness,
    private readonly kind: "expected" | "nearest",
    budget: Budget,
  ) {
    const { blocks } = liveness.input;
    this.liveOut = liveness.liveOutSets;
    const { start } = this.liveOut;
    this.reads = this.collectReads(budget);
    const probabilities = blocks.map(branchProbabilities);
    // The unknowns are asked for in descending order.
    let block = blocks[blocks.length - 1];
    const stepsOf = (unknown: number): Step[] => {
      while (unknown < start[block.id]) block = blocks[block.id - 1];
      budget.charge(block.successors.length);
      return this.stepsFrom(block, unknown, probabilities[block.id]);
    };
    this.solution = new PathSolution(
      start[blocks.length],
      stepsOf,
      kind === "expected" ? meanLength : leastLength,
      budget,
    );
  }

  /** The paths from the end of the block to a use. The value must be live there. */
  atBottom(block: BasicBlock, value: ValueId): Readonly<Paths> {
    return this.solution.pathsFrom(this.unknownOf(block, value));
  }

  /**
   * The distance is 0 if the instruction itself reads the value, and infinite if nothing will. `instruction` may be one
   * past the block's last.
   */
  from(block: BasicBlock, instruction: number, value: ValueId): number {
    const end = lastInstructionId(block) + 1;
    const read = this.nextRead(value, instruction);
    if (read < end) return read - instruction;
    return this.liveness.isLiveOut(block, value) ? end - instruction + this.atBottom(block, value).length : Infinity;
  }

  private collectReads(budget: Budget): IntLists {
    const { liveness } = this;
    const { blocks, values, operandCount } = liveness.input;
    const copied = blocks.map((): ValueId[] => []);
    for (const join of blocks) {
      budget.charge(join.phis.length * join.predecessors.length);
      for (const { value, inputs } of join.phis) {
        if (!liveness.isUsed(value)) continue;
        join.predecessors.forEach((predecessor, edge) => {
          const input = inputs[edge];
          const unknown = this.unknownOf(predecessor, input);
          if (continuesAsPhi(liveness, join, input) && !this.phiOf.has(unknown)) this.phiOf.set(unknown, value);
          else if (!values[input].constant) copied[predecessor.id].push(input);
        });
      }
    }
    const reads = new IntListsBuilder(values.length, operandCount);
    for (const block of blocks) {
      budget.charge(block.instructions.length);
      for (const { id, uses } of block.instructions)
        for (const use of uses) if (!use.frameState) reads.add(use.value, id);
      for (const value of copied[block.id]) reads.add(value, lastInstructionId(block));
    }
    return reads.finish();
  }

  private stepsFrom(block: BasicBlock, unknown: number, probabilities: readonly number[]): Step[] {
    const { liveness } = this;
    const phi = this.phiOf.get(unknown);
    const value = phi ?? this.liveOut.items[unknown];
    const steps: Step[] = [];
    for (const [index, successor] of block.successors.entries()) {
      const probability = probabilities[index];
      const edge = this.kind === "nearest" && successor.loopDepth < block.loopDepth ? LOOP_EXIT_LENGTH : 0;
      const first = firstInstructionId(successor);
      const offset = this.nextRead(value, first) - first;
      const { length } = successor.instructions;
      // A value that the successor defines anew is not the one that leaves this block.
      if (phi === undefined && liveness.blockOf[liveness.definedAt[value]] === successor.id) continue;
      if (offset < length) steps.push({ target: GOAL, probability, length: edge + offset });
      else {
        const target = this.unknownOf(successor, value);
        if (target !== NOT_LIVE) steps.push({ target, probability, length: edge + length });
      }
    }
    return steps;
  }

  private unknownOf({ id }: BasicBlock, value: ValueId): number {
    const { start, items } = this.liveOut;
    const index = lowerBound(items, value, start[id], start[id + 1]);
    return index < start[id + 1] && items[index] === value ? index : NOT_LIVE;
  }

  private nextRead(value: ValueId, instruction: number): number {
    const { start, items } = this.reads;
    const index = lowerBound(items, instruction, start[value], start[value + 1]);
    return index < start[value + 1] ? items[index] : NEVER;
  }
}
