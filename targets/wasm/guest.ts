/** Encodes a function of a guest module, whose memory is not ours: slots are locals, and indices are the guest's. */

import type { AllocatedFunction } from "../../jit/backend/allocated.ts";
import type { Node } from "../../jit/ir/graph.ts";
import { ops } from "../../jit/ir/ops.ts";
import { opcodes } from "../../jit/support/wasm/codes.ts";
import { writeBody } from "./body.ts";
import { FunctionWriter } from "./function-writer.ts";

/** Gives an entry of the code section (locals, then code) without the size that precedes it. */
export function encodeGuestFunction(allocated: AllocatedFunction): Uint8Array {
  const code = new FunctionWriter(allocated, undefined);
  function refuse({ op }: Node): never {
    throw new Error(`${allocated.fn.name} uses ${op.name}, which needs the JIT's runtime`);
  }
  writeBody(code, {
    writeOperation(node, { sources }) {
      code.pushAll(sources);
      if (node.op === ops.call) code.out.op(opcodes.call, node.imm);
      else if (node.op === ops.call_indirect) code.out.op(opcodes.call_indirect, node.imm).u32(node.aux);
      else refuse(node);
    },
    writeExit: refuse,
  });
  return code.finish().bytes;
}
