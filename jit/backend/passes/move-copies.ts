/**
 * Parallel copy and permutation motion (Bouchez, "A Study of Spilling and Coalescing in Register Allocation as Two
 * Separate Phases", 2009). The chains of a parallel copy are closed into cycles, and the permutation slides up or down,
 * renaming the operands that it passes and absorbing the moves that it meets. Where it passes a branch or a join, its
 * inverse goes on the other edges. A dry run prices each position, and the cheapest is taken. The permutation stops at
 * a constraint that it would disturb, so it is also tried in factors, some of which may get past.
 *
 * Departures: all edges are split already, so copies move to where they run least often and not to spare a split, and
 * the thesis's butterflies do not arise. Motion is its region recoloring, grown across the costliest border first and
 * so not confined to a block, for at most `REACH` gaps. The factors are cycles and single exchanges.
 */

import { isRegister } from "../../machine/location.ts";
import { firstInstructionId, lastInstructionId } from "../../regalloc/analysis/liveness.ts";
import type { BasicBlock } from "../../regalloc/contract.ts";
import type { Budget } from "../../support/budget.ts";
import { intArray } from "../../support/int-array.ts";
import { LocatedCode } from "./after/located-code.ts";
import { pruneMoves } from "./after/location-liveness.ts";
import { ParallelGaps } from "./after/parallel-gaps.ts";
import { Permutation } from "./after/permutation.ts";
import type { PassAfter } from "./pass.ts";

const REACH = 96;
/** A gain below this share of the copy's frequency may be a rounding error. */
const LEAST_GAIN = 1e-6;

/** The instructions to rename, and what that saves. */
interface Motion {
  readonly permutation: Permutation;
  readonly region: readonly number[];
  readonly gain: number;
}

/** A gap is the place for moves between two instructions. It has the id of the instruction that follows it. */
class Mover {
  private readonly blockOf: BasicBlock[] = [];
  /** By instruction id, the number of the latest region that took it in. */
  private readonly regionOf: Int32Array;
  private regionCount = 0;

  constructor(
    private readonly gaps: ParallelGaps,
    private readonly budget: Budget,
  ) {
    const { blocks, instructions } = gaps.code.input;
    for (const block of blocks) for (const _ of block.instructions) this.blockOf.push(block);
    this.regionOf = intArray(instructions.length);
  }

  run(): void {
    const frequencyOf = (gap: number): number => this.blockOf[gap].frequency;
    const seeds: number[] = [];
    this.gaps.code.gaps.forEach((moves, gap) => {
      if (moves.length > 0 && frequencyOf(gap) > 0) seeds.push(gap);
    });
    for (const gap of seeds.sort((a, b) => frequencyOf(b) - frequencyOf(a))) {
      // Each motion takes at least one move out of the gap, so this ends.
      for (let motion = this.bestMotion(gap); motion !== undefined; motion = this.bestMotion(gap)) this.commit(motion);
    }
  }

  private bestMotion(gap: number): Motion | undefined {
    let best: Motion | undefined;
    const least = LEAST_GAIN * this.blockOf[gap].frequency;
    for (const cycle of this.gaps.cycles(gap)) {
      const exchanges = cycle.length === 2 ? [] : cycle.map((from, i) => [from, cycle[(i + 1) % cycle.length]]);
      for (const permutation of [cycle, ...exchanges].map(Permutation.cycle)) {
        const up = this.slide(gap, this.instructionAbove(gap), permutation);
        for (const motion of [up, this.slide(gap, gap, permutation.inverse())]) {
          if (motion.gain > (best?.gain ?? least)) best = motion;
        }
      }
    }
    return best;
  }

  /** The dry run, from the instruction `start` on one side of the gap `seed`. */
  private slide(seed: number, start: number, permutation: Permutation): Motion {
    const { instructions } = this.gaps.code.input;
    const region: number[] = [];
    this.regionCount++;
    /** By border that the region may still cross, what it adds to the cost. */
    const open = new Map<number, number>();
    const prices = new Map<number, number>();
    let [total, least, size, priced] = [0, 0, 0, 0];
    for (let next = start; next >= 0; next = this.beyondCostliest(open)) {
      const group = this.groupOf(next);
      const borders = this.gapsAround(group);
      priced += borders.length;
      if (priced > REACH) break;
      if (!group.every((id) => this.gaps.admits(instructions[id], permutation))) continue;
      for (const id of group) this.regionOf[id] = this.regionCount;
      region.push(...group);
      for (const gap of borders) {
        const price = this.price(gap, permutation);
        total += price - (prices.get(gap) ?? 0);
        prices.set(gap, price);
        if (price > 0) open.set(gap, price);
        else open.delete(gap);
      }
      if ((prices.get(seed) ?? 0) >= 0) break;
      if (total < least) [least, size] = [total, region.length];
    }
    this.budget.charge(Math.min(priced, REACH));
    return { permutation, region: region.slice(0, size), gain: -least };
  }

  /** Takes that border out of `open`. Gives -1 if there is none. */
  private beyondCostliest(open: Map<number, number>): number {
    let [costliest, most] = [-1, 0];
    for (const [gap, price] of open) if (price >= most) [costliest, most] = [gap, price];
    if (costliest < 0) return -1;
    open.delete(costliest);
    return this.isInside(costliest) ? this.instructionAbove(costliest) : costliest;
  }

  private price(gap: number, permutation: Permutation): number {
    const { gaps } = this;
    const inward = this.renamingOf(this.instructionAbove(gap), permutation);
    const outward = this.renamingOf(gap, permutation);
    if (inward === outward) return 0;
    const added = gaps.cost(gaps.movesBetween(gap, inward, outward)) - gaps.cost(gaps.code.gaps[gap]);
    return added * this.blockOf[gap].frequency;
  }

  private commit({ permutation, region }: Motion): void {
    const { gaps } = this;
    this.regionCount++;
    for (const id of region) this.regionOf[id] = this.regionCount;
    for (const gap of this.gapsAround(region)) {
      gaps.renameGap(gap, this.renamingOf(this.instructionAbove(gap), permutation), this.renamingOf(gap, permutation));
    }
    for (const id of region) gaps.renameInstruction(gaps.code.input.instructions[id], permutation);
  }

  private isInside(id: number): boolean {
    return id >= 0 && this.regionOf[id] === this.regionCount;
  }

  private renamingOf(id: number, permutation: Permutation): Permutation {
    return this.isInside(id) ? permutation : Permutation.identity;
  }

  /** At a join, any of the jumps stands for all. Gives -1 at the function's entry. */
  private instructionAbove(gap: number): number {
    const block = this.blockOf[gap];
    return gap === 0 || gap !== firstInstructionId(block) ? gap - 1 : lastInstructionId(block.predecessors[0]);
  }

  /** The jumps into a join must agree on its registers, so they are renamed together. */
  private groupOf(id: number): number[] {
    const block = this.blockOf[id];
    if (id !== lastInstructionId(block) || block.successors.length !== 1) return [id];
    return block.successors[0].predecessors.map(lastInstructionId);
  }

  private gapsAround(ids: readonly number[]): number[] {
    const around = ids.slice();
    for (const id of ids) {
      const block = this.blockOf[id];
      if (id !== lastInstructionId(block)) around.push(id + 1);
      else for (const successor of block.successors) around.push(firstInstructionId(successor));
    }
    return ids.length === 1 && !around.includes(ids[0], 1) ? around : [...new Set(around)];
  }
}

export const moveCopies: PassAfter = {
  stage: "after",
  name: "move-copies",
  description: "slides moves between registers to where they cancel, are dead, or run less often",
  source: "Bouchez, A Study of Spilling and Coalescing in Register Allocation as Two Separate Phases, 2009",
  run(placed, machine, budget) {
    const { fn, allocation } = placed;
    const hasMoves = allocation.moves.some(({ from, to }) => isRegister(from) && isRegister(to));
    if (!hasMoves && !fn.instructions.some(({ copy }) => copy)) return placed;
    const code = new LocatedCode(fn, allocation);
    new Mover(new ParallelGaps(code, machine, budget), budget).run();
    pruneMoves(code, budget);
    return { fn, allocation: code.toAllocation() };
  },
};
