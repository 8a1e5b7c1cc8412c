/** Local rewrites: what a node is equal to, judging by its inputs. The lifter and `simplify` both apply them. */

import { isInt32, Special } from "../../vm/heap/values.ts";
import { constantValue, type Graph, type Node } from "../ir/graph.ts";
import { allOps, type Operation, type OpName, ops } from "../ir/ops.ts";
import { checkedKind, type Kind, kindOf, Primitive, specialConstant, unboxed } from "../values/kinds.ts";

export interface Emitter {
  readonly graph: Graph;
  /** Adds a pure operation before the node being folded. */
  emit(op: Operation, inputs: Node[]): Node;
  /** What a tagged value is known to hold there. */
  kindOf(value: Node): Kind | undefined;
}

/** Gives an equal node, or undefined. It may also change the node in place. `a` and `b` are its first and last input. */
type Rule = (a: Node, b: Node, out: Emitter, node: Node) => Node | undefined;

export function fold(node: Node, out: Emitter): Node | undefined {
  const { op, inputs } = node;
  const count = inputs.length;
  if (count === 0) return undefined;
  const a = inputs[0];
  const b = inputs[count - 1];
  const rule = rulesByIndex[op.index];
  if (!a.isConstant) return rule?.(a, b, out, node);
  if (b.isConstant && op.compute !== undefined) {
    const value = op.compute(constantValue(a), constantValue(b));
    if (value !== undefined) return node.type === "f64" ? out.graph.f64(value) : out.graph.i32(value);
  }
  if (!op.commutative) return rule?.(a, b, out, node);
  inputs.reverse();
  return rule?.(b, a, out, node);
}

/** The `i32` that an `f64` is known to equal. */
export function asInteger(graph: Graph, node: Node): Node | undefined {
  if (node.op === ops.f64_convert_i32_s) return node.inputs[0];
  return node.isConstant && isInt32(constantValue(node)) ? graph.i32(constantValue(node)) : undefined;
}

/** The exponent of a constant that is a power of two. */
export function exponentOf(node: Node): number | undefined {
  if (!node.isConstant) return undefined;
  const exponent = Math.round(Math.log2(constantValue(node)));
  return Math.abs(exponent) < 1000 && 2 ** exponent === constantValue(node) ? exponent : undefined;
}

const testKind =
  (holds: (kind: Kind, test: Node) => boolean): Rule =>
  (value, _, out, node) => {
    const kind = out.kindOf(value);
    return kind === undefined ? undefined : out.graph.i32(Number(holds(kind, node)));
  };

const unboxIf =
  (fits: (kind: Kind, node: Node) => boolean): Rule =>
  (value, _, out, node) => {
    const kind = kindOf(value);
    return kind !== undefined && fits(kind, node) ? unboxed(out.graph, value) : undefined;
  };

const neutral =
  (element: number): Rule =>
  (a, b) =>
    b.isConstant && b.imm === element ? a : undefined;

const compareIntegers =
  (op: Operation): Rule =>
  (a, b, out) => {
    if (a.op !== ops.f64_convert_i32_s && b.op !== ops.f64_convert_i32_s) return undefined;
    const left = asInteger(out.graph, a);
    const right = asInteger(out.graph, b);
    return left && right && out.emit(op, [left, right]);
  };

const guard =
  (opposite: Operation, passesOnZero: boolean): Rule =>
  (condition, _, out, node) => {
    // A guard gives no value, so any node can stand for one that is dropped.
    if (condition.isConstant) return (condition.imm === 0) === passesOnZero ? condition : undefined;
    if (condition.op !== ops.i32_eqz) return undefined;
    node.op = opposite;
    node.inputs[0] = condition.inputs[0];
    return fold(node, out);
  };

const constantIndex: Rule = (_object, stored, _out, node) => {
  const index = node.inputs[1];
  if (!index.isConstant || index.imm < 0 || index.imm > 2 ** 20) return undefined;
  const isLoad = node.op === ops.load_element;
  node.imm += index.imm * ((isLoad ? node : stored).type === "tagged" ? 8 : 4);
  node.op = isLoad ? ops.load : ops.store;
  node.inputs = isLoad ? [node.inputs[0]] : [node.inputs[0], stored];
  return undefined;
};

function isNeverNegative({ op, inputs }: Node): boolean {
  if (op === ops.i32_and) return inputs[1].isConstant && inputs[1].imm >= 0;
  return op === ops.i32_shr_u && inputs[1].isConstant && (inputs[1].imm & 31) !== 0;
}

function asRotation(right: Node, left: Node, out: Emitter): Node | undefined {
  if (right.op !== ops.i32_shr_u || left.op !== ops.i32_shl || right.inputs[0] !== left.inputs[0]) return undefined;
  const [by, back] = [right.inputs[1], left.inputs[1]];
  const isWhole = by.isConstant && back.isConstant && (by.imm + back.imm) % 32 === 0;
  return isWhole ? out.emit(ops.i32_rotr, [right.inputs[0], by]) : undefined;
}

const wrappingOps = new Map([
  [ops.f64_add, ops.i32_add],
  [ops.f64_sub, ops.i32_sub],
  [ops.f64_mul, ops.i32_mul],
  [ops.speculative_add, ops.i32_add],
  [ops.speculative_sub, ops.i32_sub],
  [ops.speculative_mul, ops.i32_mul],
]);
const MAX_TRUNCATION_DEPTH = 7;

/** A bound on the magnitude of a number that is known to be whole and free of rounding; otherwise infinity. */
function wholeMagnitude(node: Node, depth: number): number {
  if (node.isConstant) return Number.isInteger(constantValue(node)) ? Math.abs(constantValue(node)) : Infinity;
  if (node.op === ops.f64_convert_i32_s) return 2 ** 31;
  if (node.op === ops.f64_convert_i32_u) return 2 ** 32;
  if (depth === MAX_TRUNCATION_DEPTH || !wrappingOps.has(node.op)) return Infinity;
  const a = wholeMagnitude(node.inputs[0], depth + 1);
  const b = wholeMagnitude(node.inputs[1], depth + 1);
  const bound = wrappingOps.get(node.op) === ops.i32_mul ? a * b : a + b;
  return bound < 2 ** 53 ? bound : Infinity;
}

/** Exact arithmetic on whole numbers has the same low 32 bits as wrapping arithmetic. */
function lowBits(node: Node, out: Emitter): Node {
  if (node.isConstant) return out.graph.i32(constantValue(node));
  const op = wrappingOps.get(node.op);
  return op === undefined ? node.inputs[0] : out.emit(op, [lowBits(node.inputs[0], out), lowBits(node.inputs[1], out)]);
}

const rules: Partial<Record<OpName, Rule>> = {
  copy: (value, _, _out, { type }) => (value.type === type ? value : undefined),
  box_number: (value, _, { graph }) => {
    if (value.isConstant) return graph.constant("tagged", value.imm, value.aux);
    return value.op === ops.check_number ? value.inputs[0] : undefined;
  },
  box_boolean: (value, _, { graph }) =>
    value.isConstant ? specialConstant(graph, value.imm === 0 ? Special.false : Special.true) : undefined,
  box_object: (value, _, { graph }, { imm: tag }) => {
    if (value.isConstant) return graph.constant("tagged", value.imm, tag);
    return checkedKind(value) === tag ? value.inputs[0] : undefined;
  },
  is_number: testKind((kind) => kind === Primitive.number),
  has_tag: testKind((kind, test) => kind === test.imm),
  is_truthy: (value, _, out) => {
    const kind = out.kindOf(value);
    if (kind === Primitive.boolean) return unboxed(out.graph, value);
    return kind === undefined ? undefined : out.graph.i32(Number(kind !== Primitive.nil));
  },
  cast_number: unboxIf((kind) => kind === Primitive.number),
  cast_object: unboxIf((kind) => kind < 0),
  check_number: unboxIf((kind) => kind === Primitive.number),
  check_object: unboxIf((kind, check) => kind === check.imm),
  check_int: (value, _, { graph }) => asInteger(graph, value),
  check_truncate: (value, _, out) =>
    value.isConstant || wholeMagnitude(value, 0) < Infinity ? lowBits(value, out) : undefined,
  check_bounds: (index, length) =>
    index.isConstant && length.isConstant && index.imm >>> 0 < length.imm ? index : undefined,
  check_remainder: (a, b, { graph }) =>
    a.isConstant && b.isConstant ? graph.f64(constantValue(a) % constantValue(b)) : undefined,
  checked_add: neutral(0),
  checked_sub: neutral(0),
  checked_mul: neutral(1),
  load_element: constantIndex,
  store_element: constantIndex,
  guard: guard(ops.guard_not, false),
  guard_not: guard(ops.guard, true),

  i64_eq: (a, b, out) => {
    if (a === b || (a.isConstant && b.isConstant)) return out.graph.i32(Number(a.imm === b.imm && a.aux === b.aux));
    const left = out.kindOf(a);
    const right = out.kindOf(b);
    if (left === undefined || right === undefined) return undefined;
    if (left !== right) return out.graph.i32(0);
    if (left === Primitive.number || kindOf(a) === undefined || kindOf(b) === undefined) return undefined;
    return out.emit(ops.i32_eq, [unboxed(out.graph, a), unboxed(out.graph, b)]);
  },
  i32_eqz: (value) => (value.op === ops.i32_eqz && value.inputs[0].op.compares ? value.inputs[0] : undefined),
  i32_add: neutral(0),
  i32_sub: (a, b) => {
    if (b.isConstant) return b.imm === 0 ? a : undefined;
    return (a.op === ops.checked_add || a.op === ops.i32_add) && a.inputs[0] === b ? a.inputs[1] : undefined;
  },
  i32_and: neutral(-1),
  i32_or: (a, b, out) => (b.isConstant && b.imm === 0 ? a : (asRotation(a, b, out) ?? asRotation(b, a, out))),
  i32_xor: neutral(0),
  i32_shl: neutral(0),
  i32_shr_s: neutral(0),
  i32_shr_u: neutral(0),
  f64_eq: compareIntegers(ops.i32_eq),
  f64_lt: compareIntegers(ops.i32_lt_s),
  f64_le: compareIntegers(ops.i32_le_s),
  f64_gt: compareIntegers(ops.i32_gt_s),
  f64_ge: compareIntegers(ops.i32_ge_s),
  speculative_eq: compareIntegers(ops.i32_eq),
  speculative_lt: compareIntegers(ops.i32_lt_s),
  speculative_le: compareIntegers(ops.i32_le_s),
  speculative_gt: compareIntegers(ops.i32_gt_s),
  speculative_ge: compareIntegers(ops.i32_ge_s),
  f64_floor: (value) => (value.op === ops.f64_convert_i32_s ? value : undefined),
  f64_div: (a, b, out) => {
    const exponent = exponentOf(b);
    return exponent === undefined ? undefined : out.emit(ops.f64_mul, [a, out.graph.f64(2 ** -exponent)]);
  },
  f64_convert_i32_u: (value, _, out) => (isNeverNegative(value) ? out.emit(ops.f64_convert_i32_s, [value]) : undefined),
};

const rulesByIndex = allOps.map(({ name }) => rules[name]);
