/**
 * Chooses the most profitable set of nodes. A chosen node earns its gain, which may be negative, and an arc costs its
 * price if it leads from a chosen node to one that is not chosen. This is a minimum cut between the positive and the
 * negative gains.
 *
 * The maximum flow is found by shortest augmenting paths (Edmonds and Karp, 1972), from one node at a time to the
 * nearest negative gain, so that a search seldom sees the whole network. What a positive gain can still reach in the
 * end is the smallest of the best sets.
 */

import type { Budget } from "./budget.ts";

const NO_ARC = -1;

export class MinimumCut {
  /** By node, 1 if `solve` chose it. Entries past the last node are left over from before a `reset`. */
  readonly chosen: number[] = [];
  /** By node, the part of its gain that has not flowed yet. */
  private readonly surplus: number[] = [];
  private readonly firstArc: number[] = [];
  /** By node, the arc by which the latest search reached it, and the number of that search. */
  private readonly cameBy: number[] = [];
  private readonly seenIn: number[] = [];
  /** By arc. Arcs come in pairs: `arc ^ 1` is the way back. */
  private readonly nextArc: number[] = [];
  private readonly target: number[] = [];
  private readonly capacity: number[] = [];
  private readonly queue: number[] = [];
  private nodes = 0;
  private arcs = 0;
  private searches = 0;

  constructor(private readonly budget: Budget) {}

  /** Starts a new network in the same storage, with this many nodes of no gain. */
  reset(nodes: number): void {
    this.nodes = this.arcs = 0;
    while (this.nodes < nodes) this.addNode();
  }

  addNode(): number {
    const node = this.nodes++;
    this.chosen[node] = this.surplus[node] = this.cameBy[node] = this.seenIn[node] = 0;
    this.firstArc[node] = NO_ARC;
    return node;
  }

  /** `Infinity` forces the node into the set, and `-Infinity` keeps it out. */
  addGain(node: number, gain: number): void {
    this.surplus[node] += gain;
  }

  /** `forward` is the price of choosing `a` without `b`, and `backward` that of `b` without `a`. */
  link(a: number, b: number, forward: number, backward = 0): void {
    this.addArc(a, b, forward);
    this.addArc(b, a, backward);
  }

  /** Gives the profit of the best set. Once that cannot exceed `toBeat`, it gives 0 and leaves `chosen` invalid. */
  solve(toBeat = -Infinity): number {
    const { surplus, chosen, queue } = this;
    let bound = 0;
    for (let node = 0; node < this.nodes; node++) if (surplus[node] > 0) bound += surplus[node];
    let gain = 0;
    for (let source = 0; source < this.nodes; source++) {
      while (surplus[source] > 0 && chosen[source] === 0) {
        if (bound <= toBeat) return 0;
        const reached = this.search(source);
        const sink = queue[reached - 1];
        if (surplus[sink] < 0) bound -= this.send(source, sink);
        else for (let i = 0; i < reached; i++) chosen[queue[i]] = 1;
      }
      if (surplus[source] > 0) gain += surplus[source];
    }
    return gain > toBeat ? gain : 0;
  }

  private addArc(from: number, to: number, capacity: number): void {
    const arc = this.arcs++;
    this.target[arc] = to;
    this.capacity[arc] = capacity;
    this.nextArc[arc] = this.firstArc[from];
    this.firstArc[from] = arc;
  }

  /** Fills the queue breadth first, up to the first node with a negative surplus, and gives its length. */
  private search(source: number): number {
    const { queue, seenIn, target, capacity, nextArc, chosen, surplus } = this;
    const search = ++this.searches;
    queue[0] = source;
    seenIn[source] = search;
    let length = 1;
    let work = 1;
    for (let head = 0; head < length && surplus[queue[length - 1]] >= 0; head++) {
      for (let arc = this.firstArc[queue[head]]; arc !== NO_ARC; arc = nextArc[arc]) {
        const node = target[arc];
        work++;
        if (capacity[arc] <= 0 || seenIn[node] === search || chosen[node] === 1) continue;
        seenIn[node] = search;
        this.cameBy[node] = arc;
        queue[length++] = node;
        if (surplus[node] < 0) break;
      }
    }
    this.budget.charge(work);
    return length;
  }

  private send(source: number, sink: number): number {
    const { cameBy, target, capacity, surplus } = this;
    let amount = Math.min(surplus[source], -surplus[sink]);
    for (let node = sink; node !== source; node = target[cameBy[node] ^ 1])
      amount = Math.min(amount, capacity[cameBy[node]]);
    for (let node = sink; node !== source; node = target[cameBy[node] ^ 1]) {
      capacity[cameBy[node]] -= amount;
      capacity[cameBy[node] ^ 1] += amount;
    }
    surplus[source] -= amount;
    surplus[sink] += amount;
    return amount;
  }
}
