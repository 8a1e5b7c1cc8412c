/** The code of loads and stores. None checks its address: see mapped-memory.ts. */

import { allOps, type Operation } from "../../../jit/ir/ops.ts";
import type { ValueType } from "../../../jit/ir/types.ts";
import { type Form, forms } from "./forms.ts";
import type { Rule } from "./integers.ts";
import { isFloat, isImmediate, widthOf } from "./writer.ts";

function loadForm({ name, bytes, result }: Operation): Form {
  const width = widthOf(result as ValueType);
  if (isFloat(result as ValueType)) return forms.loadFloat[width];
  if (name.endsWith("_s")) return bytes === 4 ? forms.movsx32 : (bytes === 1 ? forms.movsx8 : forms.movsx16)[width];
  if (bytes < 4) return bytes === 1 ? forms.movzx8 : forms.movzx16;
  return forms.load[bytes === 8 ? 1 : 0];
}

function load(op: Operation): Rule {
  const form = loadForm(op);
  return (w, { inputs, outputs, imm }) => w.out.emit(form, w.registerOf(outputs[0]), w.memoryAt(inputs[0], imm));
}

/** By the number of bytes: the forms that store a register and an immediate. */
const NARROW_STORES: Readonly<Record<number, readonly [Form, Form]>> = {
  1: [forms.store8, forms.storeImmediate8],
  2: [forms.store16, forms.storeImmediate16],
  4: [forms.store[0], forms.storeImmediate[0]],
};

const store: Rule = (w, { op, inputs: [address, value], imm }) => {
  const to = w.memoryAt(address, imm);
  if (op.bytes === 4 << widthOf(value.type)) w.store(to, value);
  else if (isImmediate(value)) w.out.emitImmediate(NARROW_STORES[op.bytes][1], to, value.imm);
  else w.out.emit(NARROW_STORES[op.bytes][0], to, w.requiredRegister(value));
};

export const accessRules: Readonly<Record<string, Rule>> = Object.fromEntries(
  allOps.filter((op) => op.bytes > 0).map((op) => [op.name, op.effect === "reads" ? load(op) : store]),
);
