/**
 * Accesses, allocations and calls as machine operations. An address computed from a pointer is a plain integer that
 * the collector does not update, so each is used at once, with no safepoint in between.
 */

import { ARGUMENTS, CARD_SHIFT, CARDS, RESULT } from "../../vm/heap/layout.ts";
import { isObjectTag } from "../../vm/heap/values.ts";
import type { SplitLoad } from "../deopt/capture.ts";
import { isWide } from "../deopt/wide-frames.ts";
import type { Node } from "../ir/graph.ts";
import { type OpName, ops } from "../ir/ops.ts";
import { MAX_DIRECT_ARGUMENTS } from "../target.ts";
import { isLoad } from "../values/alias.ts";
import { checkedKind, type Kind } from "../values/kinds.ts";
import { partOffset } from "../values/object-parts.ts";
import type { Output } from "./output.ts";
import { hasTag, isNumber, isNumberTag, type Lowering, pointerOf } from "./values.ts";

export interface MemoryOutput extends Output {
  /** For a load, its check. */
  readonly checkedLoads: Map<Node, Node>;
  readonly splitLoads: Map<Node, SplitLoad>;
  /** The allocation since which this block has had no safepoint, and the objects in it. */
  fresh: { readonly allocation: Node; readonly objects: Set<Node> } | undefined;
  kindOf(input: Node): Kind | undefined;
  /** The unboxed form of a number, or else the input itself. */
  bitsOf(input: Node): Node;
}

/** Objects made one after another share an allocation of at most this size. */
const MAX_JOINED_BYTES = 4096;
const MAX_FOLDED_INDEX = 2 ** 20;
const TAG_OFFSET = 4;

/**
 * Adds the loads of a block whose kind is checked before the next safepoint. They can be loaded unboxed: until the
 * check, no collection can be misled by their type.
 */
export function findCheckedLoads(nodes: readonly Node[], checks: Map<Node, Node>): void {
  // A load's scratch number is the position of the latest safepoint before it.
  let safepoint = -1;
  for (let i = 0; i < nodes.length; i++) {
    const node = nodes[i];
    const { op, state } = node;
    if (op.effect === "reads") node.scratch = safepoint;
    else if (op.safepoint || (state !== undefined && isWide(state))) safepoint = i;
    else if (op.highLevel && checkedKind(node) !== undefined) {
      const value = node.inputs[0];
      const isRecent = isLoad(value) && value.block === node.block && value.scratch === safepoint;
      if (isRecent && !checks.has(value)) checks.set(value, node);
    }
  }
}

function load(out: MemoryOutput, address: Node, offset: number, node: Node): Node {
  const { type } = node;
  const check = out.checkedLoads.get(node);
  if (check === undefined) return out.emitAs(type, type === "tagged" ? ops.i64_load : ops.i32_load, [address], offset);
  const isNumeric = check.type === "f64";
  const contents = out.emitAs(check.type, isNumeric ? ops.f64_load : ops.i32_load, [address], offset);
  out.splitLoads.set(node, { contents, tag: out.emitAs("i32", ops.i32_load, [address], offset + TAG_OFFSET) });
  // Dead code, unless something other than a check or a frame state uses the value.
  if (isNumeric) return out.emitAs("tagged", ops.i64_reinterpret_f64, [contents]);
  return out.emitAs("tagged", ops.i64_load, [address], offset);
}

function store(out: Output, address: Node, offset: number, value: Node): void {
  const op = value.type === "tagged" ? ops.i64_store : value.type === "f64" ? ops.f64_store : ops.i32_store;
  out.emitAs("void", op, [address, value], offset);
}

function baseOf(out: Output, object: Node): Node {
  return object.isConstant ? out.i32(object.imm) : object;
}

function elementPlace(out: Output, object: Node, index: Node, type: Node["type"]): { address: Node; offset: number } {
  const shift = type === "tagged" ? 3 : 2;
  const known = out.lowered(index);
  if (known.isConstant && known.imm >>> 0 <= MAX_FOLDED_INDEX) {
    return { address: baseOf(out, object), offset: known.imm << shift };
  }
  const scaled = known.isConstant ? out.i32(known.imm << shift) : out.emit(ops.i32_shl, index, out.i32(shift));
  return { address: out.emit(ops.i32_add, object, scaled), offset: 0 };
}

/** Globals are roots and fresh objects are young, so neither needs the write barrier. */
function storeWithBarrier(out: MemoryOutput, address: Node, offset: number, { inputs }: Node): undefined {
  const object = inputs[0];
  const value = inputs[inputs.length - 1];
  store(out, address, offset, out.bitsOf(value));
  const kind = out.kindOf(value);
  const mayRefer = value.type !== "i32" && !value.isConstant && (kind === undefined || isObjectTag(kind));
  if (!mayRefer || (object.isConstant && object.imm === 0) || out.fresh?.objects.has(out.lowered(object))) return;
  const card = out.emit(ops.i32_shr_u, out.emit(ops.i32_add, address, out.i32(offset)), out.i32(CARD_SHIFT));
  out.emitAs("void", ops.i32_store8, [card, out.i32(1)], CARDS);
}

function allocate(out: MemoryOutput, bytes: number, site: number): Node {
  const { fresh } = out;
  if (fresh === undefined || fresh.allocation.imm + bytes > MAX_JOINED_BYTES) {
    const allocation = out.emitAs("pointer", ops.allocate, [], bytes, site);
    out.fresh = { allocation, objects: new Set([allocation]) };
    return allocation;
  }
  const object = out.emitAs("pointer", ops.i32_add, [fresh.allocation, out.i32(fresh.allocation.imm)]);
  fresh.allocation.imm += bytes;
  fresh.objects.add(object);
  return object;
}

const callHelper: Lowering<MemoryOutput> = (out, _a, _b, { inputs, imm, aux }) => {
  for (let i = 0; i < inputs.length; i++) store(out, out.i32(0), ARGUMENTS + 8 * i, out.bitsOf(inputs[i]));
  out.emitAs("void", ops.call_runtime, [], imm, aux);
  out.fresh = undefined;
  return out.emitAs("tagged", ops.i64_load, [out.i32(0)], RESULT);
};

/** Moves the arguments that do not fit in the calling convention to memory. */
export function lowerCall(out: MemoryOutput, { op, inputs }: Node): void {
  const closure = op.inputs.length;
  const direct = closure + 1 + MAX_DIRECT_ARGUMENTS;
  for (let i = direct; i < inputs.length; i++) store(out, out.i32(0), ARGUMENTS + 8 * (i - closure), inputs[i]);
  if (inputs.length > direct) inputs.length = direct;
  out.fresh = undefined;
}

function numberIn(out: MemoryOutput, value: Node): Node {
  const contents = out.splitLoads.get(value)?.contents;
  return contents?.type === "f64" ? contents : out.emit(ops.f64_reinterpret_i64, value);
}

export const memoryLowerings: Partial<Record<OpName, Lowering<MemoryOutput>>> = {
  check_number(out, value) {
    const split = out.splitLoads.get(value);
    out.exitUnless(split === undefined ? isNumber(out, value) : isNumberTag(out, split.tag));
    return numberIn(out, value);
  },
  assume_number: numberIn,
  check_object(out, value, _, { imm: tag }) {
    const split = out.splitLoads.get(value);
    out.exitUnless(split === undefined ? hasTag(out, value, tag) : out.emit(ops.i32_eq, split.tag, out.i32(tag)));
    return split?.contents.type === "pointer" ? split.contents : pointerOf(out, value);
  },
  load: (out, object, _, node) => load(out, baseOf(out, object), node.imm, node),
  load_element(out, object, index, node) {
    const { address, offset } = elementPlace(out, object, index, node.type);
    return load(out, address, node.imm + offset, node);
  },
  store: (out, object, _, node) => storeWithBarrier(out, baseOf(out, object), node.imm, node),
  store_element(out, object, value, node) {
    const { address, offset } = elementPlace(out, object, node.inputs[1], value.type);
    return storeWithBarrier(out, address, node.imm + offset, node);
  },
  new_object(out, _a, _b, { inputs, aux: site }) {
    const object = allocate(out, partOffset(inputs.length), site);
    for (let part = 0; part < inputs.length; part++) store(out, object, partOffset(part), out.bitsOf(inputs[part]));
    return object;
  },
  call_helper: callHelper,
  call_leaf: callHelper,
};
