/**
 * Partitioned Boolean quadratic programming, after Hames and Scholz, "Nearly Optimal Register Allocation with PBQP"
 * (2006). Each node takes one choice, at a cost of its own and a cost for each pair along an edge. A node with at most
 * two neighbors is folded into them exactly. When none is left, a node is set aside to choose later: one that is sure
 * of a register, else the cheapest to spill for its degree. Nodes then choose in reverse order.
 */

import type { Budget } from "../../../support/budget.ts";
import { PriorityQueue } from "../../../support/priority-queue.ts";

/** The choice that conflicts with none, and whose cost must be finite. */
export const SPILL = 0;

/** A row for each choice of the node that holds it, and a column for each choice of the neighbor. */
type Matrix = Float64Array;

export class Pbqp {
  private readonly costs: Float64Array[] = [];
  /** By node and neighbor. A node that has been removed keeps the edges that it had then. */
  private readonly edges: Map<number, Matrix>[] = [];
  /** Shared by all edges, so a matrix is never changed in place. */
  private readonly interference: Matrix;

  constructor(
    private readonly choices: number,
    private readonly budget: Budget,
  ) {
    this.interference = new Float64Array(choices * choices);
    for (let choice = SPILL + 1; choice < choices; choice++) this.interference[choice * (choices + 1)] = Infinity;
  }

  addNode(costs: ArrayLike<number>): void {
    this.costs.push(Float64Array.from(costs));
    this.edges.push(new Map());
  }

  /** The two may not take the same register. */
  separate(a: number, b: number): void {
    this.edges[a].set(b, this.interference);
    this.edges[b].set(a, this.interference);
  }

  /** By node, its choice. The problem is used up. */
  solve(): number[] {
    const chosen = this.costs.map(() => SPILL);
    for (const node of this.reduce().reverse()) {
      const costs = this.costs[node];
      this.budget.charge(this.choices * (1 + this.edges[node].size));
      for (const [neighbor, matrix] of this.edges[node]) {
        for (let own = 0; own < this.choices; own++) costs[own] += matrix[own * this.choices + chosen[neighbor]];
      }
      chosen[node] = costs.indexOf(Math.min(...costs));
    }
    return chosen;
  }

  /** The nodes in the order of their removal. */
  private reduce(): number[] {
    const order: number[] = [];
    const removed = new Uint8Array(this.costs.length);
    const queue = new PriorityQueue<number>();
    for (let node = 0; node < removed.length; node++) queue.push(node, this.rankOf(node));
    while (queue.size > 0) {
      const rank = queue.leastPriority;
      const node = queue.pop();
      if (removed[node] === 1) continue;
      if (this.rankOf(node) > rank) {
        queue.push(node, this.rankOf(node));
        continue;
      }
      removed[node] = 1;
      order.push(node);
      const neighbors = [...this.edges[node]];
      this.budget.charge(1 + neighbors.length);
      if (neighbors.length === 1) this.foldIntoNode(node, ...neighbors[0]);
      if (neighbors.length === 2) this.foldIntoEdge(node, ...neighbors[0], ...neighbors[1]);
      for (const [neighbor] of neighbors) {
        this.edges[neighbor].delete(node);
        // A rank that has risen is found when its old entry comes up.
        if (this.edges[neighbor].size < this.choices) queue.push(neighbor, this.rankOf(neighbor));
      }
    }
    return order;
  }

  /** The least goes first. A folded edge is finite, so each neighbor denies a node at most one register. */
  private rankOf(node: number): number {
    const costs = this.costs[node];
    const degree = this.edges[node].size;
    if (degree <= 2) return -2;
    let usable = 0;
    for (let choice = SPILL + 1; choice < this.choices; choice++) if (costs[choice] < Infinity) usable++;
    return degree < usable ? -1 : Math.max(0, costs[SPILL]) / degree;
  }

  private foldIntoNode(node: number, neighbor: number, matrix: Matrix): void {
    const { choices, costs } = this;
    this.budget.charge(choices * choices);
    for (let theirs = 0; theirs < choices; theirs++) {
      let least = Infinity;
      for (let own = 0; own < choices; own++)
        least = Math.min(least, costs[node][own] + matrix[own * choices + theirs]);
      costs[neighbor][theirs] += least;
    }
  }

  private foldIntoEdge(node: number, a: number, toA: Matrix, b: number, toB: Matrix): void {
    const { choices } = this;
    const costs = this.costs[node];
    this.budget.charge((choices ** 3) >> 3);
    const forward = this.edges[a].get(b)?.slice() ?? new Float64Array(choices * choices);
    const backward = new Float64Array(choices * choices);
    for (let ofA = 0; ofA < choices; ofA++) {
      for (let ofB = 0; ofB < choices; ofB++) {
        let least = Infinity;
        for (let own = 0; own < choices; own++) {
          least = Math.min(least, costs[own] + toA[own * choices + ofA] + toB[own * choices + ofB]);
        }
        forward[ofA * choices + ofB] += least;
        backward[ofB * choices + ofA] = forward[ofA * choices + ofB];
      }
    }
    this.edges[a].set(b, forward);
    this.edges[b].set(a, backward);
  }
}
