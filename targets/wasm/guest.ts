/** Encodes a function of a guest module, whose memory is not ours: slots are locals, and indices are the guest's. */

import type { AllocatedFunction } from "../../jit/backend/allocated.ts";
import type { Term } from "../../jit/backend/terms.ts";
import { type Operation, ops } from "../../jit/ir/ops.ts";
import { opcodes } from "../../jit/support/wasm/codes.ts";
import { writeBody } from "./body.ts";
import { FunctionWriter } from "./function-writer.ts";

/**
 * Gives an entry of the code section (locals, then code) without the size that precedes it. `imports` are the library
 * operations that the module imports. They come before the functions that a `call` counts.
 */
export function encodeGuestFunction(allocated: AllocatedFunction, imports: readonly Operation[] = []): Uint8Array {
  const code = new FunctionWriter(allocated, false);
  const { out, terms } = code;
  function refuse(term: Term): never {
    throw new Error(`${allocated.fn.name} uses ${terms.op(term).name}, which needs the JIT's runtime`);
  }
  writeBody(code, {
    writeOperation(term) {
      const op = terms.op(term);
      code.pushInputs(term);
      if (op === ops.call) out.op(opcodes.call, imports.length + terms.imm(term));
      else if (op === ops.call_indirect) out.op(opcodes.call_indirect, terms.imm(term)).u32(terms.aux(term));
      else if (imports.includes(op)) out.op(opcodes.call, imports.indexOf(op));
      else refuse(term);
    },
    writeExit: refuse,
  });
  return code.finish().bytes;
}
