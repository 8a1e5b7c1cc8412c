/**
 * Exits from compiled code. Each is one call of a helper that takes the frame state as arguments, which costs two bytes
 * a value where a store would cost nine. Exits whose states have the same types share a helper, and an engine that
 * compiles lazily never compiles one that is not taken.
 */

import { TERM_HEADER_WORDS, type Term } from "../../jit/backend/terms.ts";
import { I32, opcodes, type TypeCode } from "../../jit/support/wasm/codes.ts";
import type { ModuleBuilder } from "../../jit/support/wasm/module-builder.ts";
import type { TargetAddresses } from "../../jit/target.ts";
import { type CallTarget, writeCall, writeI32, writeLoad, writeStore } from "./encoding.ts";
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
  /** The first of the layouts that have one more type. They are linked by `sibling`. */
  longer: Layout | undefined;
  readonly sibling: Layout | undefined;
  /** The function index of its helper; -1 if it has none. */
  helper: number;
}

function newLayout(prefix: Layout | undefined, type: TypeCode): Layout {
  return { prefix, type, longer: undefined, sibling: prefix?.longer, helper: -1 };
}

function extended(prefix: Layout, type: TypeCode): Layout {
  for (let at = prefix.longer; at !== undefined; at = at.sibling) if (at.type === type) return at;
  prefix.longer = newLayout(prefix, type);
  return prefix.longer;
}

function typesOf(layout: Layout): TypeCode[] {
  const types: TypeCode[] = [];
  for (let at = layout; at.prefix !== undefined; at = at.prefix) types.push(at.type);
  return types.reverse();
}

export class Exits {
  /** The length of the longest argument list. */
  mostArguments = 0;
  private readonly emptyLayout = newLayout(undefined, SKIPPED);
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
    const { words } = terms;
    const first = ~exit + TERM_HEADER_WORDS + terms.op(exit).inputs.length;
    const end = ~exit + TERM_HEADER_WORDS + terms.inputCount(exit);
    let layout = this.emptyLayout;
    let passed = 0;
    writeI32(out, terms.imm(exit));
    out.op(opcodes.local_get, FRAME_LOCAL);
    // The values of a frame state are operands or constants.
    for (let i = first, described = first; i < end; i++) {
      const operand = words[i];
      if (operand < 0) continue;
      if (passed < MAX_PASSED_VALUES) {
        while (described++ < i) layout = extended(layout, SKIPPED);
        layout = extended(layout, code.pushOperand(operand));
        passed++;
      } else {
        writeI32(out, this.addresses.exitValues + WORD_BYTES * (i - first));
        writeStore(out, code.pushOperand(operand));
      }
    }
    this.mostArguments = Math.max(this.mostArguments, FIXED_PARAMETERS + passed);
    if (layout.helper < 0) layout.helper = this.firstHelper + this.helpers.push(layout) - 1;
    out.op(opcodes.call, layout.helper).byte(opcodes.return);
  }

  addHelpers(module: ModuleBuilder, hostExit: CallTarget, results: readonly TypeCode[]): void {
    const { exitValues, result } = this.addresses;
    for (let helper = 0; helper < this.helpers.length; helper++) {
      const layout = typesOf(this.helpers[helper]);
      const parameters = [I32, I32];
      module.addStub("exit", { parameters, results }, (out) => {
        for (let i = 0; i < layout.length; i++) {
          const type = layout[i];
          if (type === SKIPPED) continue;
          writeI32(out, exitValues + WORD_BYTES * i);
          writeStore(out.op(opcodes.local_get, parameters.push(type) - 1), type);
        }
        writeCall(out.op(opcodes.local_get, 0).op(opcodes.local_get, 1), hostExit);
        for (let i = 0; i < results.length; i++) {
          writeI32(out, result);
          writeLoad(out, results[i]);
        }
      });
    }
  }
}
