/**
 * Tells whether memory may have changed since a node, during one walk in reverse postorder. Every path from a
 * dominator lies between the two blocks in that order, or goes round a loop whose effects were applied at its header.
 * So a clock for each alias class does the work of a dataflow analysis.
 *
 * Two refinements keep it precise. The times of the latest call and of the latest store follow the edges, so one arm
 * of a branch does not count in the other. And a store into a new object cannot change what was loaded before the
 * object existed.
 */

import type { Block, Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import { Alias, survivesCalls } from "../values/alias.ts";

/** A store, which may change what was loaded from `since` until its own `time`. */
interface Store {
  readonly time: number;
  readonly since: number;
  /** Of the same alias class. */
  readonly previous: Store | undefined;
}

const MAX_STORES_SEARCHED = 16;

export class MemoryClock {
  private now = 0;
  private lastUnknown = 0;
  private readonly lastStore = new Map<number, Store>();

  /** Every block must be added. Its predecessors with a higher id must be accounted for as a loop. */
  add(block: Block): void {
    const { predecessors } = block;
    let call = 0;
    let store = 0;
    for (let i = 0; i < predecessors.length; i++) {
      const { id, latestCall, latestStore } = predecessors[i];
      if (id >= block.id) continue;
      if (latestCall > call) call = latestCall;
      if (latestStore > store) store = latestStore;
    }
    block.latestCall = call;
    block.latestStore = store;
  }

  stamp(node: Node): void {
    node.scratch = ++this.now;
  }

  /** An `object` that is a `new_object` must have been stamped. */
  noteStore(block: Block, alias: number, object?: Node): void {
    const time = ++this.now;
    const since = object?.op === ops.new_object ? object.scratch : 0;
    this.lastStore.set(alias, { time, since, previous: since > 0 ? this.lastStore.get(alias) : undefined });
    block.latestStore = time;
  }

  noteCall(block: Block): void {
    block.latestCall = ++this.now;
  }

  noteAnything(): void {
    this.lastUnknown = ++this.now;
  }

  /** From a stamped node to the end of a block that it dominates. */
  isUnchanged(node: Node, block: Block, alias: number): boolean {
    if (alias === Alias.immutable) return true;
    const time = node.scratch;
    if (time < this.lastUnknown || (time < block.latestCall && !survivesCalls(alias))) return false;
    if (time > block.latestStore) return true;
    let searched = 0;
    for (let store = this.lastStore.get(alias); store !== undefined && store.time > time; store = store.previous) {
      if (store.since <= time || ++searched > MAX_STORES_SEARCHED) return false;
    }
    return true;
  }
}
