/**
 * Exits from compiled code. Each is one call of a helper that takes the frame state as arguments, which costs two bytes
 * a value where a store would cost nine. Exits whose states have the same types share a helper, and an engine that
 * compiles lazily never compiles one that is not taken.
 */

import { isImmediate, type Source } from "../../jit/backend/allocated.ts";
import type { ByteWriter } from "../../jit/support/wasm/byte-writer.ts";
import { I32, opcodes, type TypeCode } from "../../jit/support/wasm/codes.ts";
import type { ModuleBuilder } from "../../jit/support/wasm/module-builder.ts";
import type { TargetAddresses } from "../../jit/target.ts";
import { writeI32, writeLoad, writeStore } from "./encoding.ts";
import { WORD_BYTES } from "./frame.ts";
import { FRAME_LOCAL, type FunctionWriter } from "./function-writer.ts";

/**
 * Further values are stored by the exit itself. WebAssembly would allow 1,000 parameters, but baseline code makes room
 * for the longest argument list in every activation.
 */
const MAX_PASSED_VALUES = 128;
/** The exit's number and the frame. */
const FIXED_PARAMETERS = 2;
/** Stands in a helper's layout for a constant, which is not passed. */
const SKIPPED = 0;

export class Exits {
  /** The length of the longest argument list. */
  mostArguments = 0;
  private readonly helpers = new Map<string, { index: number; layout: readonly TypeCode[] }>();

  /** The helpers will have the function indices from `firstHelper` up. */
  constructor(
    private readonly code: FunctionWriter,
    private readonly addresses: TargetAddresses,
    private readonly firstHelper: number,
  ) {}

  write(exit: number, state: readonly Source[]): void {
    const { code } = this;
    const layout: TypeCode[] = [];
    let passed = 0;
    writeI32(code.out, exit);
    code.out.op(opcodes.local_get, FRAME_LOCAL);
    for (let index = 0; index < state.length; index++) {
      const source = state[index];
      if (isImmediate(source)) continue;
      if (passed < MAX_PASSED_VALUES) {
        while (layout.length < index) layout.push(SKIPPED);
        layout.push(code.typeOf(source));
        passed++;
        code.push(source);
      } else {
        this.writeAddress(code.out, index);
        code.push(source);
        writeStore(code.out, code.typeOf(source));
      }
    }
    this.mostArguments = Math.max(this.mostArguments, FIXED_PARAMETERS + passed);
    const key = layout.join();
    const helper = this.helpers.get(key) ?? { index: this.firstHelper + this.helpers.size, layout };
    this.helpers.set(key, helper);
    code.out.op(opcodes.call, helper.index).byte(opcodes.return);
  }

  addHelpers(module: ModuleBuilder, hostExit: number, results: readonly TypeCode[]): void {
    for (const { layout } of this.helpers.values()) {
      const parameters = [I32, I32, ...layout.filter((type) => type !== SKIPPED)];
      module.addStub("exit", { parameters, results }, (out) => {
        let local = FIXED_PARAMETERS;
        layout.forEach((type, index) => {
          if (type === SKIPPED) return;
          this.writeAddress(out, index);
          writeStore(out.op(opcodes.local_get, local++), type);
        });
        out.op(opcodes.local_get, 0).op(opcodes.local_get, 1).op(opcodes.call, hostExit);
        for (const type of results) {
          writeI32(out, this.addresses.result);
          writeLoad(out, type);
        }
      });
    }
  }

  private writeAddress(out: ByteWriter, index: number): void {
    writeI32(out, this.addresses.exitValues + WORD_BYTES * index);
  }
}
