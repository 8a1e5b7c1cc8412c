/**
 * Chordal-based coalescing (Bouchez, 2009). When two nodes of a chordal graph cannot simply merge, the nodes that
 * prevent it form a sequence of intervals from one to the other. Removing the node of least degree first walks along
 * that sequence. The two nodes can share a color exactly if it can be passed along: from an interval that ends, through
 * points with a spare register, to an interval that starts. Merging that whole chain keeps the graph greedy-colorable.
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
  /** For each interval that can get the color, the interval that passes it on. */
  const donors = new Map([[first, first]]);
  /** An interval that has ended and whose color no other has had to take yet. */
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
  // Each member of the chain ends before the next starts, so none interfere. But their allowed registers may differ.
  return work.commonCapacity(chain) === 0 ? undefined : chain;
}
