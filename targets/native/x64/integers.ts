/** The code of integer operations. */

import { ops } from "../../../jit/ir/ops.ts";
import type { LocatedInstruction, Term } from "../reader.ts";
import { type ArithmeticForms, type Form, forms, type ShiftForms } from "./forms.ts";
import { SCRATCH } from "./machine.ts";
import { Address, Condition, NO_REGISTER, RAX, RDX, type Register } from "./operands.ts";
import { isFolded, isImmediate, type Writer, widthOf } from "./writer.ts";

export type Rule = (w: Writer, instruction: LocatedInstruction) => void;

/** Puts one input into the result's register, and gives the other. Only a commutative operation may be untied. */
export function loadFirst(w: Writer, { op, inputs: [first, second] }: LocatedInstruction, result: Register): Term {
  if (w.registerOf(first) === result) return second;
  // The address of a folded load may need the result's register, so it is read first.
  const swaps = op.commutative && !isImmediate(second) && [result, NO_REGISTER].includes(w.registerOf(second));
  if (!swaps && w.registerOf(second) === result) throw new Error(`${w.fn.name}: ${op.name} must be tied`);
  w.load(result, swaps ? second : first);
  return swaps ? first : second;
}

const arithmetic =
  (operation: ArithmeticForms): Rule =>
  (w, instruction) => {
    const [output] = instruction.outputs;
    const result = w.registerOf(output);
    w.arithmetic(operation, widthOf(output.type), result, loadFirst(w, instruction, result));
  };

/** The operand of a `lea` that adds the two, if there is one. The second may be a folded shift. */
function sumOf(w: Writer, [first, second]: readonly Term[]): Address | undefined {
  const base = w.registerOf(first);
  if (isFolded(second) && (second.op === ops.i32_shl || second.op === ops.i64_shl)) {
    return new Address(w.requiredRegister(first), 0, w.requiredRegister(second.inputs[0]), second.inputs[1].imm);
  }
  if (base === NO_REGISTER) return undefined;
  if (isImmediate(second)) return new Address(base, second.imm);
  const index = w.registerOf(second);
  return index === NO_REGISTER ? undefined : new Address(base, 0, index);
}

const addInPlace = arithmetic(forms.add);

const add: Rule = (w, instruction) => {
  const [output] = instruction.outputs;
  const result = w.registerOf(output);
  const sum = sumOf(w, instruction.inputs);
  if (sum === undefined || (sum.shift === 0 && (sum.base === result || sum.index === result)))
    addInPlace(w, instruction);
  else w.out.emit(forms.lea[widthOf(output.type)], result, sum);
};

const subtractInPlace = arithmetic(forms.sub);

const subtract: Rule = (w, instruction) => {
  const { inputs, outputs } = instruction;
  const [result, first] = [w.registerOf(outputs[0]), w.registerOf(inputs[0])];
  const addend = -inputs[1].imm;
  const isSum = isImmediate(inputs[1]) && addend === (addend | 0) && first !== NO_REGISTER && first !== result;
  if (isSum) w.out.emit(forms.lea[widthOf(outputs[0].type)], result, new Address(first, addend));
  else subtractInPlace(w, instruction);
};

export const multiply: Rule = (w, instruction) => {
  const { inputs, outputs } = instruction;
  const [factor, other] = isImmediate(inputs[0]) ? inputs : [inputs[1], inputs[0]];
  const result = w.registerOf(outputs[0]);
  const width = widthOf(outputs[0].type);
  if (isImmediate(factor)) w.out.emit(forms.imulImmediate[width], result, w.place(other), factor.imm);
  else w.out.emit(forms.imul[width], result, w.place(loadFirst(w, instruction, result)));
};

const shift =
  ({ byImmediate, byCl }: ShiftForms): Rule =>
  (w, { inputs: [value, count], outputs: [output] }) => {
    const result = w.registerOf(output);
    const width = widthOf(output.type);
    if (w.registerOf(value) !== result) w.load(result, value);
    if (isImmediate(count)) w.out.emitImmediate(byImmediate[width], result, count.imm & (width === 0 ? 31 : 63));
    else w.out.emit(byCl[width], result);
  };

const shiftLeftInPlace = shift(forms.shl);

const shiftLeft: Rule = (w, instruction) => {
  const { inputs, outputs } = instruction;
  const [result, value, count] = [w.registerOf(outputs[0]), w.registerOf(inputs[0]), inputs[1].imm];
  if (isImmediate(inputs[1]) && count >= 1 && count <= 3 && value !== NO_REGISTER && value !== result) {
    const scaled = count === 1 ? new Address(value, 0, value) : new Address(NO_REGISTER, 0, value, count);
    w.out.emit(forms.lea[widthOf(outputs[0].type)], result, scaled);
  } else {
    shiftLeftInPlace(w, instruction);
  }
};

/**
 * Leaves the quotient or the remainder of eax by a constant from 2 up where `div` would. It multiplies by the
 * reciprocal, as in Granlund and Montgomery, "Division by Invariant Integers using Multiplication" (1994).
 */
function divideByConstant({ out }: Writer, divisor: number, isSigned: boolean, isRemainder: boolean): void {
  if (!isSigned && (divisor & (divisor - 1)) === 0) {
    if (isRemainder) out.emit(forms.load[0], RDX, RAX);
    if (isRemainder) out.arithmeticImmediate(forms.and, 0, RDX, divisor - 1);
    else out.emitImmediate(forms.shr.byImmediate[0], RAX, 31 - Math.clz32(divisor));
    return;
  }
  const precision = isSigned ? 63 - Math.clz32(divisor - 1) : 64;
  const reciprocal = (1n << BigInt(precision)) / BigInt(divisor) + 1n;
  out.emit(forms.load[0], SCRATCH, RAX);
  out.moveImmediate(RDX, Number(BigInt.asIntN(32, reciprocal)), Number(BigInt.asIntN(32, reciprocal >> 32n)));
  if (isSigned) {
    out.emit(forms.movsx32, RAX, RAX);
    out.emit(forms.imul[1], RDX, RAX);
    out.emitImmediate(forms.sar.byImmediate[1], RDX, precision);
    out.emitImmediate(forms.sar.byImmediate[0], RAX, 31);
    out.emit(forms.sub.toRegister[0], RDX, RAX);
  } else {
    out.emit(forms.load[0], RAX, SCRATCH);
    out.emit(forms.mul[1], RDX);
  }
  if (isRemainder) {
    out.emit(forms.imulImmediate[0], RDX, RDX, -divisor);
    out.emit(forms.add.toRegister[0], RDX, SCRATCH);
  } else {
    out.emit(forms.load[0], RAX, RDX);
  }
}

const divide =
  (isSigned: boolean, isRemainder: boolean): Rule =>
  (w, { inputs: [, divisor] }) => {
    const { out } = w;
    const width = widthOf(divisor.type);
    const isKnownSafe = divisor.op === ops.constant && divisor.imm > 1;
    if (isKnownSafe && width === 0) {
      divideByConstant(w, divisor.imm, isSigned, isRemainder);
      return;
    }
    const register = w.inRegister(divisor);
    const done = out.newLabel();
    if (!isKnownSafe) {
      out.emit(forms.test[width], register, register);
      out.jumpIf(Condition.e, w.trap(isRemainder ? "remainderByZero" : "divideByZero"));
    }
    if (isSigned && !isKnownSafe) {
      // The least integer divided by -1 would raise a signal.
      const byMinusOne = w.later(() => {
        if (isRemainder) w.clear(RDX);
        else out.emit(forms.neg[width], RAX);
        out.jumpIf(Condition.no, done);
        out.jump(w.trap("quotientOverflow"));
      });
      out.arithmeticImmediate(forms.cmp, width, register, -1);
      out.jumpIf(Condition.e, byMinusOne);
    }
    if (isSigned) out.emit(forms.extendIntoRdx[width]);
    else w.clear(RDX);
    out.emit((isSigned ? forms.idiv : forms.div)[width], register);
    out.bind(done);
  };

/** `bsf` and `bsr` give a bit's index, or set the zero flag if there is none. Older processors have no `lzcnt`. */
const countZeros =
  (isLeading: boolean): Rule =>
  (w, { inputs: [input], outputs: [output] }) => {
    const { out } = w;
    const result = w.registerOf(output);
    const width = widthOf(input.type);
    const bits = 32 << width;
    out.emit((isLeading ? forms.bsr : forms.bsf)[width], result, w.place(input));
    out.moveImmediate(SCRATCH, isLeading ? 2 * bits - 1 : bits);
    out.emit(forms.cmov[Condition.e][0], result, SCRATCH);
    if (isLeading) out.arithmeticImmediate(forms.xor, 0, result, bits - 1);
  };

/** One instruction from the input's place to the result's register. */
const direct =
  (form: Form): Rule =>
  (w, { inputs: [input], outputs: [output] }) =>
    w.out.emit(form, w.registerOf(output), w.place(input));

function sized(prefix: "i32" | "i64"): [string, Rule][] {
  const width = widthOf(prefix);
  const rules = {
    add,
    sub: subtract,
    and: arithmetic(forms.and),
    or: arithmetic(forms.or),
    xor: arithmetic(forms.xor),
    mul: multiply,
    div_s: divide(true, false),
    div_u: divide(false, false),
    rem_s: divide(true, true),
    rem_u: divide(false, true),
    shl: shiftLeft,
    shr_s: shift(forms.sar),
    shr_u: shift(forms.shr),
    rotl: shift(forms.rol),
    rotr: shift(forms.ror),
    clz: countZeros(true),
    ctz: countZeros(false),
    popcnt: direct(forms.popcnt[width]),
    extend8_s: direct(forms.movsx8[width]),
    extend16_s: direct(forms.movsx16[width]),
  };
  return Object.entries(rules).map(([name, rule]) => [`${prefix}_${name}`, rule]);
}

export const integerRules: Readonly<Record<string, Rule>> = {
  ...Object.fromEntries([...sized("i32"), ...sized("i64")]),
  i32_from_integral_f64: direct(forms.truncate[1][0]),
  i32_wrap_i64: direct(forms.load[0]),
  i64_extend_i32_u: direct(forms.load[0]),
  i64_extend_i32_s: direct(forms.movsx32),
  i64_extend32_s: direct(forms.movsx32),
};
