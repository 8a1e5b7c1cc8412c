/** What several passes need to know of a loop: its way in, and the memory that it changes. */

import { hasFailed, type Reason } from "../deopt/reasons.ts";
import type { Block, Graph, Node } from "../ir/graph.ts";
import type { Loop, LoopForest } from "../ir/loops.ts";
import { type Operation, ops } from "../ir/ops.ts";
import type { NodeType } from "../ir/types.ts";
import { isStore, runsUnknownCode, survivesCalls } from "../values/alias.ts";

export class LoopEffects {
  calls = false;
  readonly stored = new Set<number>();

  changes(alias: number): boolean {
    return this.stored.has(alias) || (this.calls && !survivesCalls(alias));
  }
}

/** By loop id, inner loops included. The blocks must be in the forest's order, as `orderBlocks` leaves them. */
export function findLoopEffects({ loops, loopOf, order }: LoopForest<Block>): LoopEffects[] {
  const effects: LoopEffects[] = [];
  for (const loop of loops) effects[loop.id] = new LoopEffects();
  for (let id = 0; id < order.length && loops.length > 0; id++) {
    const loop = loopOf[id];
    if (loop === undefined) continue;
    const { nodes } = order[id];
    for (let i = 0; i < nodes.length; i++) {
      const node = nodes[i];
      if (node.op.effect !== "writes") continue;
      if (runsUnknownCode(node)) effects[loop.id].calls = true;
      if (!isStore(node)) continue;
      // Nothing from before the loop can refer to an object that the loop makes.
      const object = node.inputs[0];
      if (object.op !== ops.new_object || isOutside(object, loop)) effects[loop.id].stored.add(node.aux);
    }
  }
  for (let id = loops.length - 1; id >= 0; id--) {
    const { parent } = loops[id];
    if (parent === undefined) continue;
    effects[parent.id].calls ||= effects[id].calls;
    for (const alias of effects[id].stored) effects[parent.id].stored.add(alias);
  }
  return effects;
}

/** The `loop_entry` before the block's first edge. */
export function entryOf(header: Block): Node | undefined {
  const entry = header.predecessors.length > 1 ? header.predecessors[0].nodes.at(-2) : undefined;
  return entry?.op === ops.loop_entry ? entry : undefined;
}

/** The loop's entry, if all ways into the loop pass it. Irreducible bytecode can jump to the header from elsewhere. */
export function soleEntryOf({ header, start, end }: Loop<Block>): Node | undefined {
  const isSole = header.predecessors.every(({ id }, index) => (id >= start && id < end) === index > 0);
  return isSole ? entryOf(header) : undefined;
}

export function maySpeculateAt(entry: Node | undefined, reason: Reason): entry is Node {
  return entry !== undefined && !hasFailed(entry.imm, reason);
}

/** A check takes the entry's frame state. */
export function placeBefore(entry: Node, node: Node): Node {
  const block = entry.block as Block;
  node.block = block;
  node.state = node.op.effect === "exits" ? entry.state : undefined;
  block.nodes.splice(-2, 0, node);
  return node;
}

/** Adds a new node before the loop. */
export function emitBefore(graph: Graph, entry: Node, op: Operation, inputs: Node[], imm = 0): Node {
  const node = graph.newNode(op, op.result as NodeType, inputs, imm);
  node.origin = entry.origin;
  return placeBefore(entry, node);
}

/** The blocks must be in the forest's order, as `orderBlocks` leaves them. */
export function isOutside({ block }: Node, loop: Loop<Block>): boolean {
  return block === undefined || block.id < loop.start || block.id >= loop.end;
}
