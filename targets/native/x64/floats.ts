/** The code of floating-point operations and conversions, in SSE. */

import { allOps } from "../../../jit/ir/ops.ts";
import type { Term } from "../reader.ts";
import { type ByWidth, type Form, forms, type Width } from "./forms.ts";
import { loadFirst, type Rule } from "./integers.ts";
import { FLOAT_SCRATCH, SCRATCH } from "./machine.ts";
import { type Address, Condition, type Label, type Register, XMM0 } from "./operands.ts";
import { type Writer, widthOf } from "./writer.ts";

const SIGN = 1 << 31;
/** The immediates of `roundsd`. They also suppress the precision exception. */
const ROUNDING = { nearest: 8, floor: 9, ceil: 10, trunc: 11 };

const signBit = (w: Writer, width: Width): Address => (width === 0 ? w.literal(SIGN, 0) : w.literal(0, SIGN));
const otherBits = (w: Writer, width: Width): Address => (width === 0 ? w.literal(~SIGN, 0) : w.literal(-1, ~SIGN));
const minusTwoTo63 = (w: Writer, width: Width): Address =>
  width === 0 ? w.literal(0xdf000000 | 0, 0) : w.literal(0, 0xc3e00000 | 0);

const binary =
  (form: ByWidth<Form>): Rule =>
  (w, instruction) => {
    const [output] = instruction.outputs;
    const result = w.registerOf(output);
    w.out.emit(form[widthOf(output.type)], result, w.place(loadFirst(w, instruction, result)));
  };

/** Works on a copy in the result's register, since these instructions also wait for what that held before. */
const unary =
  (write: (w: Writer, result: Register, width: Width) => void): Rule =>
  (w, { inputs: [input], outputs: [output] }) => {
    w.load(w.registerOf(output), input);
    write(w, w.registerOf(output), widthOf(input.type));
  };

/** `minsd` and `maxsd` give their second operand for NaN and for two zeros, so those cases go out of line. */
const extremum =
  (form: ByWidth<Form>, joinZeros: Form): Rule =>
  (w, instruction) => {
    const { out } = w;
    const [output] = instruction.outputs;
    const [result, width] = [w.registerOf(output), widthOf(output.type)];
    const other = w.inRegister(loadFirst(w, instruction, result));
    const done = out.newLabel();
    const instead = (special: Form): Label =>
      w.later(() => {
        out.emit(special, result, other);
        out.jump(done);
      });
    out.emit(forms.ucomis[width], result, other);
    out.jumpIf(Condition.p, instead(forms.addFloat[width]));
    out.jumpIf(Condition.e, instead(joinZeros));
    out.emit(form[width], result, other);
    out.bind(done);
  };

const copySign: Rule = (w, { inputs: [magnitude, sign], outputs: [output] }) => {
  const result = w.registerOf(output);
  w.load(FLOAT_SCRATCH, sign);
  w.load(result, magnitude);
  w.out.emit(forms.xorps, FLOAT_SCRATCH, result);
  w.out.emit(forms.andps, FLOAT_SCRATCH, signBit(w, widthOf(output.type)));
  w.out.emit(forms.xorps, result, FLOAT_SCRATCH);
};

const convert: Rule = (w, { op, inputs: [input], outputs: [output] }) => {
  const { out } = w;
  const result = w.registerOf(output);
  const [floatWidth, width] = [widthOf(output.type), widthOf(input.type)];
  const fromWidth = forms.convert[floatWidth];
  w.clear(result);
  if (op.name.endsWith("_s")) {
    out.emit(fromWidth[width], result, w.place(input));
  } else if (width === 0) {
    out.emit(forms.load[0], SCRATCH, w.place(input));
    out.emit(fromWidth[1], result, SCRATCH);
  } else {
    const [done, even] = [out.newLabel(), out.newLabel()];
    // Converts half of it, keeping the lowest bit so that it rounds the same way.
    const large = w.later(() => {
      out.emitImmediate(forms.shr.byImmediate[1], SCRATCH, 1);
      out.jumpIf(Condition.ae, even);
      out.arithmeticImmediate(forms.or, 1, SCRATCH, 1);
      out.bind(even);
      out.emit(fromWidth[1], result, SCRATCH);
      out.emit(forms.addFloat[floatWidth], result, result);
      out.jump(done);
    });
    w.load(SCRATCH, input);
    out.emit(forms.test[1], SCRATCH, SCRATCH);
    out.jumpIf(Condition.s, large);
    out.emit(fromWidth[1], result, SCRATCH);
    out.bind(done);
  }
};

/** Gives 0 for NaN, and otherwise the end of the range that has the sign of `value`. */
function saturate(w: Writer, value: Register, floatWidth: Width, output: Term, isSigned: boolean, done: Label): void {
  const { out } = w;
  const result = w.registerOf(output);
  const isWide = widthOf(output.type) === 1;
  w.clear(result);
  out.emit(forms.ucomis[floatWidth], value, w.literal(0, 0));
  out.jumpIf(Condition.p, done);
  if (isSigned) out.moveImmediate(result, isWide ? 0 : SIGN, isWide ? SIGN : 0);
  out.jumpIf(Condition.b, done);
  const top = isSigned ? ~SIGN : -1;
  out.moveImmediate(result, isWide ? -1 : top, isWide ? top : 0);
  out.jump(done);
}

/** The processor converts to a signed 64-bit integer, and gives the least one if the float is out of that range. */
const truncate: Rule = (w, { op, inputs: [input], outputs: [output] }) => {
  const { out } = w;
  const result = w.registerOf(output);
  const floatWidth = widthOf(input.type);
  const toInteger = forms.truncate[floatWidth][1];
  const isSigned = op.name.endsWith("_s");
  const done = out.newLabel();
  const value = w.inRegister(input);
  const outOfRange = (withSign: Register): Label =>
    op.effect === "traps"
      ? w.trap("floatOverflow")
      : w.later(() => saturate(w, withSign, floatWidth, output, isSigned, done));

  out.emit(toInteger, result, value);
  if (widthOf(output.type) === 0) {
    out.emit(isSigned ? forms.movsx32 : forms.load[0], SCRATCH, result);
    out.emit(forms.cmp.toRegister[1], result, SCRATCH);
    out.jumpIf(Condition.ne, outOfRange(value));
    if (isSigned) out.emit(forms.load[0], result, result);
  } else if (isSigned) {
    const least = w.later(() => {
      out.emit(forms.ucomis[floatWidth], value, minusTwoTo63(w, floatWidth));
      const failure = outOfRange(value);
      out.jumpIf(Condition.p, failure);
      out.jumpIf(Condition.ne, failure);
      out.jump(done);
    });
    out.arithmeticImmediate(forms.cmp, 1, result, 1);
    out.jumpIf(Condition.o, least);
  } else {
    const large = w.later(() => {
      w.loadPlace(FLOAT_SCRATCH, value, floatWidth);
      out.emit(forms.addFloat[floatWidth], FLOAT_SCRATCH, minusTwoTo63(w, floatWidth));
      out.emit(toInteger, result, FLOAT_SCRATCH);
      out.emit(forms.test[1], result, result);
      out.jumpIf(Condition.s, outOfRange(FLOAT_SCRATCH));
      out.emit(forms.or.toRegister[1], result, signBit(w, 1));
      out.jump(done);
    });
    out.emit(forms.test[1], result, result);
    out.jumpIf(Condition.s, large);
  }
  out.bind(done);
};

const reinterpret: Rule = (w, { inputs: [input], outputs: [output] }) => {
  const [result, width] = [w.registerOf(output), widthOf(output.type)];
  const place = w.place(input);
  if (typeof place !== "number") w.loadPlace(result, place, width);
  else if (result >= XMM0) w.out.emit(forms.toFloatBits[width], result, place);
  else w.out.emit(forms.fromFloatBits[width], result, place);
};

const sameForBothWidths: Readonly<Record<string, Rule>> = {
  add: binary(forms.addFloat),
  sub: binary(forms.subFloat),
  mul: binary(forms.mulFloat),
  div: binary(forms.divFloat),
  min: extremum(forms.min, forms.orps),
  max: extremum(forms.max, forms.andps),
  copysign: copySign,
  abs: unary((w, result, width) => w.out.emit(forms.andps, result, otherBits(w, width))),
  neg: unary((w, result, width) => w.out.emit(forms.xorps, result, signBit(w, width))),
  sqrt: unary(({ out }, result, width) => out.emit(forms.sqrt[width], result, result)),
  ...Object.fromEntries(
    Object.entries(ROUNDING).map(([name, mode]) => [
      name,
      unary(({ out }, result, width) => out.emit(forms.round[width], result, result, mode)),
    ]),
  ),
};

const matching = (pattern: RegExp, rule: Rule): [string, Rule][] =>
  allOps.filter(({ name }) => pattern.test(name)).map(({ name }) => [name, rule]);

export const floatRules: Readonly<Record<string, Rule>> = {
  ...Object.fromEntries([
    ...Object.entries(sameForBothWidths).flatMap(([name, rule]) =>
      [`f32_${name}`, `f64_${name}`].map((key) => [key, rule]),
    ),
    ...matching(/^f\d+_convert_/, convert),
    ...matching(/^i\d+_trunc_/, truncate),
    ...matching(/_reinterpret_/, reinterpret),
  ]),
  f32_demote_f64: unary(({ out }, result) => out.emit(forms.demote, result, result)),
  f64_promote_f32: unary(({ out }, result) => out.emit(forms.promote, result, result)),
};
