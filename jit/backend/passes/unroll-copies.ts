/**
 * Removes the copies from innermost loops by unrolling (Kolson, Nicolau and Dutt, "Copy Elimination for Parallelizing
 * Compilers", 1998). A scan of the body drops each copy and renames the later operands to the register that has the
 * value now. The map that reaches the back edge is the next body's, until it recurs or a bound is met; the last body
 * then closes the loop with the copies that remain. Each body's exits restore the original registers.
 *
 * Departures: the map is a permutation of registers and not a table of aged values, so a copy whose source lives on
 * stays, and the map that recurs is always the first. Paths that join take the map of the most frequent one, so a body
 * with branches is cloned once a round and not once a back edge. Registers that the loop's constraints name stay put.
 * The number of bodies is the cheapest at the blocks' frequencies, exits included.
 */

import { classOfRegister } from "../../machine/location.ts";
import type { Machine } from "../../machine/machine.ts";
import { firstInstructionId, lastInstructionId } from "../../regalloc/analysis/liveness.ts";
import { allRegisters, clobberedBy, registerBit } from "../../regalloc/analysis/register-mask.ts";
import type { BasicBlock } from "../../regalloc/contract.ts";
import { LocatedCode } from "./after/located-code.ts";
import { ParallelGaps } from "./after/parallel-gaps.ts";
import { Permutation } from "./after/permutation.ts";
import { type Body, type Unrolling, unrollLoops } from "./after/unrolled-function.ts";
import { findLoopRegions, type LoopRegion } from "./loop-regions.ts";
import type { PassAfter } from "./pass.ts";

/** In the paper's loops, the map recurs within three to five bodies. */
const MAX_BODIES = 5;
const MAX_INSTRUCTIONS = 400;
/** Each further body must save this many moves for each iteration of the loop, to be worth its size. */
const GAIN_PER_BODY = 0.1;

/** By class, the registers that no instruction of the loop fixes or destroys. */
function unconstrainedRegisters(blocks: readonly BasicBlock[], machine: Machine): number[] {
  const masks = machine.classes.map(allRegisters);
  for (const instruction of blocks.flatMap(({ instructions }) => instructions)) {
    for (let index = 0; index < masks.length; index++) masks[index] &= ~clobberedBy(instruction, index);
    for (const { constraint, register } of [...instruction.uses, ...instruction.defs]) {
      if (constraint === "fixed") masks[classOfRegister(register)] &= ~registerBit(register);
    }
  }
  return masks;
}

class LoopPlanner {
  /** By instruction id, the map in the first body. */
  private readonly maps = new Map<number, Permutation>();
  private readonly backEdgeMap: Permutation;

  constructor(
    private readonly region: LoopRegion,
    private readonly gaps: ParallelGaps,
    private readonly machine: Machine,
  ) {
    const { blocks } = region;
    const usable = unconstrainedRegisters(blocks, machine);
    const entryMaps = new Map<BasicBlock, Permutation>();
    for (const block of blocks) {
      let map = block === blocks[0] ? Permutation.identity : this.mostFrequentMapInto(block);
      entryMaps.set(block, map);
      for (const { id } of block.instructions) {
        for (const cycle of gaps.cycles(id, usable)) map = map.after(Permutation.cycle(cycle).inverse());
        this.maps.set(id, map);
      }
    }
    this.backEdgeMap = this.mostFrequentMapInto(blocks[0]);
    entryMaps.set(blocks[0], this.backEdgeMap);
    for (const block of blocks) {
      const map = block.successors.length === 1 ? entryMaps.get(block.successors[0]) : undefined;
      if (map !== undefined) this.maps.set(lastInstructionId(block), map);
    }
  }

  plan(): Unrolling | undefined {
    const { region, gaps, maps } = this;
    if ([...maps.values()].every(({ moved }) => moved.length === 0)) return undefined;
    const worth = GAIN_PER_BODY * this.machine.costs.move * region.blocks[0].frequency;
    let least = this.costOf((id) => gaps.code.gaps[id]);
    let best: Body[] | undefined;
    for (let count = 1; count <= MAX_BODIES && count * maps.size <= MAX_INSTRUCTIONS; count++) {
      const bodies = this.bodies(count);
      const cost = bodies.reduce((sum, { share, movesAt }) => sum + share * this.costOf(movesAt) + worth, 0);
      if (cost < least) [least, best] = [cost, bodies];
    }
    return best && { ...region, bodies: best };
  }

  private mostFrequentMapInto({ predecessors }: BasicBlock): Permutation {
    const scanned = predecessors.filter((from) => this.maps.has(lastInstructionId(from)));
    return this.mapAt(lastInstructionId(scanned.reduce((a, b) => (b.frequency > a.frequency ? b : a))));
  }

  private mapAt(id: number): Permutation {
    return this.maps.get(id) ?? Permutation.identity;
  }

  private costOf(movesAt: Body["movesAt"]): number {
    let cost = 0;
    for (const { instructions, frequency } of this.region.blocks) {
      for (const { id } of instructions) cost += frequency * this.gaps.cost(movesAt(id));
    }
    for (const exit of this.region.exits) cost += exit.frequency * this.gaps.cost(movesAt(firstInstructionId(exit)));
    return cost;
  }

  /** A profile does not tell the bodies apart, so each is assumed to take its back edge as often as the loop did. */
  private shares(count: number): number[] {
    const [header] = this.region.blocks;
    const returns = header.predecessors.reduce(
      (sum, from) => sum + (this.region.contains(from) ? from.frequency : 0),
      0,
    );
    const weights = Array.from({ length: count }, (_, index) => Math.min(1, returns / header.frequency) ** index);
    const total = weights.reduce((sum, weight) => sum + weight);
    return weights.map((weight) => weight / total);
  }

  private bodies(count: number): Body[] {
    let start = Permutation.identity;
    return this.shares(count).map((share, index) => {
      const body = this.body(start, index === count - 1, share);
      start = start.after(this.backEdgeMap);
      return body;
    });
  }

  private body(start: Permutation, isLast: boolean, share: number): Body {
    const { gaps } = this;
    const { blocks, exits } = this.region;
    const maps = new Map<number, Permutation>();
    // Instructions with one map must have one object, so that the moves between them are only renamed.
    const composed = new Map([...new Set(this.maps.values())].map((map) => [map, start.after(map)]));
    for (const [id, map] of this.maps) maps.set(id, composed.get(map) ?? map);
    if (isLast) for (const latch of blocks[0].predecessors) maps.delete(lastInstructionId(latch));
    const mapAt = (id: number): Permutation => maps.get(id) ?? Permutation.identity;
    const above = new Map<number, Permutation>();
    for (const block of [...blocks, ...exits]) {
      above.set(
        firstInstructionId(block),
        block === blocks[0] ? start : mapAt(lastInstructionId(block.predecessors[0])),
      );
    }
    return { share, mapAt, movesAt: (id) => gaps.movesBetween(id, above.get(id) ?? mapAt(id - 1), mapAt(id)) };
  }
}

export const unrollCopies: PassAfter = {
  stage: "after",
  name: "unroll-copies",
  description: "unrolls innermost loops with their registers rotated, so that their copies vanish",
  source: "Kolson, Nicolau and Dutt, Copy Elimination for Parallelizing Compilers, 1998",
  run(placed, machine, budget) {
    const { fn, allocation } = placed;
    const loops = findLoopRegions(fn, budget).filter(
      ({ loop, blocks }, index, all) => blocks[0].frequency > 0 && all[index + 1]?.loop.parent !== loop,
    );
    if (loops.length === 0) return placed;
    const gaps = new ParallelGaps(new LocatedCode(fn, allocation), machine, budget);
    const unrollings = loops.flatMap((region) => new LoopPlanner(region, gaps, machine).plan() ?? []);
    return unrollings.length === 0 ? placed : unrollLoops(fn, gaps, unrollings, budget);
  },
};
