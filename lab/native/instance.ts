/** Instantiates a compiled module, in the steps and with the errors of `WebAssembly.instantiate`. */

import { CodeSpace } from "../../targets/native/code-space.ts";
import { MappedMemory } from "../../targets/native/mapped-memory.ts";
import { system } from "../../targets/native/system.ts";
import { GuestData } from "../../targets/native/x64/guest-linkage.ts";
import type { Constant, ExternalKind } from "../wasm/declarations.ts";
import type { ModuleImage } from "./compile.ts";
import { Runner } from "./runner.ts";
import { type HostFunction, hasSignature, nativeSignatures } from "./signatures.ts";
import { Store } from "./store.ts";
import { ExportedTable, Table } from "./table.ts";
import { readValue, toWasm, writeValue } from "./values.ts";

export type Imports = Readonly<Record<string, Readonly<Record<string, unknown>>>>;

export interface NativeInstance {
  readonly exports: Readonly<Record<string, unknown>>;
}

/** A mutable global, which lives where code reaches it, and so cannot be a `WebAssembly.Global`. */
class ExportedGlobal {
  readonly #read: () => unknown;
  readonly #write: ((value: unknown) => void) | undefined;

  constructor(read: () => unknown, write?: (value: unknown) => void) {
    this.#read = read;
    this.#write = write;
  }

  get value(): unknown {
    return this.#read();
  }

  set value(value: unknown) {
    if (this.#write === undefined) throw new TypeError("Can't set the value of an immutable global.");
    this.#write(value);
  }

  valueOf(): unknown {
    return this.#read();
  }
}

/** By kind, the values of the imports in their order. */
function resolveImports(image: ModuleImage, imports: Imports | undefined): Record<ExternalKind, unknown[]> {
  new WebAssembly.Instance(new WebAssembly.Module(image.importChecker), imports as WebAssembly.Imports);
  const resolved: Record<ExternalKind, unknown[]> = { function: [], table: [], memory: [], global: [], tag: [] };
  for (const { module, name, kind } of image.imports) {
    const value = imports?.[module][name];
    const index = resolved[kind].push(value) - 1;
    const isNative = kind === "function" && nativeSignatures.has(value as HostFunction);
    if (isNative && !hasSignature(value as HostFunction, image.types[image.signatureIds[index] - 1])) {
      throw new WebAssembly.LinkError(`${module}.${name}: imported function does not match the expected type`);
    }
  }
  return resolved;
}

class Instantiation {
  private readonly layout: GuestData;
  private readonly space: CodeSpace;
  private readonly imported: Record<ExternalKind, unknown[]>;
  private readonly memory: WebAssembly.Memory | undefined;
  private readonly runner: Runner;
  private readonly tables: readonly Table[];

  constructor(
    private readonly image: ModuleImage,
    imports: Imports | undefined,
  ) {
    const layout = new GuestData(image.globalTypes.length, image.tableTypes.length);
    const space = new CodeSpace(layout.bytes, image.code.length);
    space.append(image.code);
    space.setAddress(GuestData.memmove, system().symbol("memmove"));
    space.setAddress(GuestData.memset, system().symbol("memset"));
    this.layout = layout;
    this.space = space;
    this.imported = resolveImports(image, imports);
    const [importedMemory] = this.imported.memory as (WebAssembly.Memory | undefined)[];
    this.memory = importedMemory ?? (image.memories[0] && new WebAssembly.Memory(image.memories[0]));
    const mapped = this.memory && new MappedMemory(this.memory);
    this.runner = new Runner(image, space, mapped, this.imported.function as HostFunction[]);
    const { references } = this.runner;
    this.tables = image.tables.map((limits, index) => {
      const offsets = { startOffset: layout.tableStart(index), lengthOffset: layout.tableLength(index) };
      return new Table(image.tableTypes[index], limits, { space, references, ...offsets });
    });
  }

  run(): NativeInstance {
    const { image, runner } = this;
    this.initializeGlobals();
    this.initializeSegments();
    const objects = new Map<string, unknown>();
    const exports: Record<string, unknown> = Object.create(null);
    for (const { name, kind, index } of image.exports) {
      const key = `${kind} ${index}`;
      if (!objects.has(key)) objects.set(key, this.exported(kind, index));
      exports[name] = objects.get(key);
    }
    if (image.start !== undefined) (runner.references.valueOf("funcref", image.start + 1) as HostFunction)();
    return { exports: Object.freeze(exports) };
  }

  private bitsOf(constant: Constant): { low: number; high: number } {
    if (!("global" in constant)) return constant;
    const { data } = this.space;
    const at = this.globalAt(constant.global);
    return { low: data.getInt32(at, true), high: data.getInt32(at + 4, true) };
  }

  private globalAt(index: number): number {
    return this.space.indexOf(this.layout.global(index));
  }

  private setGlobal(index: number, value: unknown): void {
    const type = this.image.globalTypes[index];
    writeValue(this.space.data, this.globalAt(index), type, toWasm(this.runner.references, type, value));
  }

  private initializeGlobals(): void {
    const { imported, space, layout } = this;
    for (const [index, given] of imported.global.entries()) {
      this.setGlobal(index, given instanceof WebAssembly.Global ? given.value : given);
    }
    for (const [position, { value }] of this.image.globals.entries()) {
      const offset = layout.global(imported.global.length + position);
      const { low, high } = this.bitsOf(value);
      space.setWord(offset, low);
      space.setWord(offset + 4, high);
    }
  }

  /** An active segment is copied and then dropped, as if by the instructions that do so. */
  private initializeSegments(): void {
    const { elements, data } = this.image;
    const handles = elements.map(({ contents }) => contents.map((constant) => this.bitsOf(constant).low));
    const bytes = data.map(({ contents }) => contents);
    const store = new Store(this.memory, this.tables, handles, bytes);
    this.runner.store = store;
    for (const [kind, segments, copy, drop] of [
      ["element", elements, "table_init", "elem_drop"],
      ["data", data, "memory_init", "data_drop"],
    ] as const) {
      for (const [imm, { place, contents }] of segments.entries()) {
        if (place === undefined) continue;
        const offset = this.bitsOf(place.offset).low >>> 0;
        try {
          store.run({ name: copy, imm, aux: place.index }, offset, 0, contents.length);
        } catch (error) {
          if (error instanceof WebAssembly.RuntimeError) error.message = `${kind} segment ${imm} is out of bounds`;
          throw error;
        }
        store.run({ name: drop, imm, aux: 0 }, 0, 0, 0);
      }
    }
  }

  private exported(kind: ExternalKind, index: number): unknown {
    const { references } = this.runner;
    if (kind === "function") return references.valueOf("funcref", index + 1);
    if (kind === "table") return new ExportedTable(this.tables[index], references);
    return kind === "memory" ? this.memory : this.exportedGlobal(index);
  }

  private exportedGlobal(index: number): unknown {
    const { image, imported } = this;
    if (imported.global[index] instanceof WebAssembly.Global) return imported.global[index];
    const type = image.globalTypes[index];
    const read = (): unknown => readValue(this.runner.references, this.space.data, this.globalAt(index), type);
    const { isMutable = false } = image.globals[index - imported.global.length] ?? {};
    if (isMutable) return new ExportedGlobal(read, (value) => this.setGlobal(index, value));
    // The engine's globals cannot hold a native function.
    if (type === "funcref" && nativeSignatures.has(read() as HostFunction)) return new ExportedGlobal(read);
    const descriptor = { value: type === "funcref" ? "anyfunc" : type } as WebAssembly.GlobalDescriptor;
    return new WebAssembly.Global(descriptor, read());
  }
}

/** Throws an `OptionError` if native code cannot run here. The code is freed once none of the exports is reachable. */
export function instantiateImage(image: ModuleImage, imports?: Imports): NativeInstance {
  return new Instantiation(image, imports).run();
}
