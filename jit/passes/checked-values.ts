/** Finds, for a tagged value at some place, a check above it that has already unboxed the value. */

import type { Dominators } from "../ir/dominators.ts";
import type { Block, Node } from "../ir/graph.ts";
import { checkedKind } from "../values/kinds.ts";

/** More are not searched, which keeps a value that is checked on many paths from taking quadratic time. */
const MAX_CHECKS = 8;

export class CheckedValues {
  private readonly checks = new Map<Node, Node[]>();

  constructor(private readonly dominators: Dominators<Block>) {}

  /** Ignores a node that is no check of a kind. */
  add(node: Node): void {
    if (checkedKind(node) === undefined) return;
    const checks = this.checks.get(node.inputs[0]);
    if (checks === undefined) this.checks.set(node.inputs[0], [node]);
    else if (checks.length < MAX_CHECKS) checks.push(node);
  }

  /** One of those added so far that holds at the end of the block. */
  find(value: Node, block: Block): Node | undefined {
    return this.checks.get(value)?.find((check) => this.dominators.dominates(check.block as Block, block));
  }
}
