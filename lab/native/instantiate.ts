/** `instantiate`, which stands in for `WebAssembly.instantiate`. */

import { fileURLToPath } from "node:url";
import { passesNamed } from "../../jit/backend/passes/passes.ts";
import type { Allocator, AllocatorOptions } from "../../jit/regalloc/contract.ts";
import { readInput } from "../../runtime/node/files.ts";
import { loadAllocator } from "../../runtime/node/load-allocator.ts";
import { checkOptionTypes, describeValue, requireType, type TypeName } from "../../runtime/option-checks.ts";
import { system } from "../../targets/native/system.ts";
import { describeNote } from "../notes.ts";
import type { ModuleCounts } from "../wasm/lift.ts";
import { type GuestModule, readModule } from "../wasm/module.ts";
import { countsFor, parseProfile } from "../wasm/profile-file.ts";
import { compileModule } from "./compile.ts";
import { type Imports, instantiateImage, type NativeInstance } from "./instance.ts";

export interface InstantiateOptions {
  /** What `--allocator` takes, or an allocator. One that is not built in is always checked. The default is tree-scan. */
  readonly allocator?: string | Allocator;
  readonly allocatorOptions?: AllocatorOptions;
  readonly passes?: readonly string[];
  /** Of each class. The default is all. */
  readonly registers?: number;
  /** The path of a profile from `node --import spillway/profile`, or that file's contents. */
  readonly profile?: string | URL | Uint8Array | object;
  readonly verify?: boolean;
}

export interface Instantiated extends NativeInstance {
  /** The same exports, where code that was written for `WebAssembly.instantiate` looks for them. */
  readonly instance: NativeInstance;
  /** What the allocator reported, such as a fallback, each with the number of functions. */
  readonly notes: readonly string[];
}

const optionTypes: { readonly [Name in keyof InstantiateOptions]-?: readonly TypeName[] } = {
  allocator: ["a string", "an object"],
  allocatorOptions: ["an object"],
  passes: ["an array of strings"],
  registers: ["a number"],
  profile: ["a string", "an object"],
  verify: ["a boolean"],
};

/** Like `WebAssembly.instantiate`, but compiles the module to x86-64 machine code, which has no sandbox. */
export async function instantiate(
  bytes: ArrayBuffer | ArrayBufferView,
  imports?: Imports,
  options: InstantiateOptions = {},
): Promise<Instantiated> {
  checkOptionTypes(options, optionTypes);
  system();
  const module = readModule(toBytes(bytes), "module");
  if (typeof options.allocator === "object")
    requireType("allocator.allocate", options.allocator.allocate, "a function");
  const { allocator, options: allocatorOptions, isUsers } = await loadAllocator(options.allocator);
  const image = compileModule(module, {
    allocator,
    options: { ...allocatorOptions, ...options.allocatorOptions },
    passes: passesNamed(options.passes ?? []),
    registers: options.registers,
    counts: options.profile === undefined ? undefined : readCounts(options.profile, module),
    verify: options.verify || isUsers,
  });
  const instance = instantiateImage(image, imports);
  const notes = image.notes.map((note) => `${allocator.name}, ${describeNote(note)}`);
  return { exports: instance.exports, instance, notes };
}

function toBytes(source: unknown): Uint8Array {
  if (ArrayBuffer.isView(source)) return new Uint8Array(source.buffer, source.byteOffset, source.byteLength);
  if (source instanceof ArrayBuffer) return new Uint8Array(source);
  const given = source instanceof WebAssembly.Module ? "a WebAssembly.Module" : describeValue(source);
  throw new TypeError(`instantiate needs the bytes of a module, not ${given}`);
}

function readCounts(
  profile: NonNullable<InstantiateOptions["profile"]>,
  module: GuestModule,
): ModuleCounts | undefined {
  const path = profile instanceof URL ? fileURLToPath(profile) : profile;
  const { bytes, name } =
    typeof path === "string"
      ? readInput(path)
      : { name: "the profile", bytes: path instanceof Uint8Array ? path : Buffer.from(JSON.stringify(path)) };
  const counts = countsFor(parseProfile(bytes, name), module);
  if (counts === undefined) process.emitWarning(`the module is not in ${name}, so its frequencies are estimated`);
  return counts;
}
