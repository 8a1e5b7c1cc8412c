/**
 * Conservative coalescing of a greedy-colorable graph, after Bouchez (2009). Each move is tried once, the heaviest
 * first, so nothing waits and nothing is frozen. Nodes of low degree leave the graph as soon as their moves are
 * decided.
 */

import { intArray } from "../../../../support/int-array.ts";
import { findChain } from "./chordal-chain.ts";
import type { ConflictGraph, GraphMove, Node } from "./conflict-graph.ts";
import { MergeTrial } from "./merge-trial.ts";
import { simplify } from "./simplify.ts";
import type { WorkingGraph } from "./working-graph.ts";

/** The tests for a merge, from the weakest. Each is tried only where the one before it fails. */
export type StrongestTest = "briggs-george" | "brute-force" | "chordal";

/** Among moves of equal weight the last in the program goes first, which the thesis found best. */
export function heaviestFirst({ moves }: ConflictGraph): GraphMove[] {
  return moves.toReversed().sort((a, b) => b.weight - a.weight);
}

/** Empties the graph. */
export function coalesceConservatively(work: WorkingGraph, strongest: StrongestTest): void {
  const { graph, budget, newlyLow } = work;
  const trial = new MergeTrial(work);
  const undecided = intArray(graph.size);
  const count = ({ a, b }: GraphMove, change: number): void => {
    for (const node of [work.find(a), work.find(b)]) {
      if (node < 0) continue;
      undecided[node] += change;
      newlyLow.push(node);
    }
  };
  const merge = (node: Node, other: Node): Node => {
    const kept = work.merge(node, other);
    if (kept >= 0) undecided[kept] = undecided[node] + undecided[other];
    return kept;
  };

  budget.charge(graph.size + graph.moves.length);
  for (let node = 0; node < graph.size; node++) newlyLow.push(node);
  for (const move of graph.moves) count(move, 1);
  for (const move of heaviestFirst(graph)) {
    for (let node = newlyLow.pop(); node !== undefined; node = newlyLow.pop()) {
      if (work.present[node] && undecided[node] === 0 && work.isLow(node)) work.remove(node);
    }
    const { node, other } = work.endsOf(move);
    if (node >= 0 && node !== other && work.isCompatible(node, other)) {
      findSafeGroup(trial, node, other, strongest)?.reduce(merge);
    }
    count(move, -1);
  }
  simplify(work);
}

/** The two ends, and any nodes that must merge with them for the graph to stay greedy-colorable. */
function findSafeGroup(trial: MergeTrial, node: Node, other: Node, strongest: StrongestTest): Node[] | undefined {
  const { work } = trial;
  const pair = [node, other];
  if (work.passesGeorge(node, other)) return pair;
  if (other >= 0 && (work.passesGeorge(other, node) || work.passesBriggs(node, other))) return pair;
  if (strongest === "briggs-george") return undefined;
  if (other < 0) return trial.allowsPrecoloring(node, other) ? pair : undefined;
  if (trial.allowsMerge(pair)) return pair;
  if (strongest === "brute-force") return undefined;

  // After earlier merges the graph may no longer be chordal, so a chain must pass the trial too.
  let chain = findChain(work, node, other, trial.blockage);
  if (chain === undefined || trial.allowsMerge(chain)) return chain;
  // The first trial stopped at the nearest blockage, and the chain may have to cross more.
  trial.allowsMerge(pair, true);
  chain = findChain(work, node, other, trial.blockage);
  return chain !== undefined && trial.allowsMerge(chain) ? chain : undefined;
}
