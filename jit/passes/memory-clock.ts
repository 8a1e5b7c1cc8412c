/**
 * Tells whether memory may have changed since a node, during one walk in reverse postorder. Every path from a
 * dominator lies between the two blocks in that order, or goes round a loop whose effects were applied at its header.
 * So a clock for each alias class does the work of a dataflow analysis.
 */

import type { Node } from "../ir/graph.ts";
import { Alias, survivesCalls } from "../values/alias.ts";
import type { LoopEffects } from "./loop-facts.ts";

export class MemoryClock {
  private now = 0;
  private lastCall = 0;
  private lastUnknown = 0;
  private readonly lastStore = new Map<number, number>();
  private readonly times = new Map<Node, number>();

  stamp(node: Node): void {
    this.times.set(node, this.now);
  }

  noteStore(alias: number): void {
    this.lastStore.set(alias, ++this.now);
  }

  noteCall(): void {
    this.lastCall = ++this.now;
  }

  noteLoop({ calls, stored }: LoopEffects): void {
    if (calls) this.noteCall();
    for (const alias of stored) this.noteStore(alias);
  }

  noteAnything(): void {
    this.lastUnknown = ++this.now;
  }

  isUnchangedSince(node: Node, alias: number): boolean {
    if (alias === Alias.immutable) return true;
    const time = this.times.get(node) ?? -1;
    return time >= Math.max(this.lastUnknown, this.lastStore.get(alias) ?? 0, survivesCalls(alias) ? 0 : this.lastCall);
  }
}
