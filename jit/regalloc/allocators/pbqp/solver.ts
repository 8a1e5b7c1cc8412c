/**
 * A solver for partitioned Boolean quadratic programs, after Hames and Scholz, "Nearly Optimal Register Allocation with
 * PBQP" (2006). Each node takes one choice. It pays a cost of its own, and a cost for each edge that depends on the
 * choices at both ends.
 *
 * A node with at most two neighbors is folded into their costs exactly (the reductions R0, RI and RII). When there is
 * no such node, one is removed by a heuristic (RN): a node that is sure of a register, or else the cheapest to spill
 * for its degree. The nodes then choose in the reverse order of their removal.
 */

import type { Budget } from "../../../support/budget.ts";
import type { IntLists } from "../../../support/int-list.ts";
import { PriorityQueue } from "../../../support/priority-queue.ts";

/** The choice that interferes with no other. Its cost must be finite. Every other choice is a register. */
export const SPILL = 0;

/** A row for each choice of the node that holds the matrix, and a column for each choice of the neighbor. */
type Matrix = Float64Array;

/** The ranks of the nodes that go before all spill candidates. */
const REDUCIBLE = -3;
const COLORABLE = -2;
/** These go last among the colorable nodes, so that more of their moves are folded exactly. */
const COLORABLE_WITH_COSTS = -1;

export class PbqpSolver {
  private readonly choiceCount: number;
  /**
   * By node and neighbor, the finite costs of an edge. Interference is not stored here, since most edges have no more.
   */
  private readonly matrices: Map<number, Matrix>[];
  /** By node, the number of its neighbors that are still in the graph, and how many of those interfere with it. */
  private readonly degree: Int32Array;
  private readonly interferenceDegree: Int32Array;
  private readonly removed: Uint8Array;

  /**
   * `costs` is by node and choice. `interference` lists, in ascending order, the nodes that need different registers.
   */
  constructor(
    private readonly costs: readonly Float64Array[],
    private readonly interference: IntLists,
    private readonly budget: Budget,
  ) {
    this.choiceCount = costs[0]?.length ?? 0;
    this.matrices = costs.map(() => new Map());
    this.degree = Int32Array.from(costs, (_, node) => interference.sizeOf(node));
    this.interferenceDegree = this.degree.slice();
    this.removed = new Uint8Array(costs.length);
  }

  /** Adds a finite cost for each pair of choices to the edge between two different nodes. */
  addEdgeCosts(a: number, b: number, costOf: (ofA: number, ofB: number) => number): void {
    const { choiceCount } = this;
    this.budget.charge(choiceCount * choiceCount);
    const [forward, backward] = [this.matrixOf(a, b), this.matrixOf(b, a)];
    for (let ofA = 0; ofA < choiceCount; ofA++) {
      for (let ofB = 0; ofB < choiceCount; ofB++) {
        forward[ofA * choiceCount + ofB] += costOf(ofA, ofB);
        backward[ofB * choiceCount + ofA] = forward[ofA * choiceCount + ofB];
      }
    }
  }

  /** Gives the choice of each node. It changes the costs, so it can be called only once. */
  solve(): Int32Array {
    const { choiceCount } = this;
    const chosen = new Int32Array(this.costs.length).fill(SPILL);
    for (const node of this.reduce().reverse()) {
      const costs = this.costs[node];
      this.budget.charge(choiceCount * (1 + this.matrices[node].size) + this.interference.sizeOf(node));
      // A neighbor that has yet to choose still has `SPILL`, and so takes no register away.
      for (const other of this.interference.of(node)) if (chosen[other] !== SPILL) costs[chosen[other]] = Infinity;
      for (const [other, matrix] of this.matrices[node]) {
        for (let own = 0; own < choiceCount; own++) costs[own] += matrix[own * choiceCount + chosen[other]];
      }
      chosen[node] = costs.indexOf(Math.min(...costs));
    }
    return chosen;
  }

  private matrixOf(node: number, neighbor: number): Matrix {
    let matrix = this.matrices[node].get(neighbor);
    if (matrix === undefined) {
      matrix = new Float64Array(this.choiceCount ** 2);
      this.matrices[node].set(neighbor, matrix);
      if (!this.interference.has(node, neighbor)) this.degree[node]++;
    }
    return matrix;
  }

  /** Gives the nodes in the order of their removal. Each keeps the matrices that it had at that time. */
  private reduce(): number[] {
    const order: number[] = [];
    const queue = new PriorityQueue<number>();
    for (let node = 0; node < this.costs.length; node++) queue.push(node, this.rankOf(node));
    while (queue.size > 0) {
      const rank = queue.leastPriority;
      const node = queue.pop();
      if (this.removed[node] === 1) continue;
      // A rank that has risen is noticed only here, when its old entry comes up.
      if (this.rankOf(node) > rank) {
        queue.push(node, this.rankOf(node));
        continue;
      }
      order.push(node);
      const neighbors = this.remove(node);
      if (neighbors.length === 1) this.foldIntoNode(node, neighbors[0]);
      if (neighbors.length === 2) this.foldIntoEdge(node, neighbors[0], neighbors[1]);
      for (const neighbor of neighbors) {
        if (this.interferenceDegree[neighbor] < this.choiceCount) queue.push(neighbor, this.rankOf(neighbor));
      }
    }
    return order;
  }

  /** Gives the neighbors that the node had. */
  private remove(node: number): number[] {
    const { interference, matrices } = this;
    const neighbors: number[] = [];
    this.removed[node] = 1;
    this.budget.charge(1 + interference.sizeOf(node) + matrices[node].size);
    for (const other of interference.of(node)) {
      if (this.removed[other] === 1) continue;
      this.interferenceDegree[other]--;
      neighbors.push(other);
    }
    for (const other of matrices[node].keys()) {
      matrices[other].delete(node);
      if (!interference.has(node, other)) neighbors.push(other);
    }
    for (const other of neighbors) this.degree[other]--;
    return neighbors;
  }

  /** The node of the least rank is removed first. */
  private rankOf(node: number): number {
    if (this.degree[node] <= 2) return REDUCIBLE;
    const costs = this.costs[node];
    const degree = this.interferenceDegree[node];
    let usable = 0;
    for (let choice = SPILL + 1; choice < this.choiceCount; choice++) if (costs[choice] < Infinity) usable++;
    if (usable === 0) return COLORABLE;
    if (degree < usable) return this.matrices[node].size === 0 ? COLORABLE : COLORABLE_WITH_COSTS;
    // Folding adds to the costs of all choices, so only the difference tells what a spill loses.
    return (costs[SPILL] - Math.min(...costs)) / degree;
  }

  /** All costs of the edge, interference included. */
  private fullMatrix(node: number, neighbor: number): Matrix {
    const { choiceCount } = this;
    const matrix = this.matrices[node].get(neighbor)?.slice() ?? new Float64Array(choiceCount ** 2);
    if (this.interference.has(node, neighbor)) {
      for (let choice = SPILL + 1; choice < choiceCount; choice++) matrix[choice * (choiceCount + 1)] = Infinity;
    }
    return matrix;
  }

  /** RI: each choice of the neighbor pays for the node's best answer to it. */
  private foldIntoNode(node: number, neighbor: number): void {
    const { choiceCount, costs } = this;
    const matrix = this.fullMatrix(node, neighbor);
    this.budget.charge(choiceCount * choiceCount);
    for (let theirs = 0; theirs < choiceCount; theirs++) {
      let least = Infinity;
      for (let own = 0; own < choiceCount; own++) {
        least = Math.min(least, costs[node][own] + matrix[own * choiceCount + theirs]);
      }
      costs[neighbor][theirs] += least;
    }
  }

  /** RII: each pair of choices of the two neighbors pays for the node's best answer to it. */
  private foldIntoEdge(node: number, a: number, b: number): void {
    const { choiceCount } = this;
    const [costs, toA, toB] = [this.costs[node], this.fullMatrix(node, a), this.fullMatrix(node, b)];
    this.budget.charge((choiceCount ** 3) >> 3);
    this.addEdgeCosts(a, b, (ofA, ofB) => {
      let least = Infinity;
      for (let own = 0; own < choiceCount; own++) {
        least = Math.min(least, costs[own] + toA[own * choiceCount + ofA] + toB[own * choiceCount + ofB]);
      }
      return least;
    });
  }
}
