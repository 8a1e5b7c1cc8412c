/** Assembles a small module. Functions are numbered as they are added, so all imports must come first. */

import { ByteWriter } from "./byte-writer.ts";
import { FUNCREF, FUNCTION_TYPE, MAGIC, MUTABLE, opcodes, type TypeCode } from "./codes.ts";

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
/** A section's id, size, name and count. */
const MAX_HEADER_BYTES = 40;
/** A branch hint is one byte long. */
const HINT_BYTES = 1;
const UNLIKELY = 0;
const kinds = { function: 0, table: 1, memory: 2 } as const;
const limits = { minimumOnly: 0, minimumAndMaximum: 1 } as const;

/** A section that is a vector of entries. */
class Section {
  count = 0;
  private entries: ByteWriter | undefined = undefined;

  constructor(
    private readonly id: number,
    private readonly customName?: string,
  ) {}

  /** Counts one more entry, and gives the place to write it. */
  add(): ByteWriter {
    this.count++;
    this.entries ??= new ByteWriter();
    return this.entries;
  }

  get size(): number {
    return this.entries === undefined ? 0 : MAX_HEADER_BYTES + this.entries.length;
  }

  writeTo(out: ByteWriter): void {
    if (this.entries === undefined) return;
    const sizePosition = out.byte(this.id).reserveNumber();
    if (this.customName !== undefined) out.name(this.customName);
    out.u32(this.count).bytes(this.entries.view());
    out.patchSize(sizePosition);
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
  /** The index that the next function will have. */
  nextFunction = 0;

  typeIndex({ parameters, results }: Signature): number {
    const key = String.fromCharCode(...parameters) + String.fromCharCode(0, ...results);
    let index = this.typeIndices.get(key);
    if (index === undefined) {
      index = this.types.count;
      this.typeIndices.set(key, index);
      this.types.add().byte(FUNCTION_TYPE).sized(parameters).sized(results);
    }
    return index;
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
    return this.nextFunction++;
  }

  /** The name is for profilers and stack traces. */
  addFunction(name: string, signature: Signature, { bytes, unlikelyBranches = [] }: FunctionBody): number {
    this.code.add().sized(bytes);
    if (unlikelyBranches.length > 0) {
      const hints = this.hints.add().u32(this.nextFunction).u32(unlikelyBranches.length);
      for (let i = 0; i < unlikelyBranches.length; i++) hints.u32(unlikelyBranches[i]).op(HINT_BYTES, UNLIKELY);
    }
    return this.declare(name, signature);
  }

  /**
   * Adds a function that has no locals beyond its parameters. `write` must add no function, but may complete the
   * signature.
   */
  addStub(name: string, signature: Signature, write: (out: ByteWriter) => void): number {
    const out = this.code.add();
    const sizePosition = out.reserveNumber();
    write(out.u32(0));
    out.byte(opcodes.end).patchSize(sizePosition);
    return this.declare(name, signature);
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

  finish(): Uint8Array<ArrayBuffer> {
    const { types, imports, functions, tables, memories, globals, exports, hints, code, names } = this;
    const sections = [types, imports, functions, tables, memories, globals, exports, hints, code];
    const size = sections.reduce((sum, section) => sum + section.size, MAX_HEADER_BYTES + names.size);
    const out = new ByteWriter(size).word(MAGIC).word(VERSION);
    for (const section of sections) section.writeTo(out);
    const sizePosition = out.byte(CUSTOM_SECTION).reserveNumber();
    names.writeTo(out.name("name"));
    out.patchSize(sizePosition);
    return out.view().slice();
  }

  private declare(name: string, signature: Signature): number {
    this.functions.add().u32(this.typeIndex(signature));
    this.names.add().u32(this.nextFunction).name(name);
    return this.nextFunction++;
  }

  private addImport(name: string, from = IMPORT_MODULE): ByteWriter {
    return this.imports.add().name(from).name(name);
  }
}
