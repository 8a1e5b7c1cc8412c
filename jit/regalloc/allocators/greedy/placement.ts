/**
 * Chooses the nodes at which a value is in a register. A node gains its bias, and a link costs when it leads from a
 * chosen node to another one. The best choice is a minimum cut: surplus is sent along shortest paths to the nearest
 * deficit, and what a surplus can still reach in the end is the smallest best set.
 */

import type { Budget } from "../../../support/budget.ts";
import { intArray } from "../../../support/int-array.ts";

const NONE = -1;

export class Placement {
  /** By node, 1 if `solve` chose it. */
  readonly chosen: Uint8Array;
  private readonly surplus: Float64Array;
  private readonly firstArc: Int32Array;
  /** Arcs come in pairs: `arc ^ 1` is the way back. */
  private readonly nextArc: Int32Array;
  private readonly target: Int32Array;
  private readonly capacity: Float64Array;
  private readonly cameBy: Int32Array;
  private readonly seenIn: Int32Array;
  private readonly queue: Int32Array;
  private nodes = 0;
  private arcs = 0;
  private searches = 0;

  constructor(
    maxNodes: number,
    maxLinks: number,
    private readonly budget: Budget,
  ) {
    this.chosen = new Uint8Array(maxNodes);
    this.surplus = new Float64Array(maxNodes);
    this.firstArc = intArray(maxNodes);
    this.cameBy = intArray(maxNodes);
    this.seenIn = intArray(maxNodes);
    this.queue = intArray(maxNodes);
    this.nextArc = intArray(2 * maxLinks);
    this.target = intArray(2 * maxLinks);
    this.capacity = new Float64Array(2 * maxLinks);
  }

  reset(nodes: number): void {
    this.nodes = nodes;
    this.arcs = 0;
    for (let node = 0; node < nodes; node++) {
      this.chosen[node] = this.surplus[node] = 0;
      this.firstArc[node] = NONE;
    }
  }

  /** `-Infinity` forbids the node. */
  bias(node: number, gain: number): void {
    this.surplus[node] += gain;
  }

  /** `forward` is the cost of choosing `a` without `b`, and `backward` that of `b` without `a`. */
  link(a: number, b: number, forward: number, backward: number): void {
    this.addArc(a, b, forward);
    this.addArc(b, a, backward);
  }

  /** The gain of the best choice. Gives up with 0, and no valid choice, once that cannot exceed `toBeat`. */
  solve(toBeat = 0): number {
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

  /** Fills the queue breadth first, up to the first deficit. Gives its length. */
  private search(source: number): number {
    const { queue, seenIn, target, capacity, nextArc, chosen, surplus } = this;
    const search = ++this.searches;
    queue[0] = source;
    seenIn[source] = search;
    let length = 1;
    let work = 1;
    for (let head = 0; head < length && surplus[queue[length - 1]] >= 0; head++) {
      for (let arc = this.firstArc[queue[head]]; arc !== NONE; arc = nextArc[arc]) {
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
