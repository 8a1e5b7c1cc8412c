/** Compiles a whole WebAssembly module to x86-64 code. That needs neither this processor nor koffi; running it does. */

import { allocateGraph, type BackendOptions } from "../../jit/backend/backend.ts";
import type { ValueType } from "../../jit/ir/types.ts";
import type { Machine } from "../../jit/machine/machine.ts";
import { limitRegisters } from "../../jit/machine/machines.ts";
import { Assembler } from "../../targets/native/x64/assembler.ts";
import { FUNCTION_ALIGNMENT, generateFunction } from "../../targets/native/x64/function.ts";
import {
  GuestData,
  GuestLinkage,
  type HostOperation,
  writeHostFunctionStub,
} from "../../targets/native/x64/guest-linkage.ts";
import { nativeMachine } from "../../targets/native/x64/machine.ts";
import { CompileError } from "../../vm/errors.ts";
import type { Note } from "../compare/results.ts";
import { mergeNotes, notesOn } from "../notes.ts";
import type { Declarations } from "../wasm/declarations.ts";
import { UnsupportedFeature } from "../wasm/features.ts";
import { liftFunction, type ModuleCounts } from "../wasm/lift.ts";
import type { GuestModule, Signature } from "../wasm/module.ts";
import { Outline, SectionId } from "../wasm/outline.ts";
import { replaceSections } from "../wasm/sections.ts";
import { signatureKey } from "./signatures.ts";

export interface CompileOptions extends Pick<BackendOptions, "allocator" | "options" | "passes" | "verify"> {
  /** Of each class. The default is all. */
  readonly registers?: number;
  /** Without them, frequencies are estimated from loop depth. */
  readonly counts?: ModuleCounts;
}

/** A compiled module. It is plain data, and its code runs at any address, so another process can instantiate it. */
export interface ModuleImage extends Declarations {
  /** A module with these imports and nothing else, with which the engine checks what is given for them. */
  readonly importChecker: Uint8Array<ArrayBuffer>;
  /** It starts with the stub for the host's functions in tables. */
  readonly code: Uint8Array;
  /** The offset of each function that the module defines. */
  readonly entries: readonly number[];
  readonly operations: readonly HostOperation[];
  readonly registers: number | undefined;
  /** The distinct types. A signature's id is one more than its index here. */
  readonly types: readonly Signature[];
  /** These three are by index, imports included. */
  readonly signatureIds: readonly number[];
  readonly globalTypes: readonly ValueType[];
  readonly tableTypes: readonly ValueType[];
  readonly notes: readonly Note[];
}

/** The machine that allocators are given. */
export function machineWith(registers: number | undefined): Machine {
  return registers === undefined ? nativeMachine() : limitRegisters(nativeMachine(), registers);
}

/** Throws a `CompileError` for an import that native code cannot share with its owner. */
export function readDeclarations({ file, bytes }: GuestModule): Declarations {
  const { declarations } = new Outline(file, bytes);
  for (const { module, name, kind, isMutable } of declarations.imports) {
    if (kind !== "table" && !isMutable) continue;
    const what = isMutable ? "an imported mutable global" : "an imported table";
    throw new CompileError([{ text: `${file}: native code does not support ${what} (${module}.${name})` }]);
  }
  return declarations;
}

function distinctTypes({ types }: GuestModule): { distinct: Signature[]; idOf(type: Signature): number } {
  const byKey = new Map(types.map((type) => [signatureKey(type), type]));
  const ids = new Map([...byKey.keys()].map((key, index) => [key, index + 1]));
  return { distinct: [...byKey.values()], idOf: (type) => ids.get(signatureKey(type)) as number };
}

/** Takes a label in `out` for each function that the module defines. */
export function linkModule(module: GuestModule, out: Assembler): { linkage: GuestLinkage; firstFunction: number } {
  const firstFunction = out.newLabels(module.defined.length);
  const linkage = new GuestLinkage({
    data: new GuestData(module.globals.length, module.tables.length),
    importedFunctions: module.signatures.length - module.defined.length,
    firstFunction,
    signatureIds: module.types.map(distinctTypes(module).idOf),
  });
  return { linkage, firstFunction };
}

/** `module` comes from `readModule`. Throws a `CompileError` that names what native code does not support. */
export function compileModule(module: GuestModule, settings: CompileOptions): ModuleImage {
  if (module.unsupported.length > 0) throw new UnsupportedFeature(module.file, module.unsupported[0]);
  const { registers, counts } = settings;
  const declarations = readDeclarations(module);
  const backend = { ...settings, machine: machineWith(registers) };
  const out = new Assembler();
  const { linkage, firstFunction } = linkModule(module, out);
  const notes: Note[] = [];
  writeHostFunctionStub(out);
  const entries = module.functions.map((fn, position) => {
    const allocated = allocateGraph(liftFunction(module, fn, counts).graph, backend);
    notes.push(...notesOn(fn.name, allocated.allocation));
    out.align(FUNCTION_ALIGNMENT);
    out.bind(firstFunction + position);
    generateFunction(out, allocated, linkage);
    return out.offsetOf(firstFunction + position);
  });
  const { distinct, idOf } = distinctTypes(module);
  const sections = module.sections.filter(({ id }) => id === SectionId.type || id === SectionId.import);
  return {
    ...declarations,
    importChecker: replaceSections({ ...module, sections }, new Map()),
    code: out.finish().slice(),
    entries,
    operations: linkage.operations,
    registers,
    types: distinct,
    signatureIds: module.signatures.map(idOf),
    globalTypes: module.globals,
    tableTypes: module.tables,
    notes: mergeNotes(notes),
  };
}
