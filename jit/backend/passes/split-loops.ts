/**
 * Splits live ranges around loops: Morgan's method, as Makarov gives it ("Fighting Register Pressure in GCC", 2004).
 * From the outermost loop inward, while a loop has too few registers, a value that passes through it unused is copied
 * before it and copied back after it. The allocator can then spill the middle part alone, or coalesce the copies. The
 * value that passes through the most neighboring loops goes first.
 *
 * Departures: neighboring loops share their copies only if one block separates them. A frame state does not count as a
 * use, since a slot costs it nothing. Only the pressure in blocks that run more often than the loop is entered counts.
 * GCC coalesces useless copies afterward, and most allocators here cannot, so a value is left whole if it is cheaper to
 * spill everywhere than around its loops, or is likely to be spilled outside them too. Such a value still counts as
 * taken out of the loop's pressure.
 */

import { removeTrivialPhis } from "../../ir/edit.ts";
import type { Block, Node } from "../../ir/graph.ts";
import { ops } from "../../ir/ops.ts";
import { firstInstructionId, lastInstructionId } from "../../regalloc/analysis/liveness.ts";
import type { BasicBlock, ValueId } from "../../regalloc/contract.ts";
import { computeSpillWeights } from "../../regalloc/spill/spill-weights.ts";
import type { Budget } from "../../support/budget.ts";
import { intArray } from "../../support/int-array.ts";
import { IntListsBuilder } from "../../support/int-list.ts";
import { Pressure } from "./before/pressure.ts";
import { findLoopRegions, type LoopRegion } from "./loop-regions.ts";
import type { PassBefore } from "./pass.ts";
import { Renamer } from "./renamer.ts";

interface Split {
  readonly value: ValueId;
  readonly region: LoopRegion;
  readonly entries: readonly BasicBlock[];
  /** Those where the value is live. */
  readonly exits: readonly BasicBlock[];
}

function frequencyOf(blocks: readonly BasicBlock[]): number {
  return blocks.reduce((sum, { frequency }) => sum + frequency, 0);
}

function excessIn({ blocks, entries }: LoopRegion, byBlock: Int32Array): number {
  const entered = frequencyOf(entries);
  return blocks.reduce((most, { id, frequency }) => (frequency > entered ? Math.max(most, byBlock[id]) : most), 0);
}

function passingThrough({ blocks, contains }: LoopRegion, { fn, liveness }: Pressure, budget: Budget): ValueId[] {
  const unused = new Set(liveness.liveIn(blocks[0]));
  for (const { phis, instructions, predecessors } of blocks) {
    budget.charge(instructions.length + phis.length * predecessors.length);
    for (const { inputs } of phis)
      for (let i = 0; i < inputs.length; i++) if (contains(predecessors[i])) unused.delete(inputs[i]);
    for (const { uses } of instructions) for (const use of uses) if (!use.frameState) unused.delete(use.value);
  }
  return [...unused].filter((value) => !fn.values[value].constant);
}

function chooseSplits(pressure: Pressure, budget: Budget): Split[] {
  const { fn, liveness, machine, excess } = pressure;
  const regions = findLoopRegions(fn, budget).filter((region) =>
    excess.some((byBlock) => excessIn(region, byBlock) > 0),
  );
  if (regions.length === 0) return [];
  const weights = computeSpillWeights(fn, machine, budget);
  const candidates = regions.map((region) => passingThrough(region, pressure, budget));
  const keyOf = ({ loop }: LoopRegion, value: ValueId): number => (loop.parent?.id ?? -1) * fn.values.length + value;
  const spans = new Map<number, number>();
  regions.forEach((region, index) => {
    for (const key of candidates[index].map((value) => keyOf(region, value))) spans.set(key, (spans.get(key) ?? 0) + 1);
  });

  const splits: Split[] = [];
  // By value, the end of the latest loop that it has been split around, which covers the loops inside that.
  const splitUntil = intArray(fn.values.length);
  regions.forEach((region, index) => {
    const { loop, blocks, entries } = region;
    const wanted = excess.map((byBlock) => excessIn(region, byBlock));
    const spanOf = (value: ValueId): number => spans.get(keyOf(region, value)) ?? 0;
    for (const value of candidates[index].sort((a, b) => spanOf(b) - spanOf(a) || weights[a] - weights[b])) {
      const { registerClass } = fn.values[value];
      if (splitUntil[value] > loop.start || wanted[registerClass]-- <= 0) continue;
      budget.charge(blocks.length + region.exits.length);
      splitUntil[value] = loop.end;
      for (const { id } of blocks) excess[registerClass][id]--;
      const exits = region.exits.filter((exit) => liveness.isLiveIn(exit, value));
      if (exits.length > 0) splits.push({ value, region, entries, exits });
    }
  });
  return keepProfitable(splits, pressure, weights, budget);
}

/** A split pays only if the value then keeps a register outside its loops. */
function keepProfitable(splits: readonly Split[], pressure: Pressure, weights: Float64Array, budget: Budget): Split[] {
  const { fn, liveness, machine, excess } = pressure;
  const gains = weights.slice();
  // By block id, the values that have been split around it.
  const splitAround = fn.blocks.map(() => new Set<ValueId>());
  for (const { value, region, entries, exits } of splits) {
    gains[value] -= frequencyOf(entries) * machine.costs.spill + frequencyOf(exits) * machine.costs.reload;
    for (const { id } of region.blocks) splitAround[id].add(value);
  }
  for (const block of fn.blocks) {
    const wanted = excess.map((byBlock) => byBlock[block.id]);
    if (wanted.every((count) => count <= 0)) continue;
    const competing = [...liveness.liveIn(block)].filter(
      (it) => !fn.values[it].constant && !splitAround[block.id].has(it),
    );
    budget.charge(competing.length);
    for (const value of competing.sort((a, b) => weights[a] - weights[b])) {
      if (wanted[fn.values[value].registerClass]-- > 0) gains[value] = 0;
    }
  }
  return splits.filter(({ value }) => gains[value] > 0);
}

function insertCopies({ fn, liveness }: Pressure, splits: readonly Split[], budget: Budget): void {
  const { graph, nodeOf } = fn;
  const [atStart, atEnd] = (["exits", "entries"] as const).map((side) => {
    const lists = new IntListsBuilder(fn.blocks.length);
    for (const split of splits) for (const { id } of split[side]) lists.add(id, split.value);
    return lists.finish();
  });
  const variableOf = new Map(splits.map(({ value }) => [nodeOf[value], value]));
  const renamer = new Renamer<Block, Node>(graph.blocks.length, (block, variable, inputs) =>
    block.append(graph.newNode(ops.phi, nodeOf[variable].type, inputs)),
  );
  const nameIn = (block: Block, node: Node): Node => {
    const variable = variableOf.get(node);
    return variable === undefined ? node : renamer.nameIn(block, variable);
  };
  const define = (block: Block, node: Node): void => {
    const variable = variableOf.get(node);
    if (variable !== undefined) renamer.define(block, variable, node);
  };
  const copy = (block: Block, variable: ValueId): void => {
    const node = graph.newNode(ops.copy, nodeOf[variable].type, [renamer.nameIn(block, variable)]);
    renamer.define(block, variable, block.append(node));
  };

  const givenPhis = graph.blocks.map(({ phis }) => phis.slice());
  for (const block of graph.blocks) {
    const { id, nodes, terminator } = block;
    const liveIn = liveness.liveIn(fn.blocks[id]);
    budget.charge(nodes.length + liveIn.length);
    for (const phi of block.phis) define(block, phi);
    for (const value of liveIn) if (variableOf.has(nodeOf[value])) renamer.carryInto(block, value);
    block.nodes = [];
    const [entering, leaving] = [new Set(atEnd.of(id)), new Set(atStart.of(id))];
    const staysSplit = (value: ValueId): boolean =>
      entering.has(value) &&
      leaving.has(value) &&
      liveness.nextUse(value, firstInstructionId(fn.blocks[id])) > lastInstructionId(fn.blocks[id]);
    for (const value of leaving) if (!staysSplit(value)) copy(block, value);
    for (const node of nodes) {
      if (node === terminator) for (const value of entering) if (!staysSplit(value)) copy(block, value);
      for (let i = 0; i < node.inputs.length; i++) node.inputs[i] = nameIn(block, node.inputs[i]);
      define(block, block.append(node));
    }
  }
  renamer.finish();
  for (const { id, predecessors } of graph.blocks) {
    for (const phi of givenPhis[id]) phi.inputs = phi.inputs.map((input, i) => nameIn(predecessors[i], input));
  }
  removeTrivialPhis(graph);
}

export const splitLoops: PassBefore = {
  stage: "before",
  name: "split-loops",
  description: "gives a value that passes unused through a loop of high register pressure a separate live range there",
  source: "Makarov, Fighting Register Pressure in GCC, 2004",
  run(graph, machine, budget) {
    const pressure = new Pressure(graph, machine, budget);
    const splits = chooseSplits(pressure, budget);
    if (splits.length > 0) insertCopies(pressure, splits, budget);
  },
};
