/**
 * Decides where the constants that need a register are defined: at the nearest common dominator of their uses, or before
 * the loops around it. An allocator that is short of registers rematerializes them inside.
 */

import type { BlockOrder } from "../../ir/block-order.ts";
import type { Block, Node } from "../../ir/graph.ts";

interface Placement {
  /** The node that the definition precedes. */
  before: Node;
  /** Whether some use reads the constant where it is, without a copy into a fixed or tied register. */
  isReadInPlace: boolean;
}

export class ConstantPlacement {
  private readonly placements = new Map<Node, Placement>();

  constructor(private readonly order: BlockOrder) {}

  /** Uses must come in the reverse order of the code. */
  use(constant: Node, user: Node, readsInPlace: boolean): void {
    const placement = this.placements.get(constant);
    if (placement === undefined) {
      this.placements.set(constant, { before: user, isReadInPlace: readsInPlace });
      return;
    }
    const [here, sofar] = [user.block as Block, placement.before.block as Block];
    const common = here === sofar ? here : this.order.dominators.common(sofar, here);
    if (common === here) placement.before = user;
    else if (common !== sofar) placement.before = common.terminator;
    placement.isReadInPlace ||= readsInPlace;
  }

  /** By node, the constants to define just before it. */
  finish(): Map<Node, Node[]> {
    const constantsBefore = new Map<Node, Node[]>();
    for (const [constant, { before, isReadInPlace }] of this.placements) {
      const place = isReadInPlace ? this.hoisted(before) : before;
      const constants = constantsBefore.get(place) ?? [];
      constantsBefore.set(place, constants);
      constants.push(constant);
    }
    return constantsBefore;
  }

  /** Leaves loops for as long as that is colder. */
  private hoisted(before: Node): Node {
    let place = before;
    for (let loop = this.order.loopOf[(before.block as Block).id]; loop !== undefined; loop = loop.parent) {
      const outside = this.order.dominators.immediate[loop.header.id] as Block;
      if (outside.frequency >= (place.block as Block).frequency) break;
      place = outside.terminator;
    }
    return place;
  }
}
