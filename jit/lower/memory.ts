/**
 * Accesses, allocations and calls as machine operations. An address computed from a pointer is a plain integer that
 * the collector does not update, so each is used at once, with no safepoint in between.
 */

import { ARGUMENTS, CARD_SHIFT, CARDS, RESULT } from "../../vm/heap/layout.ts";
import { isObjectTag } from "../../vm/heap/values.ts";
import { resolve } from "../ir/edit.ts";
import type { Node } from "../ir/graph.ts";
import { type OpName, ops } from "../ir/ops.ts";
import { MAX_DIRECT_ARGUMENTS } from "../target.ts";
import { isLoad } from "../values/alias.ts";
import type { Kind } from "../values/kinds.ts";
import { partOffset } from "../values/object-parts.ts";
import type { Output } from "./output.ts";
import { isNumberTag, type Lowering, tagOf } from "./values.ts";

/** A tagged value, loaded as a double and as its tag. */
export interface SplitLoad {
  readonly bits: Node;
  readonly tag: Node;
}

export interface MemoryOutput extends Output {
  /** Of the current block. */
  readonly numericLoads: ReadonlySet<Node>;
  readonly splitLoads: Map<Node, SplitLoad>;
  /** The allocation since which this block has had no safepoint, and the objects in it. */
  fresh: { readonly allocation: Node; readonly objects: Set<Node> } | undefined;
  /** These two take an input of the node being lowered, by its index. */
  kindOfInput(index: number): Kind | undefined;
  /** The unboxed form of a number, or else the input itself. */
  bitsOfInput(index: number): Node;
}

/** Objects made one after another share an allocation of at most this size. */
const MAX_JOINED_BYTES = 4096;
const TAG_OFFSET = 4;

/**
 * The loads among these nodes that are checked to be numbers before the next safepoint. They can go straight to a float
 * register: until the check, no collection can miss a reference there.
 */
export function findNumericLoads(nodes: readonly Node[]): Set<Node> {
  const numeric = new Set<Node>();
  const recent = new Set<Node>();
  for (const node of nodes) {
    if (isLoad(node)) recent.add(node);
    else if (node.op.safepoint) recent.clear();
    else if (node.op === ops.check_number && recent.has(node.inputs[0])) numeric.add(node.inputs[0]);
  }
  return numeric;
}

function load(out: MemoryOutput, address: Node, node: Node): Node {
  const { type, imm } = node;
  if (!out.numericLoads.has(node))
    return out.emitAs(type, type === "tagged" ? ops.i64_load : ops.i32_load, [address], imm);
  const bits = out.emitAs("f64", ops.f64_load, [address], imm);
  out.splitLoads.set(node, { bits, tag: out.emitAs("i32", ops.i32_load, [address], imm + TAG_OFFSET) });
  return out.emitAs("tagged", ops.i64_reinterpret_f64, [bits]);
}

function store(out: Output, address: Node, offset: number, value: Node): void {
  const op = value.type === "tagged" ? ops.i64_store : value.type === "f64" ? ops.f64_store : ops.i32_store;
  out.emitAs("void", op, [address, value], offset);
}

function baseOf(out: Output, object: Node): Node {
  return object.isConstant ? out.i32(object.imm) : object;
}

function elementAddress(out: Output, [object, index]: Node[], type: Node["type"]): Node {
  const shift = type === "tagged" ? 3 : 2;
  const known = resolve(index);
  const offset = known.isConstant ? out.i32(known.imm << shift) : out.emit(ops.i32_shl, index, out.i32(shift));
  return out.emit(ops.i32_add, object, offset);
}

/** Globals are roots and fresh objects are young, so neither needs the write barrier. */
function storeWithBarrier(out: MemoryOutput, address: Node, { inputs, imm: offset }: Node): undefined {
  const [object] = inputs;
  const last = inputs.length - 1;
  store(out, address, offset, out.bitsOfInput(last));
  const kind = out.kindOfInput(last);
  const mayRefer = inputs[last].type !== "i32" && !inputs[last].isConstant && (kind === undefined || isObjectTag(kind));
  if (!mayRefer || (object.isConstant && object.imm === 0) || out.fresh?.objects.has(resolve(object))) return;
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

const callHelper: Lowering<MemoryOutput> = (out, { inputs, imm, aux }) => {
  for (let i = 0; i < inputs.length; i++) store(out, out.i32(0), ARGUMENTS + 8 * i, out.bitsOfInput(i));
  out.emitAs("void", ops.call_runtime, [], imm, aux);
  out.fresh = undefined;
  return out.emitAs("tagged", ops.i64_load, [out.i32(0)], RESULT);
};

/** `first` is the index of the closure among the inputs. */
const callMethod =
  (first: number): Lowering<MemoryOutput> =>
  (out, { op, inputs, imm, aux }) => {
    const direct = first + 1 + MAX_DIRECT_ARGUMENTS;
    for (let i = direct; i < inputs.length; i++) store(out, out.i32(0), ARGUMENTS + 8 * (i - first), inputs[i]);
    out.fresh = undefined;
    return out.emitAs("tagged", op, inputs.slice(0, direct), imm, aux);
  };

export const memoryLowerings: Partial<Record<OpName, Lowering<MemoryOutput>>> = {
  check_number(out, { inputs: [value] }) {
    const split = out.splitLoads.get(value);
    out.exitUnless(isNumberTag(out, split?.tag ?? tagOf(out, value)));
    return split?.bits ?? out.emit(ops.f64_reinterpret_i64, value);
  },
  load: (out, node) => load(out, baseOf(out, node.inputs[0]), node),
  load_element: (out, node) => load(out, elementAddress(out, node.inputs, node.type), node),
  store: (out, node) => storeWithBarrier(out, baseOf(out, node.inputs[0]), node),
  store_element: (out, node) => storeWithBarrier(out, elementAddress(out, node.inputs, node.inputs[2].type), node),
  new_object(out, { inputs, aux: site }) {
    const object = allocate(out, partOffset(inputs.length), site);
    for (let part = 0; part < inputs.length; part++) store(out, object, partOffset(part), out.bitsOfInput(part));
    return object;
  },
  call_helper: callHelper,
  call_leaf: callHelper,
  call: callMethod(0),
  call_dynamic: callMethod(1),
};
