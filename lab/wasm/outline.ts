/**
 * Reads the outline of a module: its declarations, and where its sections and function bodies lie. It follows all of
 * WebAssembly 3.0, so that a declaration that the lifter cannot handle affects only the functions that use it.
 */

import type { ValueType } from "../../jit/ir/types.ts";
import { FUNCTION_TYPE, MAGIC, MUTABLE, opcodes } from "../../jit/support/wasm/codes.ts";
import { CompileError } from "../../vm/errors.ts";
import { ByteReader } from "./byte-reader.ts";
import {
  type Constant,
  Declarations,
  EXTERNAL_KINDS,
  functionConstant,
  type Limits,
  type Segment,
} from "./declarations.ts";
import { type Feature, type FeatureUse, invalidModule } from "./features.ts";

export enum SectionId {
  custom = 0,
  type = 1,
  import = 2,
  function = 3,
  table = 4,
  memory = 5,
  global = 6,
  export = 7,
  start = 8,
  element = 9,
  code = 10,
  data = 11,
  tag = 13,
}

export interface Section {
  readonly id: number;
  /** The offsets of its id, of its content, and past its end. */
  readonly start: number;
  readonly contentStart: number;
  readonly end: number;
}

export interface Signature {
  readonly parameters: readonly ValueType[];
  readonly results: readonly ValueType[];
}

/** Stands in for a type that the IR lacks. No function that is lifted uses such a declaration. */
const PLACEHOLDER: ValueType = "externref";

const RECURSIVE_GROUP = 0x4e;
const SUBTYPES = [0x4f, 0x50];
const ARRAY_TYPE = 0x5e;
const STRUCT_TYPE = 0x5f;
const PACKED_TYPES = [0x77, 0x78];
const TABLE_WITH_INITIALIZER = 0x40;
const FUNCTION_NAMES = 1;

const GLOBAL_GET = 0x23;
const REF_FUNC = 0xd2;
const GC_PREFIX = 0xfb;
const SIMD_PREFIX = 0xfd;
const CONSTANT_ARITHMETIC = [0x6a, 0x6b, 0x6c, 0x7c, 0x7d, 0x7e];
/** By opcode, the immediates of `struct.new`, `array.new` and their variants. Other constant GC instructions have none. */
const GC_IMMEDIATES: Readonly<Record<number, number | undefined>> = { 0: 1, 1: 1, 6: 1, 7: 1, 8: 2 };

export function isBinaryModule(bytes: Uint8Array): boolean {
  return bytes.length >= 4 && new ByteReader("", bytes, 0, 4).word() === MAGIC;
}

export class Outline {
  readonly sections: Section[] = [];
  readonly types: Signature[] = [];
  /** These three are by index, imports included. */
  readonly signatures: Signature[] = [];
  readonly globals: ValueType[] = [];
  readonly tables: ValueType[] = [];
  bodies: ByteReader[] = [];
  readonly debugNames = new Map<number, string>();
  readonly exportNames = new Map<number, string>();
  readonly declarations = new Declarations();

  /** Every use of a feature outside the function bodies. */
  readonly uses: FeatureUse[] = [];
  /** The declarations that the lifter cannot handle. Of the memories it handles only the first. */
  readonly unsupportedTypes = new Map<Signature, Feature>();
  readonly unsupportedGlobals = new Map<number, Feature>();
  readonly unsupportedTables = new Map<number, Feature>();
  hasMemory64 = false;

  importedFunctions = 0;
  private importedGlobals = 0;
  private memories = 0;

  constructor(file: string, bytes: Uint8Array) {
    if (!isBinaryModule(bytes)) throw invalidModule(file, 'it does not start with "\\0asm"');
    const reader = new ByteReader(file, bytes, 4, bytes.length);
    const version = reader.word();
    if (version >>> 16 === 1) throw invalidModule(file, "it is a component, not a core module");
    if (version !== 1) throw invalidModule(file, `its format has version ${version >>> 0}, not 1`);
    while (!reader.atEnd) {
      const start = reader.offset;
      const id = reader.byte();
      const content = reader.sized();
      this.sections.push({ id, start, contentStart: content.offset, end: content.end });
      this.readSection(id, content);
    }
    const declared = this.signatures.length - this.importedFunctions;
    if (declared !== this.bodies.length) {
      throw invalidModule(file, `it declares ${declared} functions but has code for ${this.bodies.length}`);
    }
  }

  private readSection(id: number, reader: ByteReader): void {
    const { declarations } = this;
    if (id === SectionId.custom && reader.name() === "name") this.readNames(reader);
    else if (id === SectionId.type) reader.vector(() => this.readTypeGroup(reader));
    else if (id === SectionId.import) declarations.imports = reader.vector(() => this.readImport(reader));
    else if (id === SectionId.function) reader.vector(() => this.readFunctionType(reader));
    else if (id === SectionId.table) declarations.tables = reader.vector(() => this.readTable(reader));
    else if (id === SectionId.memory) declarations.memories = reader.vector(() => this.readMemory(reader));
    else if (id === SectionId.global) declarations.globals = reader.vector(() => this.readGlobal(reader));
    else if (id === SectionId.export) declarations.exports = reader.vector(() => this.readExport(reader));
    else if (id === SectionId.start) declarations.start = reader.unsigned();
    else if (id === SectionId.element) declarations.elements = reader.vector(() => this.readElementSegment(reader));
    else if (id === SectionId.code) this.bodies = reader.vector(() => reader.sized());
    else if (id === SectionId.data) declarations.data = reader.vector(() => this.readDataSegment(reader));
    else if (id === SectionId.tag) this.note("exceptions", reader);
  }

  private note(feature: Feature, { offset }: ByteReader): void {
    this.uses.push({ feature, offset });
  }

  /** Reads a declaration, and enters the first feature that it uses in `unsupported`. */
  private declare<Key, Result>(unsupported: Map<Key, Feature>, key: Key, read: () => Result): Result {
    const before = this.uses.length;
    const result = read();
    if (this.uses.length > before) unsupported.set(key, this.uses[before].feature);
    return result;
  }

  private readValueType(reader: ByteReader): ValueType {
    const { offset } = reader;
    const feature = reader.skipUnsupportedType();
    if (feature === undefined) return reader.valueType();
    this.uses.push({ feature, offset });
    return PLACEHOLDER;
  }

  private readTypeGroup(reader: ByteReader): void {
    if (reader.peek() === RECURSIVE_GROUP) {
      this.note("GC", reader);
      reader.byte();
      reader.vector(() => this.readType(reader));
    } else {
      this.readType(reader);
    }
  }

  private readType(reader: ByteReader): void {
    if (SUBTYPES.includes(reader.peek())) {
      this.note("GC", reader);
      reader.byte();
      reader.vector(() => reader.unsigned());
    }
    const signature = { parameters: [] as ValueType[], results: [] as ValueType[] };
    this.declare(this.unsupportedTypes, signature, () => {
      const form = reader.byte();
      if (form === FUNCTION_TYPE) {
        signature.parameters = reader.vector(() => this.readValueType(reader));
        signature.results = reader.vector(() => this.readValueType(reader));
        return;
      }
      this.note("GC", reader);
      if (form === ARRAY_TYPE) this.readField(reader);
      else if (form === STRUCT_TYPE) reader.vector(() => this.readField(reader));
      else throw reader.invalid(`unknown form of type 0x${form.toString(16)}`);
    });
    this.types.push(signature);
  }

  private readField(reader: ByteReader): void {
    if (PACKED_TYPES.includes(reader.peek())) reader.byte();
    else this.readValueType(reader);
    reader.byte();
  }

  private readImport(reader: ByteReader): Declarations["imports"][number] {
    const [module, name, code] = [reader.name(), reader.name(), reader.byte()];
    const kind = EXTERNAL_KINDS[code];
    let isMutable = false;
    if (kind === "function") this.readFunctionType(reader);
    else if (kind === "table") this.readTableType(reader);
    else if (kind === "memory") this.readMemory(reader);
    else if (kind === "global") isMutable = this.readGlobalType(reader);
    else if (kind === "tag") this.readTag(reader);
    else throw reader.invalid(`unknown kind of import ${code}`);
    this.importedFunctions = this.signatures.length;
    this.importedGlobals = this.globals.length;
    return { module, name, kind, isMutable };
  }

  private readFunctionType(reader: ByteReader): void {
    const index = reader.unsigned();
    if (index >= this.types.length) throw reader.invalid(`unknown signature ${index}`);
    this.signatures.push(this.types[index]);
  }

  private readTag(reader: ByteReader): void {
    this.note("exceptions", reader);
    reader.byte();
    reader.unsigned();
  }

  private readTable(reader: ByteReader): Limits {
    const hasInitializer = reader.peek() === TABLE_WITH_INITIALIZER;
    if (hasInitializer) {
      this.note("GC", reader);
      reader.skip(2);
    }
    const limits = this.readTableType(reader);
    if (hasInitializer) this.readConstant(reader);
    return limits;
  }

  private readTableType(reader: ByteReader): Limits {
    return this.declare(this.unsupportedTables, this.tables.length, () => {
      this.tables.push(this.readValueType(reader));
      return this.readLimits(reader);
    });
  }

  /** Plain loads and stores of a shared memory are lifted like any others. */
  private readMemory(reader: ByteReader): Limits {
    if (++this.memories > 1) this.note("multi-memory", reader);
    else this.hasMemory64 = (reader.peek() & 4) !== 0;
    return this.readLimits(reader);
  }

  private readLimits(reader: ByteReader): Limits {
    const flags = reader.byte();
    if (flags > 7) throw reader.invalid(`unknown kind of limits 0x${flags.toString(16)}`);
    if (flags & 4) this.note("memory64", reader);
    if (flags & 2) this.note("threads", reader);
    const size = (): number => (flags & 4 ? reader.signed64() : reader.unsigned());
    return { initial: size(), maximum: flags & 1 ? size() : undefined };
  }

  /** Tells whether the global is mutable. */
  private readGlobalType(reader: ByteReader): boolean {
    this.globals.push(this.declare(this.unsupportedGlobals, this.globals.length, () => this.readValueType(reader)));
    return reader.byte() === MUTABLE;
  }

  private readGlobal(reader: ByteReader): Declarations["globals"][number] {
    return { isMutable: this.readGlobalType(reader), value: this.readConstant(reader) };
  }

  /** Bit 0 of a segment's flags makes it passive. Otherwise bit 1 announces the index of its table or memory. */
  private readPlace(reader: ByteReader, flags: number): Segment<unknown>["place"] {
    return flags & 1 ? undefined : { index: flags & 2 ? reader.unsigned() : 0, offset: this.readConstant(reader) };
  }

  private readElementSegment(reader: ByteReader): Segment<Constant[]> {
    const flags = reader.unsigned();
    if (flags > 7) throw reader.invalid(`unknown kind of element segment ${flags}`);
    const place = this.readPlace(reader, flags);
    const hasExpressions = (flags & 4) !== 0;
    if ((flags & 3) !== 0 && hasExpressions) this.readValueType(reader);
    else if ((flags & 3) !== 0) reader.byte();
    const items = reader.vector(() =>
      hasExpressions ? this.readConstant(reader) : functionConstant(reader.unsigned()),
    );
    const isDeclarative = (flags & 3) === 3;
    return { place, contents: isDeclarative ? [] : items };
  }

  private readDataSegment(reader: ByteReader): Segment<Uint8Array> {
    const flags = reader.unsigned();
    if (flags > 2) throw reader.invalid(`unknown kind of data segment ${flags}`);
    const place = this.readPlace(reader, flags);
    const { bytes, offset, end } = reader.sized();
    return { place, contents: bytes.subarray(offset, end) };
  }

  private readConstant(reader: ByteReader): Constant {
    let value: Constant = { low: 0, high: 0 };
    for (let code = reader.byte(); code !== opcodes.end; code = reader.byte()) {
      if (code === opcodes.i32_const || code === opcodes.i64_const)
        value = { low: reader.signed64(), high: reader.high };
      else if (code === opcodes.f32_const) value = { low: reader.word(), high: 0 };
      else if (code === opcodes.f64_const) value = { low: reader.word(), high: reader.word() };
      else if (code === REF_FUNC) value = functionConstant(reader.unsigned());
      else if (code === opcodes.ref_null) {
        const feature = reader.skipUnsupportedHeapType();
        if (feature === undefined) reader.valueType();
        else this.note(feature, reader);
      } else if (code === GLOBAL_GET) {
        value = { global: reader.unsigned() };
        // Reading a global that the module itself defines came with GC.
        if (value.global >= this.importedGlobals) this.note("GC", reader);
      } else if (code === GC_PREFIX) {
        this.note("GC", reader);
        for (let count = GC_IMMEDIATES[reader.unsigned()] ?? 0; count > 0; count--) reader.unsigned();
      } else if (code === SIMD_PREFIX) {
        this.note("SIMD", reader);
        reader.unsigned();
        reader.skip(16);
      } else if (CONSTANT_ARITHMETIC.includes(code)) this.note("extended constants", reader);
      else throw reader.invalid(`opcode 0x${code.toString(16)} is not allowed in a constant expression`);
    }
    return value;
  }

  private readExport(reader: ByteReader): Declarations["exports"][number] {
    const [name, kind, index] = [reader.name(), EXTERNAL_KINDS[reader.byte()], reader.unsigned()];
    if (kind === "function" && !this.exportNames.has(index)) this.exportNames.set(index, name);
    return { name, kind, index };
  }

  private readNames(reader: ByteReader): void {
    try {
      while (!reader.atEnd) {
        const id = reader.byte();
        const part = reader.sized();
        if (id === FUNCTION_NAMES) part.vector(() => this.debugNames.set(part.unsigned(), part.name()));
      }
    } catch (error) {
      // By the specification, a damaged custom section leaves the module valid.
      if (!(error instanceof CompileError)) throw error;
    }
  }
}
