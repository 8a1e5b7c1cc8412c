/** Minimum cuts, by Dinic's maximum flow (1970). */

import type { Budget } from "./budget.ts";

export const SOURCE = 0;
export const SINK = 1;

const NO_ARC = -1;

export class FlowNetwork {
  /** By node, the arc out of it that was added last. */
  private readonly newest = [NO_ARC, NO_ARC];
  /** By arc. `arc ^ 1` is its reverse, and the even ones were added. */
  private readonly older: number[] = [];
  private readonly head: number[] = [];
  private readonly residual: number[] = [];

  constructor(private readonly budget: Budget) {}

  addNode(): number {
    return this.newest.push(NO_ARC) - 1;
  }

  /** Each path from the source to the sink needs an arc of finite capacity. */
  addArc(from: number, to: number, capacity: number): void {
    this.addHalf(from, to, capacity);
    this.addHalf(to, from, 0);
  }

  /** By node, 1 for those that the source reaches without crossing the minimum cut that is nearest to the sink. */
  sourceSide(): Uint8Array {
    const { newest, older, head } = this;
    let levels = this.levelsFromSink();
    for (; levels[SOURCE] !== 0; levels = this.levelsFromSink()) this.saturateShortestPaths(levels);
    const side = new Uint8Array(newest.length);
    side[SOURCE] = 1;
    const reached = [SOURCE];
    for (const node of reached) {
      for (let arc = newest[node]; arc !== NO_ARC; arc = older[arc]) {
        if ((arc & 1) === 1 || side[head[arc]] || levels[head[arc]] !== 0) continue;
        side[head[arc]] = 1;
        reached.push(head[arc]);
      }
    }
    return side;
  }

  private addHalf(from: number, to: number, capacity: number): void {
    this.older.push(this.newest[from]);
    this.residual.push(capacity);
    this.newest[from] = this.head.push(to) - 1;
  }

  /** By node, one more than its distance to the sink over arcs with room; 0 if it has no such path. */
  private levelsFromSink(): Int32Array {
    const { newest, older, head, residual } = this;
    const levels = new Int32Array(newest.length);
    this.budget.charge(head.length >> 1);
    levels[SINK] = 1;
    const reached = [SINK];
    for (const node of reached) {
      for (let arc = newest[node]; arc !== NO_ARC; arc = older[arc]) {
        if (residual[arc ^ 1] === 0 || levels[head[arc]] !== 0) continue;
        levels[head[arc]] = levels[node] + 1;
        reached.push(head[arc]);
      }
    }
    return levels;
  }

  private saturateShortestPaths(levels: Int32Array): void {
    const { older, head, residual } = this;
    const untried = this.newest.slice();
    const path: number[] = [];
    for (let node = SOURCE; node !== SOURCE || untried[SOURCE] !== NO_ARC; ) {
      const arc = untried[node];
      if (node === SINK) {
        this.augment(path);
        path.length = 0;
        node = SOURCE;
      } else if (arc === NO_ARC) {
        node = head[(path.pop() as number) ^ 1];
        untried[node] = older[untried[node]];
      } else if (residual[arc] > 0 && levels[head[arc]] === levels[node] - 1) {
        path.push(arc);
        node = head[arc];
      } else untried[node] = older[arc];
    }
  }

  private augment(path: readonly number[]): void {
    const { residual } = this;
    const flow = path.reduce((least, arc) => Math.min(least, residual[arc]), Infinity);
    this.budget.charge(path.length);
    for (const arc of path) {
      residual[arc] -= flow;
      residual[arc ^ 1] += flow;
    }
  }
}
