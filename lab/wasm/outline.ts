/**
 * Reads the outline of a module: its declarations, and where its sections and function bodies lie. It follows all of
 * WebAssembly 3.0, so that a declaration that the lifter cannot handle affects only the functions that use it.
 */

import type { ValueType } from "../../jit/ir/types.ts";
import { FUNCTION_TYPE, MAGIC, opcodes } from "../../jit/support/wasm/codes.ts";
import { CompileError } from "../../vm/errors.ts";
import { ByteReader } from "./byte-reader.ts";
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
    if (id === SectionId.custom && reader.name() === "name") this.readNames(reader);
    else if (id === SectionId.type) reader.vector(() => this.readTypeGroup(reader));
    else if (id === SectionId.import) reader.vector(() => this.readImport(reader));
    else if (id === SectionId.function) reader.vector(() => this.readFunctionType(reader));
    else if (id === SectionId.table) reader.vector(() => this.readTable(reader));
    else if (id === SectionId.memory) reader.vector(() => this.readMemory(reader));
    else if (id === SectionId.global) reader.vector(() => this.readGlobal(reader));
    else if (id === SectionId.export) reader.vector(() => this.readExport(reader));
    else if (id === SectionId.element) reader.vector(() => this.readElementSegment(reader));
    else if (id === SectionId.code) this.bodies = reader.vector(() => reader.sized());
    else if (id === SectionId.data) reader.vector(() => this.readDataSegment(reader));
    else if (id === SectionId.tag) this.note("exceptions", reader);
  }

  private note(feature: Feature, { offset }: ByteReader): void {
    this.uses.push({ feature, offset });
  }

  /** Reads a declaration, and gives the first feature that it uses. */
  private featureIn(read: () => void): Feature | undefined {
    const before = this.uses.length;
    read();
    return this.uses[before]?.feature;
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
    const feature = this.featureIn(() => {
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
    if (feature !== undefined) this.unsupportedTypes.set(signature, feature);
  }

  private readField(reader: ByteReader): void {
    if (PACKED_TYPES.includes(reader.peek())) reader.byte();
    else this.readValueType(reader);
    reader.byte();
  }

  private readImport(reader: ByteReader): void {
    reader.sized();
    reader.sized();
    const kind = reader.byte();
    if (kind === 0) this.readFunctionType(reader);
    else if (kind === 1) this.readTableType(reader);
    else if (kind === 2) this.readMemory(reader);
    else if (kind === 3) this.readGlobalType(reader);
    else if (kind === 4) this.readTag(reader);
    else throw reader.invalid(`unknown kind of import ${kind}`);
    this.importedFunctions = this.signatures.length;
    this.importedGlobals = this.globals.length;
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

  private readTable(reader: ByteReader): void {
    const hasInitializer = reader.peek() === TABLE_WITH_INITIALIZER;
    if (hasInitializer) {
      this.note("GC", reader);
      reader.skip(2);
    }
    this.readTableType(reader);
    if (hasInitializer) this.readConstant(reader);
  }

  private readTableType(reader: ByteReader): void {
    const feature = this.featureIn(() => {
      this.tables.push(this.readValueType(reader));
      this.readLimits(reader);
    });
    if (feature !== undefined) this.unsupportedTables.set(this.tables.length - 1, feature);
  }

  /** Plain loads and stores of a shared memory are lifted like any others. */
  private readMemory(reader: ByteReader): void {
    if (++this.memories > 1) this.note("multi-memory", reader);
    const feature = this.featureIn(() => this.readLimits(reader));
    if (this.memories === 1) this.hasMemory64 = feature === "memory64";
  }

  private readLimits(reader: ByteReader): void {
    const flags = reader.byte();
    if (flags > 7) throw reader.invalid(`unknown kind of limits 0x${flags.toString(16)}`);
    if (flags & 4) this.note("memory64", reader);
    if (flags & 2) this.note("threads", reader);
    reader.signed64();
    if (flags & 1) reader.signed64();
  }

  private readGlobalType(reader: ByteReader): void {
    const feature = this.featureIn(() => this.globals.push(this.readValueType(reader)));
    if (feature !== undefined) this.unsupportedGlobals.set(this.globals.length - 1, feature);
    reader.byte();
  }

  private readGlobal(reader: ByteReader): void {
    this.readGlobalType(reader);
    this.readConstant(reader);
  }

  private readElementSegment(reader: ByteReader): void {
    const flags = reader.unsigned();
    const hasExpressions = (flags & 4) !== 0;
    if ((flags & 3) === 2) reader.unsigned();
    if ((flags & 1) === 0) this.readConstant(reader);
    if ((flags & 3) !== 0 && hasExpressions) this.readValueType(reader);
    else if ((flags & 3) !== 0) reader.byte();
    reader.vector(() => (hasExpressions ? this.readConstant(reader) : reader.unsigned()));
  }

  private readDataSegment(reader: ByteReader): void {
    const flags = reader.unsigned();
    if (flags === 2) reader.unsigned();
    if (flags !== 1) this.readConstant(reader);
    reader.sized();
  }

  private readConstant(reader: ByteReader): void {
    for (let code = reader.byte(); code !== opcodes.end; code = reader.byte()) {
      if (code === opcodes.i32_const || code === opcodes.i64_const || code === REF_FUNC) reader.signed64();
      else if (code === opcodes.f32_const) reader.skip(4);
      else if (code === opcodes.f64_const) reader.skip(8);
      else if (code === opcodes.ref_null) {
        const feature = reader.skipUnsupportedHeapType();
        if (feature === undefined) reader.valueType();
        else this.note(feature, reader);
      } else if (code === GLOBAL_GET) {
        // Reading a global that the module itself defines came with GC.
        if (reader.unsigned() >= this.importedGlobals) this.note("GC", reader);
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
