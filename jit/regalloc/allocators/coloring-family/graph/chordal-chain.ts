/**
 * Chordal-based coalescing (Bouchez, 2009). What blocks the merge of two nodes of a chordal graph is a row of intervals
 * from one to the other, and removing the least degree first walks along that row. The two can share a color exactly if
 * it can be handed down the row: from an interval that ends, through a stretch with a spare register, to one that
 * starts. Merging that whole chain keeps the graph greedy-colorable.
 */

import { PriorityQueue } from "../../../../support/priority-queue.ts";
import { countRegisters } from "../../../analysis/register-mask.ts";
import type { Node } from "./conflict-graph.ts";
import type { WorkingGraph } from "./working-graph.ts";

/** Gives nodes that one register could serve, `a` and `b` among them, or undefined if it finds no chain. */
export function findChain(work: WorkingGraph, a: Node, b: Node, blockage: readonly Node[]): Node[] | undefined {
  const left = new Set([a, b, ...blockage]);
  const neighborsOf = (node: Node): Node[] => work.neighbors(node).filter((other) => left.has(other));
  const degree = new Map([...left].map((node) => [node, neighborsOf(node).length]));
  const degreeOf = (node: Node): number => degree.get(node) as number;
  const [first, last] = degreeOf(a) <= degreeOf(b) ? [a, b] : [b, a];
  const registers = countRegisters([...left].reduce((mask, node) => mask | work.allowed[node], 0));
  const wanted = work.allowed[a] & work.allowed[b];

  const ending = new PriorityQueue<Node>();
  ending.push(first, -1);
  const alive = new Set([first]);
  /** For each interval that may have the color, the one that hands it over. */
  const donors = new Map([[first, first]]);
  /** The interval whose color is spare now, if that may be the color. */
  let donor: Node | undefined;
  while (ending.size > 0 && !alive.has(last)) {
    const node = ending.pop();
    if (!left.delete(node)) continue;
    for (const neighbor of neighborsOf(node)) {
      degree.set(neighbor, degreeOf(neighbor) - 1);
      ending.push(neighbor, degreeOf(neighbor));
      if (!alive.has(neighbor) && donor !== undefined && (work.allowed[neighbor] & wanted) !== 0)
        donors.set(neighbor, donor);
      alive.add(neighbor);
    }
    if (alive.size > registers) return undefined;
    if (alive.size === registers) donor = undefined;
    alive.delete(node);
    if (donors.has(node)) donor ??= node;
  }
  if (!donors.has(last)) return undefined;
  const chain = [last];
  while (chain[chain.length - 1] !== first) chain.push(donors.get(chain[chain.length - 1]) as Node);
  // No link has a neighbor that starts after it ends, so none interfere. But they may be allowed different registers.
  return chain.reduce((mask, node) => mask & work.allowed[node], -1) === 0 ? undefined : chain;
}
