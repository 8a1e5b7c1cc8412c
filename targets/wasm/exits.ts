/**
 * Exits from compiled code. Each is one call of a helper that takes the frame state as arguments, which costs two bytes
 * a value where a store would cost nine. Exits whose states have the same types share a helper, and an engine that
 * compiles lazily never compiles one that is not taken.
 */

import type { Term } from "../../jit/backend/terms.ts";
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

/** A node of the trie of layouts. A layout gives the type of each value up to the last that is passed. */
interface Layout {
  readonly prefix: Layout | undefined;
  readonly type: TypeCode;
  readonly longer: Layout[];
  /** The function index of its helper; -1 if it has none. */
  helper: number;
}

function extended(prefix: Layout, type: TypeCode): Layout {
  const { longer } = prefix;
  for (let i = 0; i < longer.length; i++) if (longer[i].type === type) return longer[i];
  return longer[longer.push({ prefix, type, longer: [], helper: -1 }) - 1];
}

function typesOf(layout: Layout): TypeCode[] {
  const types: TypeCode[] = [];
  for (let at = layout; at.prefix !== undefined; at = at.prefix) types.push(at.type);
  return types.reverse();
}

export class Exits {
  /** The length of the longest argument list. */
  mostArguments = 0;
  private readonly emptyLayout: Layout = { prefix: undefined, type: SKIPPED, longer: [], helper: -1 };
  private readonly helpers: Layout[] = [];

  /** The helpers will have the function indices from `firstHelper` up. */
  constructor(
    private readonly code: FunctionWriter,
    private readonly addresses: TargetAddresses,
    private readonly firstHelper: number,
  ) {}

  write(exit: Term): void {
    const { code } = this;
    const { out, terms } = code;
    const first = terms.op(exit).inputs.length;
    let layout = this.emptyLayout;
    let passed = 0;
    writeI32(out, terms.imm(exit));
    out.op(opcodes.local_get, FRAME_LOCAL);
    for (let i = first, described = first; i < terms.inputCount(exit); i++) {
      const source = terms.input(exit, i);
      if (terms.isConstant(source)) continue;
      if (passed < MAX_PASSED_VALUES) {
        for (; described <= i; described++) layout = extended(layout, described < i ? SKIPPED : code.typeOf(source));
        passed++;
        code.push(source);
      } else {
        this.writeAddress(out, i - first);
        code.push(source);
        writeStore(out, code.typeOf(source));
      }
    }
    this.mostArguments = Math.max(this.mostArguments, FIXED_PARAMETERS + passed);
    if (layout.helper < 0) layout.helper = this.firstHelper + this.helpers.push(layout) - 1;
    out.op(opcodes.call, layout.helper).byte(opcodes.return);
  }

  addHelpers(module: ModuleBuilder, hostExit: number, results: readonly TypeCode[]): void {
    for (const helper of this.helpers) {
      const layout = typesOf(helper);
      const parameters = [I32, I32];
      for (let i = 0; i < layout.length; i++) if (layout[i] !== SKIPPED) parameters.push(layout[i]);
      module.addStub("exit", { parameters, results }, (out) => {
        for (let i = 0, local = FIXED_PARAMETERS; i < layout.length; i++) {
          if (layout[i] === SKIPPED) continue;
          this.writeAddress(out, i);
          writeStore(out.op(opcodes.local_get, local++), layout[i]);
        }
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
