/** Where lowering writes: the block being rebuilt, with shorthands for the node being replaced. */

import type { Block, Graph, Node } from "../ir/graph.ts";
import { allOps, type Operation, ops } from "../ir/ops.ts";
import type { NodeType } from "../ir/types.ts";

/** By operation, whether `lowered` may give another node for one of its results. */
export const needsLowering = allOps.map((op) => op.highLevel || op === ops.f64_convert_i32_s);

export abstract class Output {
  block: Block;
  /** The node being lowered. */
  source: Node;

  constructor(readonly graph: Graph) {
    this.block = graph.blocks[0];
    this.source = this.block.terminator;
  }

  /** Emits an operation that may exit, through the frame state of the node being lowered. */
  abstract emitExit(op: Operation, ...inputs: Node[]): Node;

  /** The machine value of an input, which may be a high-level node that has been lowered. */
  abstract lowered(input: Node): Node;

  exitUnless(condition: Node): void {
    this.emitExit(ops.guard, condition);
  }

  exitIf(condition: Node): void {
    this.emitExit(ops.guard_not, condition);
  }

  emit(op: Operation, ...inputs: Node[]): Node {
    return this.emitAs(op.result as NodeType, op, inputs);
  }

  emitAs(type: NodeType, op: Operation, inputs: Node[], imm = 0, aux = 0): Node {
    for (let i = 0, count = inputs.length; i < count; i++)
      if (needsLowering[inputs[i].op.index]) inputs[i] = this.lowered(inputs[i]);
    const node = this.graph.newNode(op, type, inputs, imm, aux);
    node.origin = this.source.origin;
    return this.block.append(node);
  }

  i32(value: number): Node {
    return this.graph.constant("i32", value);
  }

  i64(low: number, high = low >> 31): Node {
    return this.graph.constant("i64", low, high);
  }
}
