/** The `.sbc` file format. docs/bytecode.md gives the layout. */

import { compileError } from "../errors.ts";
import { checkFileSize, MAX_MODULE_ENTRIES } from "../limits.ts";
import { ByteReader, ByteWriter } from "./bytes.ts";
import type { BytecodeFunction, BytecodeInstruction, BytecodeModule, Constant } from "./module.ts";
import { Opcode, opcodeInfo } from "./opcodes.ts";
import { verifyModule } from "./verifier.ts";

/** The first byte cannot start UTF-8 text, so no source file is mistaken for bytecode. */
const MAGIC = [0x89, 0x53, 0x42, 0x43];
const VERSION = 1;
const NUMBER_TAG = 0;
const STRING_TAG = 1;

/** Whether the bytes are a bytecode file, or the start of one. */
export function looksLikeBytecode(bytes: Uint8Array): boolean {
  return bytes.length > 0 && bytes.subarray(0, MAGIC.length).every((byte, index) => byte === MAGIC[index]);
}

/** Refuses a module that does not verify. */
export function encodeModule(module: BytecodeModule): Uint8Array {
  verifyModule(module);
  const writer = new ByteWriter();
  writer.raw(MAGIC);
  writer.uint(VERSION);
  writer.list(module.constants, (constant) => {
    writer.byte(typeof constant === "number" ? NUMBER_TAG : STRING_TAG);
    if (typeof constant === "number") writer.float(constant);
    else writer.text(constant);
  });
  writer.list(module.functions, ({ name, arity, localCount, captureCount, code }) => {
    writer.text(name);
    for (const count of [arity, localCount, captureCount]) writer.uint(count);
    writer.list(code, ({ opcode, a, b, line }) => {
      const operandCount = opcodeInfo(opcode).operands.length;
      writer.byte(opcode);
      if (operandCount > 0) writer.uint(a);
      if (operandCount > 1) writer.uint(b);
      writer.uint(line);
    });
  });
  writer.list(module.sections, ({ name, bytes }) => {
    writer.text(name);
    writer.blob(bytes);
  });
  const bytes = writer.finish();
  checkFileSize(bytes.length);
  return bytes;
}

/** Gives a module that verifies, or throws a `CompileError`. */
export function decodeModule(bytes: Uint8Array): BytecodeModule {
  checkFileSize(bytes.length);
  if (bytes.length > 0 && !looksLikeBytecode(bytes)) {
    throw compileError("This is not a Spillway bytecode file: it does not start with the magic number.");
  }
  const module = new ModuleReader(bytes).module();
  verifyModule(module);
  return module;
}

class ModuleReader extends ByteReader {
  private entryCount = 0;

  module(): BytecodeModule {
    this.raw(MAGIC.length);
    const version = this.uint();
    if (version > VERSION) {
      const advice = `this one reads up to version ${VERSION}. Upgrade Spillway, or build the file again`;
      throw compileError(`The bytecode file has version ${version}, from a newer Spillway; ${advice}.`);
    }
    if (version === 0) throw this.damaged("there is no version 0");
    const constants = this.list("constants", () => this.constant());
    const functions = this.list("functions", () => this.function());
    const sections = this.list("optional sections", () => ({ name: this.text(), bytes: new Uint8Array(this.blob()) }));
    if (this.remaining > 0) throw this.damaged(`${this.remaining} more bytes follow the end of the module`);
    return { constants, functions, sections };
  }

  private list<Item>(part: string, read: () => Item): Item[] {
    this.part = part;
    const length = this.uint();
    // Every item takes a byte or more, so a false length is found before anything is allocated for it.
    this.require(length);
    this.entryCount += length;
    if (this.entryCount > MAX_MODULE_ENTRIES) {
      throw compileError(`The module is too large: the limit is ${MAX_MODULE_ENTRIES} entries.`);
    }
    return Array.from({ length }, read);
  }

  private constant(): Constant {
    const tag = this.byte();
    if (tag === NUMBER_TAG) return this.float();
    if (tag === STRING_TAG) return this.text();
    throw this.damaged(`there is no kind of constant ${tag}`);
  }

  private function(): BytecodeFunction {
    return {
      name: this.text(),
      arity: this.uint(),
      localCount: this.uint(),
      captureCount: this.uint(),
      code: this.list("functions", () => this.instruction()),
    };
  }

  private instruction(): BytecodeInstruction {
    const opcode = this.byte();
    if (!(opcode in Opcode)) throw this.damaged(`there is no opcode ${opcode}`);
    const operandCount = opcodeInfo(opcode).operands.length;
    const a = operandCount > 0 ? this.uint() : 0;
    const b = operandCount > 1 ? this.uint() : 0;
    return { opcode, a, b, line: this.uint() };
  }
}
