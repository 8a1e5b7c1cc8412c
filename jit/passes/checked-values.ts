/** Finds, for a tagged value at some place, a check above it that has already unboxed the value. */

import type { BlockOrder } from "../ir/block-order.ts";
import type { Block, Node } from "../ir/graph.ts";
import { appended, EMPTY_LIST } from "../support/lists.ts";

/** More are not searched, which keeps a value that is checked on many paths from taking quadratic time. */
const MAX_CHECKS = 8;

export class CheckedValues {
  private readonly checks = new Map<Node, Node[]>();

  constructor(private readonly order: BlockOrder) {}

  /** Takes a check of a kind. */
  add(check: Node): void {
    const checks = this.checks.get(check.inputs[0]) ?? EMPTY_LIST;
    if (checks.length < MAX_CHECKS) this.checks.set(check.inputs[0], appended(checks, check));
  }

  /** One of those added so far that holds at the end of the block. */
  find(value: Node, block: Block): Node | undefined {
    const checks = this.checks.get(value);
    for (let i = 0; checks !== undefined && i < checks.length; i++) {
      const place = checks[i].block as Block;
      if (place === block || this.order.dominators.dominates(place, block)) return checks[i];
    }
    return undefined;
  }
}
