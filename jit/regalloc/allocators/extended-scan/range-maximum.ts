/** A segment tree: additions to ranges of integers and queries for the maximum of a range, each in logarithmic time. */
export class RangeMaximum {
  private readonly leaves: number;
  /** By node, the maximum below it, with its own `added` but not that of its ancestors. */
  private readonly most: Int32Array;
  /** By inner node, what was added to all that is below it. */
  private readonly added: Int32Array;

  constructor(items: readonly number[]) {
    this.leaves = 2 ** (32 - Math.clz32(items.length + 1));
    this.most = new Int32Array(2 * this.leaves);
    this.added = new Int32Array(2 * this.leaves);
    // A spare leaf at each end lets a range be walked by the two leaves just outside it.
    this.most.set(items, this.leaves + 1);
    for (let node = this.leaves - 1; node > 0; node--) this.update(node);
  }

  /** Ranges are half open and not empty. */
  add(from: number, to: number, amount: number): void {
    let left = this.leaves + from;
    let right = this.leaves + to + 1;
    while (left >> 1 !== right >> 1) {
      if ((left & 1) === 0) this.raise(left + 1, amount);
      if ((right & 1) === 1) this.raise(right - 1, amount);
      left >>= 1;
      right >>= 1;
      this.update(left);
      this.update(right);
    }
    for (let node = left >> 1; node > 0; node >>= 1) this.update(node);
  }

  maximum(from: number, to: number): number {
    const { most, added } = this;
    let left = this.leaves + from;
    let right = this.leaves + to + 1;
    let fromLeft = -Infinity;
    let fromRight = -Infinity;
    while (left >> 1 !== right >> 1) {
      if ((left & 1) === 0) fromLeft = Math.max(fromLeft, most[left + 1]);
      if ((right & 1) === 1) fromRight = Math.max(fromRight, most[right - 1]);
      left >>= 1;
      right >>= 1;
      fromLeft += added[left];
      fromRight += added[right];
    }
    let result = Math.max(fromLeft, fromRight);
    for (let node = left >> 1; node > 0; node >>= 1) result += added[node];
    return result;
  }

  private raise(node: number, amount: number): void {
    this.most[node] += amount;
    this.added[node] += amount;
  }

  private update(node: number): void {
    this.most[node] = this.added[node] + Math.max(this.most[2 * node], this.most[2 * node + 1]);
  }
}
