/** The orders in which nodes leave the graph. Select colors them in reverse. */

import { PriorityQueue } from "../../../../support/priority-queue.ts";
import type { Node } from "./conflict-graph.ts";
import type { WorkingGraph } from "./working-graph.ts";

/** Chaitin's choice when no node has a low degree: the node with the least ratio of spill cost to current degree. */
export class SpillCandidates {
  private readonly queue = new PriorityQueue<Node>();

  constructor(private readonly work: WorkingGraph) {
    for (let node = 0; node < work.graph.size; node++) this.offer(node);
  }

  /** Must be called again after a merge, since only a merge can lower a node's ratio. */
  offer(node: Node): void {
    if (this.work.present[node] && !this.work.isLow(node)) this.queue.push(node, this.ratio(node));
  }

  /** Undefined if no significant node is left. */
  take(): Node | undefined {
    const { queue, work } = this;
    while (queue.size > 0) {
      work.budget.charge(1);
      const node = queue.pop();
      if (!work.present[node] || work.isLow(node)) continue;
      if (this.ratio(node) <= queue.leastPriority) return node;
      this.offer(node);
    }
    return undefined;
  }

  private ratio(node: Node): number {
    const { unspillable, spillCost, degree, capacity } = this.work;
    if (capacity[node] === 0) return -Infinity;
    return unspillable[node] ? Infinity : spillCost[node] / Math.max(degree[node], 1);
  }
}

/** Removes nodes of low degree until none is left. */
function removeNewlyLow(work: WorkingGraph): void {
  for (let node = work.newlyLow.pop(); node !== undefined; node = work.newlyLow.pop()) work.remove(node);
}

/** Empties the graph, and gives the nodes that were still significant when they were removed. */
export function simplify(work: WorkingGraph): Node[] {
  work.newlyLow.length = 0;
  for (let node = 0; node < work.graph.size; node++)
    if (work.present[node] && work.isLow(node)) work.newlyLow.push(node);
  removeNewlyLow(work);
  const candidates = new SpillCandidates(work);
  const blocked: Node[] = [];
  for (let node = candidates.take(); node !== undefined; node = candidates.take()) {
    blocked.push(node);
    work.remove(node);
    removeNewlyLow(work);
  }
  return blocked;
}

/** Matula and Beck's order: always a node with the most registers to spare, whatever it costs to spill. */
export function simplifySmallestLast(work: WorkingGraph): void {
  const queue = new PriorityQueue<Node>();
  const offer = (node: Node): void => queue.push(node, work.degree[node] - work.capacity[node]);
  for (let node = 0; node < work.graph.size; node++) offer(node);
  while (queue.size > 0) {
    const node = queue.pop();
    if (!work.present[node]) continue;
    const neighbors = work.neighbors(node);
    work.remove(node);
    for (const neighbor of neighbors) offer(neighbor);
  }
}
