/**
 * Decides where the constants that need a register are defined: at the nearest common dominator of their uses, or before
 * the loops around it. An allocator that is short of registers makes them again inside.
 */

import { computeDominators, type Dominators } from "../../ir/dominators.ts";
import type { Block, Graph, Node } from "../../ir/graph.ts";
import type { LoopForest } from "../../ir/loops.ts";
import type { ValueId } from "../../regalloc/contract.ts";

export interface PlacedConstant {
  readonly value: ValueId;
  block: Block;
  /** The index, among the block's other instructions, of the one that it precedes; -1 for the last. */
  before: number;
}

export class ConstantPlacement {
  readonly placed: PlacedConstant[] = [];
  private readonly latest = new Map<Node, PlacedConstant>();
  /** The constants that some use reads where they are, without a copy into a fixed or tied register. */
  readonly readInPlace = new Set<ValueId>();
  private dominators: Dominators<Block> | undefined = undefined;

  /** With `perBlock`, each block makes its own constants just before it needs them. */
  constructor(
    private readonly graph: Graph,
    private readonly perBlock: boolean,
    private readonly newValue: (constant: Node) => ValueId,
  ) {}

  /** Moves those constants out of loops for as long as that is colder. Call it after the last `use`. */
  hoist(forest: LoopForest<Block>): void {
    if (this.perBlock) return;
    for (const placed of this.placed) {
      if (!this.readInPlace.has(placed.value)) continue;
      for (let loop = forest.loopOf[placed.block.id]; loop !== undefined; loop = loop.parent) {
        this.dominators ??= computeDominators(this.graph.blocks);
        const outside = this.dominators.immediate[loop.header.id] as Block;
        if (outside.frequency >= placed.block.frequency) break;
        placed.block = outside;
        placed.before = -1;
      }
    }
  }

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
