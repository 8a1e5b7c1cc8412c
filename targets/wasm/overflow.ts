/** Checked arithmetic, for a machine without an overflow flag. */

import type { Term } from "../../jit/backend/terms.ts";
import { type Operation, ops } from "../../jit/ir/ops.ts";
import { I32, I64, opcodes } from "../../jit/support/wasm/codes.ts";
import { writeI32, writeOperation } from "./encoding.ts";
import type { FunctionWriter } from "./function-writer.ts";

const MAX_INT = 2 ** 31 - 1;
const MIN_INT = -(2 ** 31);

/** Leaves the result on the operand stack. `branchOut` must take a condition that is true on overflow. */
export function writeCheckedArithmetic(code: FunctionWriter, term: Term, branchOut: () => void): void {
  const checked = code.terms.op(term);
  if (checked === ops.i32_mul_checked) writeProduct(code, term, branchOut);
  else writeSum(code, term, checked === ops.i32_add_checked ? ops.i32_add : ops.i32_sub, branchOut);
}

function writeSum(code: FunctionWriter, term: Term, op: Operation, branchOut: () => void): void {
  const { out, terms, locals } = code;
  const second = terms.input(term, 1);
  const a = locals.scratch(I32);
  code.push(terms.input(term, 0));
  out.op(opcodes.local_tee, a);
  if (terms.isConstant(second)) {
    const step = op === ops.i32_add ? terms.imm(second) : -terms.imm(second);
    writeI32(out, (step > 0 ? MAX_INT : MIN_INT) - step);
    writeOperation(out, step > 0 ? ops.i32_gt_s : ops.i32_lt_s);
    branchOut();
    writeI32(out.op(opcodes.local_get, a), terms.imm(second));
    writeOperation(out, op);
    return;
  }
  // A sum overflows if its sign is that of neither input; a difference, if `a` differs in sign from it and from `b`.
  const b = locals.scratch(I32, 1);
  const result = locals.scratch(I32, 2);
  code.push(second);
  writeOperation(out.op(opcodes.local_tee, b), op);
  writeOperation(out.op(opcodes.local_tee, result).op(opcodes.local_get, a), ops.i32_xor);
  writeOperation(out.op(opcodes.local_get, op === ops.i32_add ? result : a).op(opcodes.local_get, b), ops.i32_xor);
  writeOperation(out, ops.i32_and);
  writeI32(out, 0);
  writeOperation(out, ops.i32_lt_s);
  branchOut();
  out.op(opcodes.local_get, result);
}

function writeProduct(code: FunctionWriter, term: Term, branchOut: () => void): void {
  const { out, terms, locals } = code;
  const product = locals.scratch(I64);
  const result = locals.scratch(I32);
  for (let i = 0; i < 2; i++) {
    code.push(terms.input(term, i));
    writeOperation(out, ops.i64_extend_i32_s);
  }
  writeOperation(out, ops.i64_mul);
  writeOperation(out.op(opcodes.local_tee, product), ops.i32_wrap_i64);
  writeOperation(out.op(opcodes.local_tee, result), ops.i64_extend_i32_s);
  writeOperation(out.op(opcodes.local_get, product), ops.i64_ne);
  branchOut();
  out.op(opcodes.local_get, result);
}
