/**
 * The brute-force test of Bouchez (2009): would a greedy-colorable graph stay so if some nodes merged? The merge is
 * only simulated, on a copy of the degrees. Simplification stops as soon as it has removed all nodes that the merge
 * makes harder to color.
 *
 * The thesis simplifies the whole graph for each test. We go outward from the merge instead, and stop too when the
 * nodes seen so far block each other. The answer is the same, and seldom needs more than the neighborhood.
 */

import { intArray } from "../../../../support/int-array.ts";
import { registerBit } from "../../../analysis/register-mask.ts";
import { type Node, registerOfNode } from "./conflict-graph.ts";
import type { WorkingGraph } from "./working-graph.ts";

/**
 * What a trial knows of a node. One that is `OPEN` was significant when its turn came, and its neighbors will be
 * queued.
 */
const UNSEEN = 0;
const SEEN = 1;
const QUEUED = 2;
const OPEN = 3;
const REMOVED = 4;

/** The first search for a blockage comes when this many nodes are open. Each search doubles the number. */
const FIRST_SEARCH = 16;

export class MergeTrial {
  /**
   * After a failed trial, a set of nodes that simplification cannot remove. The group's first node stands for the
   * group.
   */
  blockage: Node[] = [];
  /** The next four fields are indexed by node, and are valid only for the nodes in `seen`. */
  private readonly state: Int32Array;
  private readonly degree: Int32Array;
  private readonly capacity: Int32Array;
  /** 1 for a neighbor of the group, whose edges into it count as one; -1 for a member. */
  private readonly relation: Int32Array;
  private readonly innerDegree: Int32Array;
  private readonly seen: Node[] = [];
  private readonly around: Node[] = [];
  /** The node that stands for the group, unless the group has become a register. */
  private leader: Node | undefined;
  /** The graph is greedy-colorable once these are removed, since what is left is part of the graph before. */
  private readonly harderToColor = new Set<Node>();

  constructor(readonly work: WorkingGraph) {
    const { size } = work.graph;
    this.state = intArray(size, UNSEEN);
    this.degree = intArray(size);
    this.capacity = intArray(size);
    this.relation = intArray(size);
    this.innerDegree = intArray(size);
  }

  /**
   * No two nodes of the group may interfere. With `whole`, `blockage` gets all nearby nodes that simplification leaves.
   */
  allowsMerge(group: readonly Node[], whole = false): boolean {
    this.contract(group);
    const [leader] = group;
    this.leader = leader;
    this.degree[leader] = this.around.length;
    this.capacity[leader] = this.work.commonCapacity(group);
    for (const neighbor of this.around) this.degree[neighbor]++;
    this.harderToColor.add(leader);
    return this.simplifyOutward(whole);
  }

  allowsPrecoloring(node: Node, register: Node): boolean {
    this.contract([node]);
    this.leader = undefined;
    for (const neighbor of this.around) {
      if ((this.work.allowed[neighbor] & registerBit(registerOfNode(register))) === 0) continue;
      this.capacity[neighbor]--;
      this.harderToColor.add(neighbor);
    }
    return this.simplifyOutward(false);
  }

  /** Starts a trial, in which the group's edges are gone. */
  private contract(group: readonly Node[]): void {
    const { seen, around, relation } = this;
    for (const node of seen) {
      this.state[node] = UNSEEN;
      relation[node] = 0;
    }
    seen.length = around.length = 0;
    this.harderToColor.clear();
    for (const member of group) {
      this.see(member);
      relation[member] = -1;
      for (const neighbor of this.work.neighbors(member)) {
        this.see(neighbor);
        this.degree[neighbor]--;
        if (relation[neighbor] === 0) around.push(neighbor);
        relation[neighbor] = 1;
      }
    }
  }

  private see(node: Node): void {
    if (this.state[node] !== UNSEEN) return;
    this.state[node] = SEEN;
    this.degree[node] = this.work.degree[node];
    this.capacity[node] = this.work.capacity[node];
    this.seen.push(node);
  }

  private neighborsOf(node: Node): readonly Node[] {
    if (node === this.leader) return this.around;
    const neighbors = this.work.neighbors(node);
    if (this.relation[node] === 0) return neighbors;
    const outside = neighbors.filter((other) => this.relation[other] >= 0);
    if (this.leader !== undefined) outside.push(this.leader);
    return outside;
  }

  private simplifyOutward(whole: boolean): boolean {
    const { state, harderToColor } = this;
    const queue = [...harderToColor];
    for (const node of queue) state[node] = QUEUED;
    const open: Node[] = [];
    let nextSearch = whole ? Infinity : FIRST_SEARCH;
    for (let next = 0, expanded = 0; ; next++) {
      // A node that lives through the whole function has many neighbors, and a blockage is often found without them.
      while (next === queue.length && expanded < open.length) this.enqueueNeighbors(open[expanded++], queue);
      if (next === queue.length) break;
      const node = queue[next];
      if (this.degree[node] < this.capacity[node]) this.remove(node);
      else {
        state[node] = OPEN;
        open.push(node);
      }
      if (harderToColor.size === 0) return true;
      if (open.length < nextSearch) continue;
      if (this.findBlockage(open)) return false;
      nextSearch *= 2;
    }
    if (harderToColor.size === 0) return true;
    this.blockage = open.filter((node) => state[node] === OPEN);
    return false;
  }

  private enqueueNeighbors(node: Node, queue: Node[]): void {
    for (const neighbor of this.neighborsOf(node)) {
      this.see(neighbor);
      if (this.state[neighbor] !== SEEN) continue;
      this.state[neighbor] = QUEUED;
      queue.push(neighbor);
    }
  }

  /** Its neighbors among `open`, which has all nodes that are `OPEN`. It goes through the shorter of the two lists. */
  private openNeighborsOf(node: Node, open: readonly Node[]): Node[] {
    const { work, leader, relation } = this;
    if (open.length >= (node === leader ? this.around.length : work.degree[node]))
      return this.neighborsOf(node).filter((other) => this.state[other] === OPEN);
    work.budget.charge(open.length);
    if (node === leader) return open.filter((other) => relation[other] > 0);
    return open.filter((other) => (other === leader ? relation[node] > 0 : work.interferes(node, other)));
  }

  /** Also removes the open nodes whose degree becomes low. Other nodes are looked at when the queue reaches them. */
  private remove(first: Node): void {
    const { state, degree } = this;
    const falling = [first];
    for (const node of falling) {
      state[node] = REMOVED;
      this.harderToColor.delete(node);
      for (const neighbor of this.neighborsOf(node)) {
        this.see(neighbor);
        if (degree[neighbor]-- === this.capacity[neighbor] && state[neighbor] === OPEN) falling.push(neighbor);
      }
    }
  }

  /** Simplifies the open nodes as if there were no others. What is stuck then is stuck in the whole graph too. */
  private findBlockage(open: readonly Node[]): boolean {
    const { state, capacity, innerDegree } = this;
    const nodes = open.filter((node) => state[node] === OPEN);
    for (const node of nodes) innerDegree[node] = this.openNeighborsOf(node, nodes).length;
    const falling = nodes.filter((node) => innerDegree[node] < capacity[node]);
    for (const node of falling) {
      for (const neighbor of this.openNeighborsOf(node, nodes))
        if (innerDegree[neighbor]-- === capacity[neighbor]) falling.push(neighbor);
    }
    this.blockage = nodes.filter((node) => innerDegree[node] >= capacity[node]);
    return this.blockage.length > 0;
  }
}
