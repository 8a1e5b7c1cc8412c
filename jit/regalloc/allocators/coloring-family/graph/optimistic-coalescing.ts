/**
 * Optimistic coalescing by de-coalescing (Bouchez, 2009). All moves whose ends do not interfere are merged. Whenever
 * simplification then blocks, the blocked group with the lightest move is split by a minimum cut between that move's
 * ends. Passes repeat until one splits nothing, and the rules of Briggs and George merge again what they can.
 */

import { groupBy } from "../../../../support/collections.ts";
import { MinimumCut } from "../../../../support/minimum-cut.ts";
import { PriorityQueue } from "../../../../support/priority-queue.ts";
import type { GraphMove, Node } from "./conflict-graph.ts";
import { coalesceConservatively, heaviestFirst } from "./conservative-coalescing.ts";
import { WorkingGraph } from "./working-graph.ts";

/** Nodes that have merged. */
interface Group {
  readonly members: readonly Node[];
  /** The moves within it, heaviest first. They connect the members. */
  readonly moves: readonly GraphMove[];
  readonly capacity: number;
  degree: number;
  present: boolean;
}

/** Empties the graph, which must be greedy-colorable and untouched. */
export function coalesceOptimistically(work: WorkingGraph): void {
  const groups = new Groups(work);
  while (groups.simplifyAndSplit());
  for (const { members } of groups.all) members.reduce((kept, member) => work.merge(kept, member));
  coalesceConservatively(work, "briggs-george");
}

class Groups {
  readonly all = new Set<Group>();
  /** By node. */
  private readonly groupOf: Group[];

  constructor(private readonly work: WorkingGraph) {
    const { graph, budget } = work;
    const merged = new WorkingGraph(graph, budget);
    const moves = heaviestFirst(graph).filter(({ b }) => b >= 0);
    for (const move of moves) {
      const [a, b] = [merged.find(move.a), merged.find(move.b)];
      if (a !== b && merged.isCompatible(a, b)) merged.merge(a, b);
    }
    const members = groupBy(merged.present.keys(), (node) => merged.find(node));
    const inner = groupBy(moves, ({ a, b }) => (merged.find(a) === merged.find(b) ? merged.find(a) : undefined));
    this.groupOf = new Array(graph.size);
    for (const [leader, own] of [...members].sort(([a], [b]) => a - b)) this.add(own, inner.get(leader) ?? []);
  }

  /**
   * Makes one pass, and tells whether it split a group. A split raises the degrees of removed groups, so another pass
   * must follow.
   */
  simplifyAndSplit(): boolean {
    const low: Group[] = [];
    const blocked = new PriorityQueue<Group>();
    const addToWorklist = (group: Group): void => {
      group.degree = this.neighborsOf(group).size;
      if (group.degree < group.capacity) low.push(group);
      else if (group.moves.length > 0) blocked.push(group, group.moves[group.moves.length - 1].weight);
    };
    for (const group of this.all) group.present = true;
    for (const group of this.all) addToWorklist(group);
    for (let hasSplit = false; ; ) {
      for (let group = low.pop(); group !== undefined; group = low.pop()) {
        group.present = false;
        for (const neighbor of this.neighborsOf(group)) if (neighbor.degree-- === neighbor.capacity) low.push(neighbor);
      }
      if (blocked.size === 0) return hasSplit;
      const group = blocked.pop();
      if (!group.present) continue;
      hasSplit = true;
      for (const neighbor of this.neighborsOf(group)) neighbor.degree--;
      for (const part of this.split(group)) {
        for (const neighbor of this.neighborsOf(part)) neighbor.degree++;
        addToWorklist(part);
      }
    }
  }

  private split(group: Group): Group[] {
    const { members, moves } = group;
    const network = new MinimumCut(this.work.budget);
    const places = new Map(members.map((member) => [member, network.addNode()]));
    const placeOf = (node: Node): number => places.get(node) as number;
    const lightest = moves[moves.length - 1];
    network.addGain(placeOf(lightest.a), -Infinity);
    network.addGain(placeOf(lightest.b), Infinity);
    for (const { a, b, weight } of moves) network.link(placeOf(a), placeOf(b), weight, weight);
    network.solve();
    this.all.delete(group);
    return [1, 0].map((side) => {
      const isIn = (node: Node): boolean => network.chosen[placeOf(node)] === side;
      const inner = moves.filter(({ a, b }) => isIn(a) && isIn(b));
      return this.add(members.filter(isIn), inner);
    });
  }

  private add(members: readonly Node[], moves: readonly GraphMove[]): Group {
    const group = { members, moves, capacity: this.work.commonCapacity(members), degree: 0, present: true };
    for (const member of members) this.groupOf[member] = group;
    this.all.add(group);
    return group;
  }

  /** The neighboring groups that are still in the graph. */
  private neighborsOf({ members }: Group): Set<Group> {
    const { start, items } = this.work.graph.adjacency;
    const neighbors = new Set<Group>();
    for (const member of members) {
      this.work.budget.charge(1 + start[member + 1] - start[member]);
      for (let i = start[member]; i < start[member + 1]; i++) {
        if (this.groupOf[items[i]].present) neighbors.add(this.groupOf[items[i]]);
      }
    }
    return neighbors;
  }
}
