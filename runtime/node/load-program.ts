/** Turns a program's file into bytecode, whichever of the three formats it is in. */

import { decodeModule, looksLikeBytecode } from "../../vm/bytecode/binary.ts";
import type { BytecodeModule } from "../../vm/bytecode/module.ts";
import { compileError } from "../../vm/errors.ts";
import { compileLox } from "../../vm/lox/compiler.ts";
import { decodeText } from "../../vm/text.ts";
import type { InputFile } from "./files.ts";

/** Assembly opens with a directive or a comment, and no Lox program can. */
const ASSEMBLY_START = /^(#!.*)?\s*[.;]/;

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
  if (extension === ".wasm" || extension === ".wat" || extension === ".ir") {
    throw compileError(`${name} is not a program for the VM: this command takes .lox, .sasm and .sbc files.`);
  }
  const text = decodeText(bytes);
  if (extension === ".lox" || (extension !== ".sasm" && !ASSEMBLY_START.test(text)))
    return { module: compileLox(text), source: text };
  return { module: (await import("../../vm/bytecode/assembler.ts")).assemble(text) };
}
