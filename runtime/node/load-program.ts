/** Turns a program's file into bytecode, whichever of the three formats it is in. */

import { decodeModule, looksLikeBytecode } from "../../vm/bytecode/binary.ts";
import type { BytecodeModule } from "../../vm/bytecode/module.ts";
import { type CompileError, compileError } from "../../vm/errors.ts";
import { compileLox } from "../../vm/lox/compiler.ts";
import { decodeText } from "../../vm/text.ts";
import type { InputFile } from "./files.ts";

/** Assembly opens with a directive or a comment, and no Lox program can. */
const ASSEMBLY_START = /^(#!.*)?\s*[.;]/;

const WASM_MAGIC = [0x00, 0x61, 0x73, 0x6d];
const SNIFFED_LENGTH = 4096;
const WAT_START = /^(\s|;;.*\n)*\(module\s+[($]/;
const IR_START = /^(\s|;.*\n)*(spillway-ir \d|function \S+\()/;

function notAProgram(name: string, kind: "module" | "ir"): CompileError {
  const [what, commands] = kind === "ir" ? ["IR text", "inspect"] : ["a WebAssembly module", "wasm, inspect"];
  return compileError(
    `${name} is not a program for the VM: it is ${what}, which ${commands} and compare take. ` +
      "This command takes .lox, .sasm and .sbc files.",
  );
}

export interface LoadedProgram {
  readonly module: BytecodeModule;
  /** The Lox text, if it was compiled from one. */
  readonly source?: string;
}

export async function loadProgram(input: InputFile): Promise<BytecodeModule> {
  return (await loadWithSource(input)).module;
}

/** Without a known extension, as on standard input, the content decides. */
export async function loadWithSource({ name, extension, bytes }: InputFile): Promise<LoadedProgram> {
  if (extension === ".sbc" || looksLikeBytecode(bytes)) return { module: decodeModule(bytes) };
  if (extension === ".wasm" || WASM_MAGIC.every((byte, i) => bytes[i] === byte)) throw notAProgram(name, "module");
  const text = decodeText(bytes);
  const start = extension === ".lox" || extension === ".sasm" ? "" : text.slice(0, SNIFFED_LENGTH);
  if (extension === ".wat" || WAT_START.test(start)) throw notAProgram(name, "module");
  if (extension === ".ir" || IR_START.test(start)) throw notAProgram(name, "ir");
  if (extension === ".lox" || (extension !== ".sasm" && !ASSEMBLY_START.test(text)))
    return { module: compileLox(text), source: text };
  return { module: (await import("../../vm/bytecode/assembler.ts")).assemble(text) };
}
