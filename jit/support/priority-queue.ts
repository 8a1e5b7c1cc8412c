/** A binary heap that gives the item of the least priority first. Ties break the same way on every run. */
export class PriorityQueue<T> {
  private readonly items: T[] = [];
  private readonly priorities: number[] = [];

  get size(): number {
    return this.items.length;
  }

  /** `Infinity` if the queue is empty. */
  get leastPriority(): number {
    return this.items.length === 0 ? Infinity : this.priorities[0];
  }

  push(item: T, priority: number): void {
    const { items, priorities } = this;
    let at = items.length;
    while (at > 0 && priorities[(at - 1) >> 1] > priority) {
      const parent = (at - 1) >> 1;
      items[at] = items[parent];
      priorities[at] = priorities[parent];
      at = parent;
    }
    items[at] = item;
    priorities[at] = priority;
  }

  /** The queue must not be empty. */
  pop(): T {
    const { items, priorities } = this;
    const least = items[0];
    const last = items.length - 1;
    let at = 0;
    for (let child = 1; child < last; child = 2 * at + 1) {
      if (child + 1 < last && priorities[child + 1] < priorities[child]) child++;
      if (priorities[child] >= priorities[last]) break;
      items[at] = items[child];
      priorities[at] = priorities[child];
      at = child;
    }
    items[at] = items[last];
    priorities[at] = priorities[last];
    items.pop();
    priorities.pop();
    return least;
  }
}
