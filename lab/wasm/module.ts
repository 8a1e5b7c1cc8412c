/**
 * Reads the outline of a WebAssembly 2.0 module: what the lifter must know, and where everything else lies. The host
 * engine is the validator, so code that takes a `GuestModule` may trust its indices and types.
 */

import type { ValueType } from "../../jit/ir/types.ts";
import { FUNCTION_TYPE, MAGIC } from "../../jit/support/wasm/codes.ts";
import { CompileError } from "../../vm/errors.ts";
import { ByteReader, invalidModule } from "./byte-reader.ts";
import { Code, InstructionCursor } from "./instructions.ts";

export enum SectionId {
  custom = 0,
  type = 1,
  import = 2,
  function = 3,
  table = 4,
  memory = 5,
  global = 6,
  export = 7,
  code = 10,
  tag = 13,
}

export interface Signature {
  readonly parameters: readonly ValueType[];
  readonly results: readonly ValueType[];
}

export interface Section {
  readonly id: number;
  /** The offsets of its id, of its content, and past its end. */
  readonly start: number;
  readonly contentStart: number;
  readonly end: number;
}

export interface LocalGroup {
  readonly count: number;
  readonly type: ValueType;
}

/** A function that the module defines. */
export interface GuestFunction {
  /** In the index space that the imported functions open. */
  readonly index: number;
  /** Unique within the module. */
  readonly name: string;
  readonly signature: Signature;
  readonly locals: readonly LocalGroup[];
  /** The offsets of its first instruction and past its last. */
  readonly start: number;
  readonly end: number;
}

export interface GuestModule {
  /** What messages call the module. */
  readonly file: string;
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly sections: readonly Section[];
  readonly types: readonly Signature[];
  /** These three are by index, imports included. */
  readonly signatures: readonly Signature[];
  readonly globals: readonly ValueType[];
  readonly tables: readonly ValueType[];
  readonly functions: readonly GuestFunction[];
}

export function isBinaryModule(bytes: Uint8Array): boolean {
  return bytes.length >= 4 && new ByteReader("", bytes, 0, 4).word() === MAGIC;
}

export function instructionsOf(module: GuestModule, fn: GuestFunction): InstructionCursor {
  return new InstructionCursor(new ByteReader(module.file, module.bytes, fn.start, fn.end));
}

/** Throws a `CompileError` that names the fault or the unsupported feature. */
export function readModule(source: Uint8Array, file: string): GuestModule {
  const bytes = new Uint8Array(source);
  const module = new OutlineReader(file, bytes).read();
  // Features come first, since the engine accepts some of them and calls the others invalid.
  for (const fn of module.functions) {
    for (const cursor = instructionsOf(module, fn); !cursor.reader.atEnd; ) cursor.next();
  }
  const complaint = engineComplaint(bytes);
  if (complaint !== undefined) throw invalidModule(file, complaint);
  return module;
}

/** Undefined if the module is valid. */
export function engineComplaint(bytes: Uint8Array<ArrayBuffer>): string | undefined {
  if (WebAssembly.validate(bytes)) return undefined;
  try {
    new WebAssembly.Module(bytes);
  } catch (error) {
    if (!(error instanceof Error)) throw error;
    return error.message.replace(/^WebAssembly\.Module\(\): /, "").replace(/ @\+(\d+)$/, " at byte $1");
  }
  return "the engine rejects it";
}

class OutlineReader {
  private readonly file: string;
  private readonly bytes: Uint8Array<ArrayBuffer>;
  private types: Signature[] = [];
  private readonly signatures: Signature[] = [];
  private readonly globals: ValueType[] = [];
  private readonly tables: ValueType[] = [];
  private bodies: ByteReader[] = [];
  private importedFunctions = 0;
  private memories = 0;
  private readonly debugNames = new Map<number, string>();
  private readonly exportNames = new Map<number, string>();

  constructor(file: string, bytes: Uint8Array<ArrayBuffer>) {
    this.file = file;
    this.bytes = bytes;
  }

  read(): GuestModule {
    const { file, bytes } = this;
    if (!isBinaryModule(bytes)) throw invalidModule(file, 'it does not start with "\\0asm"');
    const reader = new ByteReader(file, bytes, 4, bytes.length);
    const version = reader.word();
    if (version >>> 16 === 1) throw invalidModule(file, "it is a component, not a core module");
    if (version !== 1) throw invalidModule(file, `its format has version ${version >>> 0}, not 1`);
    const sections: Section[] = [];
    while (!reader.atEnd) {
      const start = reader.offset;
      const id = reader.byte();
      const content = reader.sized();
      sections.push({ id, start, contentStart: content.offset, end: content.end });
      this.readSection(id, content);
    }
    const { types, signatures, globals, tables } = this;
    return { file, bytes, sections, types, signatures, globals, tables, functions: this.functions() };
  }

  private readSection(id: number, reader: ByteReader): void {
    if (id === SectionId.custom && reader.name() === "name") this.readNames(reader);
    else if (id === SectionId.type) this.types = reader.vector(() => readSignature(reader));
    else if (id === SectionId.import) reader.vector(() => this.readImport(reader));
    else if (id === SectionId.function) reader.vector(() => this.readFunctionType(reader));
    else if (id === SectionId.table) reader.vector(() => this.readTable(reader));
    else if (id === SectionId.memory) reader.vector(() => this.readMemory(reader));
    else if (id === SectionId.global) reader.vector(() => this.readGlobal(reader));
    else if (id === SectionId.export) reader.vector(() => this.readExport(reader));
    else if (id === SectionId.code) this.bodies = reader.vector(() => reader.sized());
    else if (id === SectionId.tag) throw reader.unsupported("exceptions");
  }

  private readImport(reader: ByteReader): void {
    reader.sized();
    reader.sized();
    const kind = reader.byte();
    if (kind === 0) this.readFunctionType(reader);
    else if (kind === 1) this.readTable(reader);
    else if (kind === 2) this.readMemory(reader);
    else if (kind === 3) this.readGlobalType(reader);
    else throw kind === 4 ? reader.unsupported("exceptions") : reader.invalid(`unknown kind of import ${kind}`);
    this.importedFunctions = this.signatures.length;
  }

  private readFunctionType(reader: ByteReader): void {
    const index = reader.unsigned();
    if (index >= this.types.length) throw reader.invalid(`unknown signature ${index}`);
    this.signatures.push(this.types[index]);
  }

  private readTable(reader: ByteReader): void {
    if (reader.bytes[reader.offset] === 0x40) throw reader.unsupported("GC");
    this.tables.push(reader.valueType());
    skipLimits(reader);
  }

  private readMemory(reader: ByteReader): void {
    if (++this.memories > 1) throw reader.unsupported("multi-memory");
    skipLimits(reader);
  }

  private readGlobalType(reader: ByteReader): void {
    this.globals.push(reader.valueType());
    reader.byte();
  }

  private readGlobal(reader: ByteReader): void {
    this.readGlobalType(reader);
    const initializer = new InstructionCursor(reader);
    while (initializer.next() !== Code.end);
  }

  private readExport(reader: ByteReader): void {
    const name = reader.name();
    const isFunction = reader.byte() === 0;
    const index = reader.unsigned();
    if (isFunction && !this.exportNames.has(index)) this.exportNames.set(index, name);
  }

  private readNames(reader: ByteReader): void {
    try {
      while (!reader.atEnd) {
        const namesFunctions = reader.byte() === 1;
        const part = reader.sized();
        if (namesFunctions) part.vector(() => this.debugNames.set(part.unsigned(), part.name()));
      }
    } catch (error) {
      // By the specification, a damaged custom section leaves the module valid.
      if (!(error instanceof CompileError)) throw error;
    }
  }

  private functions(): GuestFunction[] {
    const declared = this.signatures.length - this.importedFunctions;
    if (declared !== this.bodies.length) {
      throw invalidModule(this.file, `it declares ${declared} functions but has code for ${this.bodies.length}`);
    }
    const taken = new Set<string>();
    return this.bodies.map((body, position) => {
      const index = this.importedFunctions + position;
      let name = this.debugNames.get(index) || this.exportNames.get(index) || `func${index}`;
      while (taken.has(name)) name += `.${index}`;
      taken.add(name);
      const locals = body.vector(() => ({ count: body.unsigned(), type: body.valueType() }));
      return { index, name, signature: this.signatures[index], locals, start: body.offset, end: body.end };
    });
  }
}

function readSignature(reader: ByteReader): Signature {
  const form = reader.byte();
  if ([0x4e, 0x4f, 0x50, 0x5e, 0x5f].includes(form)) throw reader.unsupported("GC");
  if (form !== FUNCTION_TYPE) throw reader.invalid(`unknown form of type 0x${form.toString(16)}`);
  return { parameters: reader.vector(() => reader.valueType()), results: reader.vector(() => reader.valueType()) };
}

function skipLimits(reader: ByteReader): void {
  const flags = reader.byte();
  if (flags > 7) throw reader.invalid(`unknown kind of limits 0x${flags.toString(16)}`);
  if (flags & 4) throw reader.unsupported("memory64");
  if (flags & 2) throw reader.unsupported("threads");
  reader.unsigned();
  if (flags & 1) reader.unsigned();
}
