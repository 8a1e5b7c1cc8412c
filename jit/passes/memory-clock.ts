/**
 * Tells whether memory may have changed since a node, during one walk in reverse postorder. Every path from a
 * dominator lies between the two blocks in that order, or goes round a loop whose effects were applied at its header.
 * So a clock for each alias class does the work of a dataflow analysis. Calls change nearly all classes, so their
 * clock follows the edges: a call in one arm of a branch does not count in the other.
 */

import type { Block, Node } from "../ir/graph.ts";
import { Alias, survivesCalls } from "../values/alias.ts";

export class MemoryClock {
  private now = 0;
  private lastUnknown = 0;
  private readonly lastStore = new Map<number, number>();
  private readonly lastCall = new Map<Block, number>();

  /** The predecessors that are not complete yet must be accounted for as a loop. */
  add(block: Block): void {
    const { predecessors } = block;
    let latest = 0;
    for (let i = 0; i < predecessors.length; i++) {
      const time = this.lastCall.get(predecessors[i]) ?? 0;
      if (time > latest) latest = time;
    }
    if (latest > 0) this.lastCall.set(block, latest);
  }

  stamp(node: Node): void {
    node.scratch = this.now;
  }

  noteStore(alias: number): void {
    this.lastStore.set(alias, ++this.now);
  }

  noteCall(block: Block): void {
    this.lastCall.set(block, ++this.now);
  }

  noteAnything(): void {
    this.lastUnknown = ++this.now;
  }

  /** From a stamped node to the end of a block that it dominates. */
  isUnchanged({ scratch: time }: Node, block: Block, alias: number): boolean {
    if (alias === Alias.immutable) return true;
    if (time < this.lastUnknown || time < (this.lastStore.get(alias) ?? 0)) return false;
    return time >= (this.lastCall.get(block) ?? 0) || survivesCalls(alias);
  }
}
