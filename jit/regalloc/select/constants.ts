/** Decides where the constants that need a register are defined: at the nearest common dominator of their uses. */

import { computeDominators, type Dominators } from "../../ir/dominators.ts";
import type { Block, Graph, Node } from "../../ir/graph.ts";
import type { ValueId } from "../contract.ts";

export interface PlacedConstant {
  readonly value: ValueId;
  block: Block;
  /** The index, among the block's other instructions, of the one that it precedes; -1 for the last. */
  before: number;
}

export class ConstantPlacement {
  readonly placed: PlacedConstant[] = [];
  private readonly latest = new Map<Node, PlacedConstant>();
  private dominators: Dominators<Block> | undefined = undefined;

  /** With `perBlock`, each block makes its own constants just before it needs them. */
  constructor(
    private readonly graph: Graph,
    private readonly perBlock: boolean,
    private readonly newValue: (constant: Node) => ValueId,
  ) {}

  /** Uses must come in the order of the blocks and their instructions. */
  use(constant: Node, block: Block, index: number): ValueId {
    let placed = this.latest.get(constant);
    if (placed === undefined || (this.perBlock && placed.block !== block)) {
      placed = { value: this.newValue(constant), block, before: index };
      this.latest.set(constant, placed);
      this.placed.push(placed);
    } else if (placed.block !== block) {
      this.dominators ??= computeDominators(this.graph.blocks);
      const common = this.dominators.common(placed.block, block);
      if (common !== placed.block) placed.before = -1;
      placed.block = common;
    }
    return placed.value;
  }
}
