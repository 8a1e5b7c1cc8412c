/** Resolves what `--allocator` takes: a built-in name, a module's path or an installed package, with options. */

import { existsSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { parseAllocatorSpec, resolveOptions } from "../../jit/regalloc/allocators/allocator-spec.ts";
import { linearScan } from "../../jit/regalloc/allocators/linear-scan/linear-scan.ts";
import { treeScan } from "../../jit/regalloc/allocators/tree-scan/tree-scan.ts";
import { builtInAllocators } from "../../jit/regalloc/built-in.ts";
import type { Allocator, AllocatorOptions } from "../../jit/regalloc/contract.ts";
import { asAllocator } from "../allocator-shape.ts";
import { DEFAULT_ALLOCATOR } from "../choices.ts";
import { FileError } from "./files.ts";

export interface LoadedAllocator {
  /** Prepared, so it can allocate at once. */
  readonly allocator: Allocator;
  /** A value for each of its options. */
  readonly options: AllocatorOptions;
  /** A user's allocator must always be checked before its code runs. */
  readonly isUsers: boolean;
}

/** The JIT's own two are at hand without the registry, which loads all the others. */
export const jitAllocators: readonly Allocator[] = [treeScan, linearScan];

const PATH = /^(\.{1,2}([/\\]|$)|[/\\]|[A-Za-z]:[/\\])/;
const SCRIPT = /\.[cm]?[jt]s$/i;

/** `auto` gives the default allocator. A caller that leaves the choice to the JIT must look for it first. */
export async function loadAllocator(spec: string | Allocator = "auto"): Promise<LoadedAllocator> {
  if (typeof spec !== "string") {
    await spec.prepare?.();
    return { allocator: spec, options: {}, isUsers: !builtInAllocators.has(spec) };
  }
  const { name, options: given } = parseAllocatorSpec(spec === "auto" ? DEFAULT_ALLOCATOR : spec);
  const builtIn = PATH.test(name) ? undefined : await findBuiltIn(name);
  const allocator = builtIn ?? (await importAllocator(name));
  const options = resolveOptions(allocator, given);
  await allocator.prepare?.(options);
  return { allocator, options, isUsers: builtIn === undefined };
}

async function importAllocator(name: string): Promise<Allocator> {
  const { importUserModule } = await import("./user-module.ts");
  return asAllocator(await importUserModule(locate(name)), name);
}

/** Undefined if the name is a module's. A built-in allocator wins over a package of the same name. */
async function findBuiltIn(name: string): Promise<Allocator | undefined> {
  if (SCRIPT.test(name)) return undefined;
  const own = jitAllocators.find((allocator) => allocator.name === name);
  if (own !== undefined) return own;
  const { allocatorNamed, allocators } = await import("../../jit/regalloc/registry.ts");
  return allocators.some((known) => known.name === name) || !isInstalled(name) ? allocatorNamed(name) : undefined;
}

function isInstalled(specifier: string): boolean {
  const [name] = specifier.match(/^(@[^/]+\/)?[^/]*/) ?? [specifier];
  const folders = createRequire(resolve("index.js")).resolve.paths(name) ?? [];
  return folders.some((folder) => existsSync(join(folder, name, "package.json")));
}

/** An absolute path, or the name of an installed package. */
function locate(name: string): string {
  if (!PATH.test(name) && !(SCRIPT.test(name) && existsSync(name)) && isInstalled(name)) return name;
  try {
    statSync(name);
  } catch (error) {
    throw new FileError("read", name, error);
  }
  return resolve(name);
}
