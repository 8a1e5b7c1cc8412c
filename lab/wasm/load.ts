/** Reads a guest module from a file's bytes, in the binary or the text format. */

import { CompileError } from "../../vm/errors.ts";
import { decodeFile, quoteRemark } from "../../vm/text.ts";
import { type GuestModule, isBinaryModule, readModuleByFunction } from "./module.ts";

/** wabt accepts every proposal that it knows, so that the reader can name the feature. */
export const WABT_FEATURES = {
  exceptions: true,
  threads: true,
  tail_call: true,
  function_references: true,
  gc: true,
  memory64: true,
  multi_memory: true,
  relaxed_simd: true,
  extended_const: true,
  annotations: true,
};

/** The module in the binary format. Text is recognized by content, except that a `.wasm` file must be binary. */
export async function binaryOf(bytes: Uint8Array, file: string): Promise<Uint8Array> {
  return isBinaryModule(bytes) || /\.wasm$/i.test(file) ? bytes : assembleText(decodeFile(bytes, file), file);
}

/** The module may have functions that cannot be lifted. */
export async function loadModule(bytes: Uint8Array, file: string): Promise<GuestModule> {
  return readModuleByFunction(await binaryOf(bytes, file), file);
}

async function assembleText(text: string, file: string): Promise<Uint8Array> {
  const wabt = await (await import("wabt")).default();
  try {
    const parsed = wabt.parseWat("", new TextEncoder().encode(text), { ...WABT_FEATURES, code_metadata: true });
    try {
      return parsed.toBinary({ write_debug_names: true }).buffer;
    } finally {
      parsed.destroy();
    }
  } catch (error) {
    throw textError(error instanceof Error ? error.message : String(error), text, file);
  }
}

function textError(message: string, text: string, file: string): CompileError {
  const lines = text.split("\n");
  const diagnostics = [...message.matchAll(/^:?(\d+):(\d+): error: (.*)$/gm)].map(([, line, column, cause], index) => ({
    text: `${file}:${line}:${column}: ${cause}${index === 0 ? quoteRemark(lines[Number(line) - 1]) : ""}`,
    line: Number(line),
    column: Number(column),
  }));
  return new CompileError(
    diagnostics.length > 0 ? diagnostics : [{ text: `${file}: wabt cannot read it: ${message}` }],
  );
}
