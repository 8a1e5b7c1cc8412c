/**
 * Keeps the exits of a wide frame short. If every guard listed every live value, a method with many locals would take
 * quadratic time and space. So a subtree of slots that several exits have listed is copied into a heap object, and
 * later exits list only that object. The collector treats it like any other, so the back end needs to know nothing.
 *
 *   guard c1, v0, ..., v7, v8          saved = new_object v0, ..., v7
 *   guard c2, v0, ..., v7, v8, v9      guard c2, saved, v8, v9
 *
 * Waiting for several exits bounds the cost at run time to about one store for each guard. Since any guard may get an
 * allocation before it, the lifter must treat a guard as a safepoint.
 *
 * An object that is made in one arm of a branch is of no use after the join. So where the exits lie in different arms,
 * it is made before a branch that dominates them all.
 */

import { STORAGE_HEADER } from "../../vm/heap/object-layout.ts";
import { Special, Tag } from "../../vm/heap/values.ts";
import { MAX_NARROW_LOCALS } from "../deopt/wide-frames.ts";
import type { BlockOrder } from "../ir/block-order.ts";
import { resolve } from "../ir/edit.ts";
import type { Block, FrameState, Graph, Node } from "../ir/graph.ts";
import { loopContains } from "../ir/loops.ts";
import { ops } from "../ir/ops.ts";
import type { SlotTree } from "../ir/slot-tree.ts";
import { isOutside } from "../passes/loop-facts.ts";
import type { Budget } from "../support/budget.ts";
import { specialConstant } from "../values/kinds.ts";

const EXITS_BEFORE_SAVING = 8;

interface Subtree {
  /** The exits that have listed it since it was last saved. */
  exits: number;
  /** The nearest common dominator of those exits. */
  dominator: Block | undefined;
  object: Node | undefined;
  /** A virtual object must not be allocated just for this. */
  holdsRecipe: boolean;
}

export interface SavingOptions {
  /** The branches before which an allocation may be added. */
  readonly safepointBranches: readonly Node[];
  readonly budget: Budget;
}

export class SavedSlots {
  private readonly subtrees = new Map<SlotTree<Node>, Subtree>();
  private readonly safepoints: ReadonlySet<Node>;

  /** `allocate` lowers a `new_object` at the end of what its block has so far. */
  constructor(
    private readonly graph: Graph,
    private readonly order: BlockOrder,
    private readonly options: SavingOptions,
    private readonly allocate: (object: Node) => void,
  ) {
    this.safepoints = new Set(options.safepointBranches);
  }

  /** The `new_object` that holds these slots on every path to the end of the block. */
  objectOf(tree: SlotTree<Node>, block: Block): Node | undefined {
    const object = this.subtrees.get(tree)?.object;
    return object !== undefined && this.order.dominators.dominates(object.block as Block, block) ? object : undefined;
  }

  /** Counts an exit, and saves the subtrees that have been listed often enough. */
  prepare(state: FrameState, block: Block): void {
    for (let frame: FrameState | undefined = state; frame !== undefined; frame = frame.parent) {
      if (frame.locals.liveCount > MAX_NARROW_LOCALS) this.count(frame.locals, block);
    }
  }

  private subtreeOf(tree: SlotTree<Node>): Subtree {
    let subtree = this.subtrees.get(tree);
    if (subtree === undefined) {
      const holdsRecipe =
        tree.values.some((value) => value?.isRecipe) ||
        tree.children.some((child) => this.subtreeOf(child).holdsRecipe);
      subtree = { exits: 0, dominator: undefined, object: undefined, holdsRecipe };
      this.subtrees.set(tree, subtree);
    }
    return subtree;
  }

  private count(tree: SlotTree<Node>, block: Block): void {
    if (tree.liveCount <= 1 || this.objectOf(tree, block) !== undefined) return;
    const subtree = this.subtreeOf(tree);
    subtree.dominator = this.order.dominators.common(subtree.dominator ?? block, block);
    if (++subtree.exits >= EXITS_BEFORE_SAVING && !subtree.holdsRecipe) {
      this.save(tree, this.highestPlace(subtree.dominator, block));
    } else {
      for (let i = 0; i < tree.children.length; i++) this.count(tree.children[i], block);
    }
  }

  /** Of the dominators from `top` down to the block, the first that may allocate and is in no loop that has ended. */
  private highestPlace(top: Block, block: Block): Block {
    const { order, options } = this;
    let place = block;
    for (let at = block; at !== top; ) {
      at = order.dominators.immediate[at.id] as Block;
      options.budget.charge(1);
      const loop = order.loopOf[at.id];
      if (this.safepoints.has(at.terminator) && (loop === undefined || loopContains(order, loop, block))) place = at;
    }
    return place;
  }

  private save(tree: SlotTree<Node>, block: Block): Node {
    const { graph } = this;
    const nil = specialConstant(graph, Special.nil);
    const slots = tree.values.map((value) => (value === undefined ? nil : resolve(value)));
    for (const child of tree.children) {
      const inner = child.liveCount === 0 ? undefined : (this.objectOf(child, block) ?? this.save(child, block));
      const box = inner === undefined ? nil : graph.newNode(ops.box_object, "tagged", [inner], Tag.storage);
      box.block = inner?.block;
      slots.push(box);
    }
    const object = graph.newNode(ops.new_object, "pointer", [
      graph.i32(STORAGE_HEADER),
      graph.i32(slots.length),
      ...slots,
    ]);
    object.block = this.outsideLoops(slots, block);
    this.allocate(object);
    Object.assign(this.subtreeOf(tree), { exits: 0, dominator: undefined, object });
    return object;
  }

  /** The block itself, or the one before the outermost loop around it that defines none of the values. */
  private outsideLoops(values: readonly Node[], block: Block): Block {
    let place = block;
    for (let loop = this.order.loopOf[block.id]; loop !== undefined; loop = loop.parent) {
      const inside = loop;
      if (!values.every((value) => isOutside(value, inside))) break;
      place = this.order.dominators.immediate[loop.header.id] as Block;
    }
    return place;
  }
}
