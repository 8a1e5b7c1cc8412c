/** Local rewrites: what a node is equal to, judging by its inputs alone. The lifter and `simplify` both apply them. */

import { isInt32, Special } from "../../vm/heap/values.ts";
import { constantValue, type Graph, type Node } from "../ir/graph.ts";
import { allOps, type Operation, type OpName, ops } from "../ir/ops.ts";
import { checkedKind, type Kind, kindOf, Primitive, specialConstant, unboxed } from "../values/kinds.ts";

export interface Emitter {
  readonly graph: Graph;
  /** Adds a pure operation before the node being folded. */
  emit(op: Operation, inputs: Node[]): Node;
}

/** Gives an equal node, or undefined. It may also change the node in place. */
type Rule = (node: Node, out: Emitter) => Node | undefined;

export function fold(node: Node, out: Emitter): Node | undefined {
  const { op, inputs } = node;
  if (op.compute !== undefined && inputs[0].isConstant && (inputs.length === 1 || inputs[1].isConstant)) {
    const value = op.compute(constantValue(inputs[0]), constantValue(inputs[inputs.length - 1]));
    if (value !== undefined) return node.type === "f64" ? out.graph.f64(value) : out.graph.constant("i32", value);
  }
  if (op.commutative && inputs[0].isConstant) inputs.reverse();
  return rulesByIndex[op.index]?.(node, out);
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
  (node, { graph }) => {
    const kind = kindOf(node.inputs[0]);
    return kind === undefined ? undefined : graph.i32(Number(holds(kind, node)));
  };

const unboxIf =
  (fits: (kind: Kind, node: Node) => boolean): Rule =>
  (node, { graph }) => {
    const kind = kindOf(node.inputs[0]);
    return kind !== undefined && fits(kind, node) ? unboxed(graph, node.inputs[0]) : undefined;
  };

const neutral =
  (element: number): Rule =>
  ({ inputs: [a, b] }) =>
    b.isConstant && b.imm === element ? a : undefined;

const compareIntegers =
  (op: Operation): Rule =>
  ({ inputs }, out) => {
    const a = asInteger(out.graph, inputs[0]);
    const b = a && asInteger(out.graph, inputs[1]);
    return a && b && out.emit(op, [a, b]);
  };

const guard =
  (opposite: Operation, passesOnZero: boolean): Rule =>
  (node, out) => {
    const [condition] = node.inputs;
    // A guard gives no value, so any node can stand for one that is dropped.
    if (condition.isConstant) return (condition.imm === 0) === passesOnZero ? condition : undefined;
    if (condition.op !== ops.i32_eqz) return undefined;
    node.op = opposite;
    node.inputs[0] = condition.inputs[0];
    return fold(node, out);
  };

const constantIndex: Rule = (node) => {
  const index = node.inputs[1];
  if (!index.isConstant || index.imm < 0 || index.imm > 2 ** 20) return undefined;
  const isLoad = node.op === ops.load_element;
  node.imm += index.imm * ((isLoad ? node : node.inputs[2]).type === "tagged" ? 8 : 4);
  node.op = isLoad ? ops.load : ops.store;
  node.inputs.splice(1, 1);
  return undefined;
};

function isNeverNegative({ op, inputs }: Node): boolean {
  if (op === ops.i32_and) return inputs[1].isConstant && inputs[1].imm >= 0;
  return op === ops.i32_shr_u && inputs[1].isConstant && (inputs[1].imm & 31) !== 0;
}

const wrappingOps = new Map([
  [ops.f64_add, ops.i32_add],
  [ops.f64_sub, ops.i32_sub],
  [ops.f64_mul, ops.i32_mul],
]);
const MAX_TRUNCATION_DEPTH = 6;

/** A bound on the magnitude of a number that is known to be whole and free of rounding; otherwise infinity. */
function wholeMagnitude(node: Node, depth: number): number {
  if (node.isConstant) return Number.isInteger(constantValue(node)) ? Math.abs(constantValue(node)) : Infinity;
  if (node.op === ops.f64_convert_i32_s) return 2 ** 31;
  if (node.op === ops.f64_convert_i32_u) return 2 ** 32;
  if (depth === MAX_TRUNCATION_DEPTH || !wrappingOps.has(node.op)) return Infinity;
  const [a, b] = node.inputs.map((input) => wholeMagnitude(input, depth + 1));
  const bound = node.op === ops.f64_mul ? a * b : a + b;
  return bound < 2 ** 53 ? bound : Infinity;
}

/** Exact arithmetic on whole numbers has the same low 32 bits as wrapping arithmetic. */
function lowBits(node: Node, out: Emitter): Node {
  if (node.isConstant) return out.graph.i32(constantValue(node));
  const op = wrappingOps.get(node.op);
  return op === undefined ? node.inputs[0] : out.emit(op, [lowBits(node.inputs[0], out), lowBits(node.inputs[1], out)]);
}

const rules: Partial<Record<OpName, Rule>> = {
  box_number: ({ inputs: [value] }, { graph }) => {
    if (value.isConstant) return graph.constant("tagged", value.imm, value.aux);
    return value.op === ops.check_number ? value.inputs[0] : undefined;
  },
  box_boolean: ({ inputs: [value] }, { graph }) =>
    value.isConstant ? specialConstant(graph, value.imm === 0 ? Special.false : Special.true) : undefined,
  box_object: ({ inputs: [value], imm: tag }, { graph }) => {
    if (value.isConstant) return graph.constant("tagged", value.imm, tag);
    return checkedKind(value) === tag ? value.inputs[0] : undefined;
  },
  is_number: testKind((kind) => kind === Primitive.number),
  has_tag: testKind((kind, test) => kind === test.imm),
  is_truthy: ({ inputs: [value] }, { graph }) => {
    const kind = kindOf(value);
    if (kind === Primitive.boolean) return unboxed(graph, value);
    return kind === undefined ? undefined : graph.i32(Number(kind !== Primitive.nil));
  },
  cast_number: unboxIf((kind) => kind === Primitive.number),
  cast_object: unboxIf((kind) => kind < 0),
  check_number: unboxIf((kind) => kind === Primitive.number),
  check_object: unboxIf((kind, check) => kind === check.imm),
  check_int: ({ inputs: [value] }, { graph }) => asInteger(graph, value),
  check_truncate: ({ inputs: [value] }, out) =>
    value.isConstant || wholeMagnitude(value, 0) < Infinity ? lowBits(value, out) : undefined,
  check_bounds: ({ inputs: [index, length] }) =>
    index.isConstant && length.isConstant && index.imm >>> 0 < length.imm ? index : undefined,
  check_remainder: ({ inputs: [a, b] }, { graph }) =>
    a.isConstant && b.isConstant ? graph.f64(constantValue(a) % constantValue(b)) : undefined,
  checked_add: neutral(0),
  checked_sub: neutral(0),
  checked_mul: neutral(1),
  load_element: constantIndex,
  store_element: constantIndex,
  guard: guard(ops.guard_not, false),
  guard_not: guard(ops.guard, true),

  i64_eq: ({ inputs: [a, b] }, out) => {
    if (a === b || (a.isConstant && b.isConstant)) return out.graph.i32(Number(a.imm === b.imm && a.aux === b.aux));
    const [left, right] = [kindOf(a), kindOf(b)];
    if (left === undefined || right === undefined) return undefined;
    if (left !== right) return out.graph.i32(0);
    return left === Primitive.number ? undefined : out.emit(ops.i32_eq, [unboxed(out.graph, a), unboxed(out.graph, b)]);
  },
  i32_eqz: ({ inputs: [value] }) =>
    value.op === ops.i32_eqz && value.inputs[0].op.compares ? value.inputs[0] : undefined,
  i32_add: neutral(0),
  i32_sub: neutral(0),
  i32_and: neutral(-1),
  i32_or: neutral(0),
  i32_xor: neutral(0),
  i32_shl: neutral(0),
  i32_shr_s: neutral(0),
  i32_shr_u: neutral(0),
  f64_eq: compareIntegers(ops.i32_eq),
  f64_lt: compareIntegers(ops.i32_lt_s),
  f64_le: compareIntegers(ops.i32_le_s),
  f64_gt: compareIntegers(ops.i32_gt_s),
  f64_ge: compareIntegers(ops.i32_ge_s),
  f64_floor: ({ inputs: [value] }) => (value.op === ops.f64_convert_i32_s ? value : undefined),
  f64_div: ({ inputs: [a, b] }, out) => {
    const exponent = exponentOf(b);
    return exponent === undefined ? undefined : out.emit(ops.f64_mul, [a, out.graph.f64(2 ** -exponent)]);
  },
  f64_convert_i32_u: ({ inputs: [value] }, out) =>
    isNeverNegative(value) ? out.emit(ops.f64_convert_i32_s, [value]) : undefined,
};

const rulesByIndex = allOps.map(({ name }) => rules[name]);
