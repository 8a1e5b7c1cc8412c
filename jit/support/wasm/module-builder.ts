/** Assembles a small module. Functions are numbered as they are added, so all imports must come first. */

import { ByteWriter } from "./byte-writer.ts";
import { FUNCREF, FUNCTION_TYPE, I32, MAGIC, MUTABLE, opcodes, type TypeCode } from "./codes.ts";

export interface Signature {
  readonly parameters: readonly TypeCode[];
  readonly results: readonly TypeCode[];
}

export interface FunctionBody {
  /** The locals and the code, as an entry of the code section without its size. */
  readonly bytes: Uint8Array;
  /** The offsets in `bytes` of branches that are rarely taken, ascending. */
  readonly unlikelyBranches?: readonly number[];
}

/** The module name of imports, unless another is given. */
export const IMPORT_MODULE = "env";

const VERSION = 1;
const CUSTOM_SECTION = 0;
const FUNCTION_NAMES = 1;
/** A branch hint's size and value. */
const UNLIKELY = [1, 0];
const kinds = { function: 0, table: 1, memory: 2 } as const;
const limits = { minimumOnly: 0, minimumAndMaximum: 1 } as const;

/** A section that is a vector of entries. */
class Section {
  count = 0;
  private readonly id: number;
  private readonly customName: string | undefined;
  private readonly entries = new ByteWriter();

  constructor(id: number, customName?: string) {
    this.id = id;
    this.customName = customName;
  }

  /** Counts one more entry, and gives the place to write it. */
  add(): ByteWriter {
    this.count++;
    return this.entries;
  }

  writeTo(out: ByteWriter): void {
    if (this.count === 0) return;
    const sizePosition = out.byte(this.id).reserveNumber();
    const start = out.length;
    if (this.customName !== undefined) out.name(this.customName);
    out.u32(this.count).bytes(this.entries.view());
    out.patchNumber(sizePosition, out.length - start);
  }
}

export class ModuleBuilder {
  private readonly types = new Section(1);
  private readonly imports = new Section(2);
  private readonly functions = new Section(3);
  private readonly tables = new Section(4);
  private readonly memories = new Section(5);
  private readonly globals = new Section(6);
  private readonly exports = new Section(7);
  /** Engines that know this section keep the spills of a rare path out of the common one. Others skip it. */
  private readonly hints = new Section(CUSTOM_SECTION, "metadata.code.branch_hint");
  private readonly code = new Section(10);
  private readonly names = new Section(FUNCTION_NAMES);
  private readonly typeIndices = new Map<string, number>();
  private functionCount = 0;

  /** The index that the next function will have. */
  get nextFunction(): number {
    return this.functionCount;
  }

  typeIndex({ parameters, results }: Signature): number {
    const key = `${parameters}>${results}`;
    if (!this.typeIndices.has(key)) {
      this.typeIndices.set(key, this.types.count);
      this.types.add().byte(FUNCTION_TYPE).sized(parameters).sized(results);
    }
    return this.typeIndices.get(key) as number;
  }

  /** An engine can leave out the checks of constant addresses below `minimumPages`. */
  importMemory(name: string, minimumPages = 0): void {
    this.addImport(name).byte(kinds.memory).op(limits.minimumOnly, minimumPages);
  }

  importTable(name: string): void {
    this.addImport(name).byte(kinds.table).byte(FUNCREF).op(limits.minimumOnly, 0);
  }

  importFunction(name: string, signature: Signature, from = IMPORT_MODULE): number {
    this.addImport(name, from).op(kinds.function, this.typeIndex(signature));
    return this.functionCount++;
  }

  /** The name is for profilers and stack traces. */
  addFunction(name: string, signature: Signature, { bytes, unlikelyBranches = [] }: FunctionBody): number {
    this.functions.add().u32(this.typeIndex(signature));
    this.code.add().sized(bytes);
    if (unlikelyBranches.length > 0) {
      const hints = this.hints.add().u32(this.functionCount);
      hints.vector(unlikelyBranches, (offset) => hints.u32(offset).bytes(UNLIKELY));
    }
    this.names.add().u32(this.functionCount).name(name);
    return this.functionCount++;
  }

  /** Adds a function that has no locals beyond its parameters. */
  addStub(name: string, signature: Signature, write: (out: ByteWriter) => void): number {
    const body = new ByteWriter().u32(0);
    write(body);
    return this.addFunction(name, signature, { bytes: body.byte(opcodes.end).view() });
  }

  exportFunction(name: string, index: number): void {
    this.exports.add().name(name).op(kinds.function, index);
  }

  /** Adds and exports a table of functions. A fixed size lets the engine drop bounds checks. */
  addTable(name: string, size: number | "growable"): void {
    this.exports.add().name(name).op(kinds.table, this.tables.count);
    const table = this.tables.add().byte(FUNCREF);
    if (size === "growable") table.op(limits.minimumOnly, 0);
    else table.op(limits.minimumAndMaximum, size).u32(size);
  }

  /** Adds and exports a memory of one page that can grow. */
  addMemory(name: string): void {
    this.exports.add().name(name).op(kinds.memory, 0);
    this.memories.add().op(limits.minimumOnly, 1);
  }

  /** Adds a mutable global. `writeInitial` writes a constant. */
  addGlobal(type: TypeCode, writeInitial: (out: ByteWriter) => void): void {
    const out = this.globals.add().byte(type).byte(MUTABLE);
    writeInitial(out);
    out.byte(opcodes.end);
  }

  addMutableI32(initial: number): void {
    this.addGlobal(I32, (out) => out.byte(opcodes.i32_const).s32(initial));
  }

  finish(): Uint8Array<ArrayBuffer> {
    const out = new ByteWriter(1024).word(MAGIC).word(VERSION);
    const { types, imports, functions, tables, memories, globals, exports, hints, code } = this;
    for (const section of [types, imports, functions, tables, memories, globals, exports, hints, code])
      section.writeTo(out);
    const custom = new ByteWriter().name("name");
    this.names.writeTo(custom);
    return out.byte(CUSTOM_SECTION).sized(custom.view()).view();
  }

  private addImport(name: string, from = IMPORT_MODULE): ByteWriter {
    return this.imports.add().name(from).name(name);
  }
}
