/** A conflict graph from which nodes are removed and in which they merge, with the conservative tests for a merge. */

import type { Budget } from "../../../../support/budget.ts";
import { intArray } from "../../../../support/int-array.ts";
import { countRegisters, registerBit } from "../../../analysis/register-mask.ts";
import { type ConflictGraph, type GraphMove, type Node, registerOfNode } from "./conflict-graph.ts";

export class WorkingGraph {
  /** The removed nodes, in order. */
  readonly stack: Node[] = [];
  /** The nodes whose degree has just become low. The caller empties this list. */
  readonly newlyLow: Node[] = [];
  /** After a failed test, the significant neighbors that it failed on. */
  readonly witnesses: Node[] = [];
  /** By node, 0 once it is removed or merged into another. */
  readonly present: Int32Array;
  readonly degree: Int32Array;
  readonly allowed: Int32Array;
  /** By node, the number of its allowed registers: its own k. */
  readonly capacity: Int32Array;
  readonly spillCost: number[];
  readonly unspillable: boolean[];
  private readonly alias: Int32Array;
  /** By node, its neighbors. A list is made on demand, and may still name nodes that are gone. */
  private readonly lists: (Node[] | undefined)[];
  /** By the end with the lower number, the edges that merges have added. */
  private readonly added: (Set<Node> | undefined)[];

  constructor(
    readonly graph: ConflictGraph,
    readonly budget: Budget,
  ) {
    const { size, nodes } = graph;
    budget.charge(size);
    this.present = intArray(size, 1);
    this.degree = intArray(size);
    this.allowed = intArray(size);
    this.capacity = intArray(size);
    this.alias = intArray(size);
    this.spillCost = nodes.spillCost.slice();
    this.unspillable = nodes.unspillable.slice();
    this.lists = new Array(size).fill(undefined);
    this.added = new Array(size).fill(undefined);
    for (let node = 0; node < size; node++) {
      this.degree[node] = graph.adjacency.sizeOf(node);
      this.restrict(node, nodes.allowed[node]);
      this.alias[node] = node;
    }
  }

  /** What the node has merged into, which may be a register. */
  find(node: Node): Node {
    const { alias } = this;
    let at = node;
    while (at >= 0 && alias[at] !== at) {
      if (alias[at] >= 0) alias[at] = alias[alias[at]];
      at = alias[at];
    }
    return at;
  }

  /** What the move's ends have merged into. Registers are negative, so if one end is a register, it is `other`. */
  endsOf({ a, b }: GraphMove): { node: Node; other: Node } {
    return { node: Math.max(this.find(a), this.find(b)), other: Math.min(this.find(a), this.find(b)) };
  }

  /** How many registers all of the nodes are allowed. */
  commonCapacity(nodes: readonly Node[]): number {
    return countRegisters(nodes.reduce((mask, node) => mask & this.allowed[node], -1));
  }

  /** A node of low degree is sure to get a color. All other nodes are called significant. */
  isLow(node: Node): boolean {
    return this.degree[node] < this.capacity[node];
  }

  /** The neighbors that are still in the graph. The list is the graph's own, and is stale after the next change. */
  neighbors(node: Node): readonly Node[] {
    const list = this.listOf(node);
    this.budget.charge(1 + list.length);
    if (list.length === this.degree[node]) return list;
    let length = 0;
    for (let i = 0; i < list.length; i++) if (this.present[list[i]]) list[length++] = list[i];
    list.length = length;
    return list;
  }

  interferes(a: Node, b: Node): boolean {
    const { adjacency } = this.graph;
    if (adjacency.sizeOf(a) < adjacency.sizeOf(b) ? adjacency.has(a, b) : adjacency.has(b, a)) return true;
    return this.added[Math.min(a, b)]?.has(Math.max(a, b)) === true;
  }

  /** Whether one register could serve both. `other` may be a register. */
  isCompatible(node: Node, other: Node): boolean {
    if (other < 0) return (this.allowed[node] & registerBit(registerOfNode(other))) !== 0;
    return (this.allowed[node] & this.allowed[other]) !== 0 && !this.interferes(node, other);
  }

  remove(node: Node): void {
    this.present[node] = 0;
    this.stack.push(node);
    const list = this.lists[node];
    if (list !== undefined) {
      this.budget.charge(1 + list.length);
      for (let i = 0; i < list.length; i++) if (this.present[list[i]]) this.loseNeighbor(list[i]);
      return;
    }
    const { start, items } = this.graph.adjacency;
    this.budget.charge(1 + start[node + 1] - start[node]);
    for (let i = start[node]; i < start[node + 1]; i++) if (this.present[items[i]]) this.loseNeighbor(items[i]);
  }

  /** The two must be compatible. Gives the node that remains. */
  merge(node: Node, other: Node, refund = 0): Node {
    if (other < 0) {
      this.precolor(node, other);
      return other;
    }
    const kept = this.degree[node] >= this.degree[other] ? node : other;
    const gone = kept === node ? other : node;
    for (const neighbor of this.neighbors(gone)) {
      if (this.interferes(neighbor, kept)) this.loseNeighbor(neighbor);
      else {
        const lesser = Math.min(kept, neighbor);
        this.added[lesser] ??= new Set();
        this.added[lesser].add(Math.max(kept, neighbor));
        this.listOf(neighbor).push(kept);
        this.listOf(kept).push(neighbor);
        this.degree[kept]++;
      }
    }
    this.present[gone] = 0;
    this.alias[gone] = kept;
    this.restrict(kept, this.allowed[kept] & this.allowed[gone]);
    this.spillCost[kept] += this.spillCost[gone] - refund;
    this.unspillable[kept] &&= this.unspillable[gone];
    return kept;
  }

  /** Briggs's rule: the merged node would have fewer than k significant neighbors. */
  passesBriggs(a: Node, b: Node): boolean {
    const { witnesses, degree, capacity, present } = this;
    const limit = countRegisters(this.allowed[a] & this.allowed[b]);
    witnesses.length = 0;
    let visits = 1;
    for (let side = 0; side < 2 && witnesses.length < limit; side++) {
      const list = this.listOf(side === 0 ? a : b);
      const other = side === 0 ? b : a;
      // From the end, so that dropping a stale entry skips nothing.
      for (let i = list.length - 1; i >= 0 && witnesses.length < limit; i--, visits++) {
        const neighbor = list[i];
        if (!present[neighbor]) {
          list[i] = list[list.length - 1];
          list.pop();
        } else if (degree[neighbor] >= capacity[neighbor]) {
          const shared = this.interferes(neighbor, other);
          if (!shared || (side === 0 && degree[neighbor] > capacity[neighbor])) witnesses.push(neighbor);
        }
      }
    }
    this.budget.charge(visits);
    return witnesses.length < limit;
  }

  /** George's rule: each significant neighbor of `node` interferes with `into` already, which may be a register. */
  passesGeorge(node: Node, into: Node): boolean {
    this.witnesses.length = 0;
    if (into >= 0 && (this.allowed[into] & ~this.allowed[node]) !== 0) return false;
    for (const neighbor of this.neighbors(node)) {
      if (this.isLow(neighbor)) continue;
      if (into < 0 ? !this.isCompatible(neighbor, into) : this.interferes(neighbor, into)) continue;
      this.witnesses.push(neighbor);
      return false;
    }
    return true;
  }

  private precolor(node: Node, register: Node): void {
    const bit = registerBit(registerOfNode(register));
    for (const neighbor of this.neighbors(node)) {
      if ((this.allowed[neighbor] & bit) === 0) this.loseNeighbor(neighbor);
      else {
        this.degree[neighbor]--;
        this.restrict(neighbor, this.allowed[neighbor] & ~bit);
      }
    }
    this.present[node] = 0;
    this.alias[node] = register;
  }

  private restrict(node: Node, allowed: number): void {
    this.allowed[node] = allowed;
    this.capacity[node] = countRegisters(allowed);
  }

  private loseNeighbor(node: Node): void {
    if (this.degree[node]-- === this.capacity[node]) this.newlyLow.push(node);
  }

  private listOf(node: Node): Node[] {
    let list = this.lists[node];
    if (list === undefined) {
      const { start, items } = this.graph.adjacency;
      list = [];
      for (let i = start[node]; i < start[node + 1]; i++) list.push(items[i]);
      this.lists[node] = list;
    }
    return list;
  }
}
