/** Which step carries out an operation that takes its inputs from cells and gives at most one result. */

import { type Operation, type OpName, ops } from "../../jit/ir/ops.ts";
import { computations } from "./computations.ts";
import { Opcode } from "./machine-code.ts";

export interface StepForm {
  readonly opcode: Opcode;
  readonly immediate: number;
  readonly extra: number;
  readonly swapsInputs: boolean;
}

/** A missing second input reads as zero, and a cell has no type. */
const SAME_STEP: Partial<Record<OpName, keyof typeof Opcode>> = {
  i32_eqz: "i32_eq",
  i64_eqz: "i64_eq",
  i32_wrap_i64: "move",
  i64_reinterpret_f64: "move",
  f64_reinterpret_i64: "move",
  copy: "move",
};

/** Undefined if the simulated machine lacks the operation. */
export function stepFormOf(op: Operation, imm: number): StepForm | undefined {
  if (op.result === "f32" || op.inputs.includes("f32")) return undefined;
  if (op.bytes > 0) {
    const load = op.name.endsWith("_s") ? Opcode.loadSigned : Opcode.load;
    return { opcode: op.result === "void" ? Opcode.store : load, immediate: imm, extra: op.bytes, swapsInputs: false };
  }
  // "Greater" is "less" with the inputs swapped.
  const name = op.compares ? (op.name.replace("_g", "_l") as OpName) : op.name;
  const swapsInputs = name !== op.name;
  const own: Opcode | undefined = Opcode[SAME_STEP[name] ?? (name as keyof typeof Opcode)];
  if (own !== undefined) return { opcode: own, immediate: 0, extra: 0, swapsInputs };
  const { index } = ops[name];
  return computations()[index] && { opcode: Opcode.compute, immediate: index, extra: 0, swapsInputs };
}
