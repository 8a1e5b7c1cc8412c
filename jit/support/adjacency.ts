import type { Budget } from "./budget.ts";
import { intArray } from "./int-array.ts";
import { enlarged, IntLists } from "./int-list.ts";

/** Collects the edges of an undirected graph. An edge may be given many times, and one to the same node is dropped. */
export class AdjacencyBuilder {
  private ends = intArray(256);
  private endCount = 0;

  connect(a: number, b: number): void {
    if (a === b) return;
    if (this.endCount === this.ends.length) this.ends = enlarged(this.ends);
    this.ends[this.endCount++] = a;
    this.ends[this.endCount++] = b;
  }

  /** For each of `size` nodes, its neighbors in ascending order and without repeats. */
  finish(size: number, budget: Budget): IntLists {
    const { ends, endCount } = this;
    budget.charge(size + endCount);
    const first = intArray(size + 1);
    for (let i = 0; i < endCount; i++) first[ends[i]]++;
    for (let node = 1; node <= size; node++) first[node] += first[node - 1];
    const unsorted = intArray(endCount);
    for (let i = 0; i < endCount; i++) unsorted[--first[ends[i]]] = ends[i ^ 1];

    // Transposing a symmetric graph sorts its lists and brings repeated edges together.
    const { start, items } = new IntLists(first, unsorted).transposed(size);
    let length = 0;
    for (let node = 0; node < size; node++) {
      start[node] = length;
      for (let i = first[node]; i < first[node + 1]; i++) {
        if (length === start[node] || items[length - 1] !== items[i]) items[length++] = items[i];
      }
    }
    start[size] = length;
    return new IntLists(start, items.subarray(0, length));
  }
}
