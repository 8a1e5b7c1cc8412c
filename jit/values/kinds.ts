/** What a tagged node is known to hold, from the node alone. */

import { isNumberTag, isObjectTag, Special, Tag } from "../../vm/heap/values.ts";
import type { Graph, Node } from "../ir/graph.ts";
import { type Operation, ops } from "../ir/ops.ts";

export enum Primitive {
  number = 1,
  boolean,
  nil,
}

/** Tags are negative, so the two never clash. */
export type Kind = Primitive | Tag;

export function kindOf(node: Node): Kind | undefined {
  const { op } = node;
  if (op === ops.box_number) return Primitive.number;
  if (op === ops.box_boolean) return Primitive.boolean;
  if (op === ops.box_object) return node.imm;
  if (!node.isConstant) return undefined;
  if (isNumberTag(node.aux)) return Primitive.number;
  if (node.aux !== Tag.special || node.imm === Special.undefined) return node.aux;
  return node.imm === Special.nil ? Primitive.nil : Primitive.boolean;
}

/** The kind that a node checks its input for, if it is such a check. */
export function checkedKind({ op, imm }: Node): Kind | undefined {
  if (op === ops.check_number || op === ops.assume_number) return Primitive.number;
  return op === ops.check_object ? imm : undefined;
}

/** The operation that boxes a value of this kind, if the kind has an unboxed form. */
export function boxOf(kind: Kind): Operation | undefined {
  if (kind === Primitive.number) return ops.box_number;
  return kind === Primitive.boolean ? ops.box_boolean : isObjectTag(kind) ? ops.box_object : undefined;
}

/** The number, truth value or pointer in a box or a constant. */
export function unboxed(graph: Graph, node: Node): Node {
  if (!node.isConstant) return node.inputs[0];
  const kind = kindOf(node);
  if (kind === Primitive.number) return graph.constant("f64", node.imm, node.aux);
  return kind === Primitive.boolean
    ? graph.i32(Number(node.imm === Special.true))
    : graph.constant("pointer", node.imm);
}

export function specialConstant(graph: Graph, special: Special): Node {
  return graph.constant("tagged", special, Tag.special);
}
