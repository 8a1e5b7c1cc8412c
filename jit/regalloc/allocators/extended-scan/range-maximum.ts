/** A segment tree: additions to ranges of integers and queries for the maximum of a range, each in logarithmic time. */
export class RangeMaximum {
  private readonly leaves: number;
  /** By node, the maximum below it, with its own `added` but not that of its ancestors. */
  private readonly most: Int32Array;
  /** By node, what was added to all that is below it. */
  private readonly added: Int32Array;

  constructor(items: readonly number[]) {
    this.leaves = 2 ** (32 - Math.clz32(items.length));
    this.most = new Int32Array(2 * this.leaves);
    this.added = new Int32Array(2 * this.leaves);
    this.most.set(items, this.leaves);
    for (let node = this.leaves - 1; node > 0; node--) this.update(node);
  }

  /** Ranges are half open and not empty. `node` covers the range from `low` to `high`. */
  add(from: number, to: number, amount: number, node = 1, low = 0, high = this.leaves): void {
    if (from <= low && high <= to) {
      this.most[node] += amount;
      this.added[node] += amount;
      return;
    }
    const middle = (low + high) >> 1;
    if (from < middle) this.add(from, to, amount, 2 * node, low, middle);
    if (middle < to) this.add(from, to, amount, 2 * node + 1, middle, high);
    this.update(node);
  }

  maximum(from: number, to: number, node = 1, low = 0, high = this.leaves): number {
    if (from <= low && high <= to) return this.most[node];
    const middle = (low + high) >> 1;
    const left = from < middle ? this.maximum(from, to, 2 * node, low, middle) : -Infinity;
    const right = middle < to ? this.maximum(from, to, 2 * node + 1, middle, high) : -Infinity;
    return this.added[node] + Math.max(left, right);
  }

  private update(node: number): void {
    this.most[node] = this.added[node] + Math.max(this.most[2 * node], this.most[2 * node + 1]);
  }
}
