/** Comparisons, and what uses the flags that they set. */

import { type Operation, ops } from "../../../jit/ir/ops.ts";
import type { Application, LocatedInstruction, Term } from "../reader.ts";
import { forms } from "./forms.ts";
import { SCRATCH } from "./machine.ts";
import { Condition, type Label, NO_REGISTER, negated } from "./operands.ts";
import { isFloat, isFolded, isImmediate, type Writer, widthOf } from "./writer.ts";

/** Equality of floats needs two flags, since NaN sets the zero flag too. The lowest bit negates these as well. */
const FLOATS_EQUAL = 16;
const FLOATS_DIFFER = 17;

/** A `Condition`, or one of those two. */
export type Flags = number;

/** By the end of the operation's name: the condition, and the condition with the operands exchanged. */
const INTEGER_CONDITIONS: Readonly<Record<string, readonly [Condition, Condition]>> = {
  eq: [Condition.e, Condition.e],
  ne: [Condition.ne, Condition.ne],
  lt_s: [Condition.l, Condition.g],
  gt_s: [Condition.g, Condition.l],
  le_s: [Condition.le, Condition.ge],
  ge_s: [Condition.ge, Condition.le],
  lt_u: [Condition.b, Condition.a],
  gt_u: [Condition.a, Condition.b],
  le_u: [Condition.be, Condition.ae],
  ge_u: [Condition.ae, Condition.be],
};

const relations: string[] = [];

function relationOf({ index, name }: Operation): string {
  relations[index] ??= name.slice("i32_".length);
  return relations[index];
}

/** Sets the flags, and gives the condition under which the term is not zero. */
export function test(w: Writer, term: Term): Flags {
  const { out } = w;
  const width = widthOf(term.type);
  if (isFolded(term) && term.op?.compares) return compare(w, term);
  if (isFolded(term) && (term.op === ops.i32_and || term.op === ops.i64_and)) {
    const [left, right] = ordered(w, term.inputs);
    if (isImmediate(right)) out.emitImmediate(forms.testImmediate[width], w.place(left), right.imm);
    else out.emit(forms.test[width], w.place(right), w.inRegister(left));
  } else {
    const place = w.place(term);
    if (typeof place === "number") out.emit(forms.test[width], place, place);
    else out.arithmeticImmediate(forms.cmp, width, place, 0);
  }
  return Condition.ne;
}

/** An immediate goes second. Failing that, a register goes first. */
function ordered(w: Writer, inputs: readonly Term[]): readonly Term[] {
  const [first, second] = inputs;
  if (isImmediate(second) || (!isImmediate(first) && w.registerOf(second) === NO_REGISTER)) return inputs;
  return w.registerOf(first) === NO_REGISTER ? [second, first] : inputs;
}

function compare(w: Writer, { op, inputs }: Application): Flags {
  if (inputs.length === 1) return negated(test(w, inputs[0]));
  const relation = relationOf(op as Operation);
  const width = widthOf(inputs[0].type);
  if (isFloat(inputs[0].type)) {
    // Only "above" and "above or equal" are false for NaN.
    const [left, right] = relation[0] === "l" ? [inputs[1], inputs[0]] : inputs;
    w.out.emit(forms.ucomis[width], w.inRegister(left), w.place(right));
    if (relation === "eq" || relation === "ne") return relation === "eq" ? FLOATS_EQUAL : FLOATS_DIFFER;
    return relation[1] === "t" ? Condition.a : Condition.ae;
  }
  const [left, right] = ordered(w, inputs);
  const register = w.registerOf(left);
  // Against zero, `test` sets the same flags as `cmp`.
  if (isImmediate(right) && right.imm === 0 && register !== NO_REGISTER) test(w, left);
  else if (isImmediate(right)) w.out.arithmeticImmediate(forms.cmp, width, w.place(left), right.imm);
  else w.arithmetic(forms.cmp, width, w.inRegister(left), right);
  return INTEGER_CONDITIONS[relation][left === inputs[0] ? 0 : 1];
}

export function jumpIf({ out }: Writer, flags: Flags, target: Label): void {
  if (flags === FLOATS_EQUAL) {
    const unordered = out.newLabel();
    out.jumpIf(Condition.p, unordered);
    out.jumpIf(Condition.e, target);
    out.bind(unordered);
  } else if (flags === FLOATS_DIFFER) {
    out.jumpIf(Condition.ne, target);
    out.jumpIf(Condition.p, target);
  } else {
    out.jumpIf(flags, target);
  }
}

/** Gives a comparison's result as 0 or 1. */
export function writeComparison(w: Writer, instruction: LocatedInstruction): void {
  const { out } = w;
  const result = w.registerOf(instruction.outputs[0]);
  const flags = compare(w, instruction);
  if (flags < FLOATS_EQUAL) {
    out.emit(forms.set[flags], result);
  } else {
    const isEqual = flags === FLOATS_EQUAL;
    out.emit(forms.set[isEqual ? Condition.e : Condition.ne], result);
    out.emit(forms.set[isEqual ? Condition.np : Condition.p], SCRATCH);
    out.emit((isEqual ? forms.and : forms.or).toRegister[0], result, SCRATCH);
  }
  out.emit(forms.movzx8, result, result);
}

export function writeSelect(w: Writer, { inputs, outputs: [output] }: LocatedInstruction): void {
  const { out } = w;
  const result = w.registerOf(output);
  const width = widthOf(output.type);
  const holds = test(w, inputs[2]);
  const keepsFirst = w.registerOf(inputs[0]) === result;
  const [kept, other, flags] = keepsFirst ? [inputs[0], inputs[1], negated(holds)] : [inputs[1], inputs[0], holds];
  // A folded load must happen, and may trap, whichever input is chosen.
  const place = isFolded(other) ? w.inRegister(other) : w.place(other);
  w.load(result, kept);
  if (!isFloat(output.type) && flags < FLOATS_EQUAL) {
    out.emit(forms.cmov[flags][width], result, place);
  } else {
    const done = out.newLabel();
    jumpIf(w, negated(flags), done);
    w.loadPlace(result, place, width);
    out.bind(done);
  }
}
