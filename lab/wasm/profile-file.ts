/** The file of edge counts that `spillway/profile` writes. A module is known by the SHA-256 of its bytes. */

import { createHash } from "node:crypto";
import type { JsonField } from "../../jit/machine/json-field.ts";
import { parseJson } from "../../jit/machine/json-text.ts";
import { OptionError } from "../../jit/support/option-error.ts";
import { decodeFile } from "../../vm/text.ts";
import type { ModuleCounts } from "./lift.ts";
import { type GuestFunction, type GuestModule, instructionsOf } from "./module.ts";

const FORMAT = "spillway-profile";
const VERSION = 1;

export interface Profile {
  /** What messages call the profile. */
  readonly file: string;
  /** Tells the processes of one run, which add up their counts, from those of an earlier run. */
  readonly run?: string;
  /** By hash. */
  readonly modules: ReadonlyMap<string, ModuleCounts>;
}

export function hashModule(bytes: Uint8Array): string {
  return createHash("sha256").update(bytes).digest("hex");
}

export function counterCountOf(module: GuestModule, fn: GuestFunction): number {
  let count = 1;
  for (const cursor = instructionsOf(module, fn); !cursor.reader.atEnd; count += cursor.counterCount) cursor.next();
  return count;
}

export function formatProfile({ run, modules }: Profile): string {
  const entries = [...modules].map(([hash, counts]) => [hash, { functions: Object.fromEntries(counts) }] as const);
  return `${JSON.stringify({ format: FORMAT, version: VERSION, run, modules: Object.fromEntries(entries) })}\n`;
}

export function parseProfile(bytes: Uint8Array, file: string): Profile {
  const root = parseJson(decodeFile(bytes, file), file, "not a profile, or cut off");
  if (root.get("format").value !== FORMAT) root.fail("not a profile from `node --import spillway/profile`");
  const version = root.get("version").integer(1, Number.MAX_SAFE_INTEGER);
  if (version !== VERSION) root.fail(`the profile has version ${version}, and this Spillway reads version ${VERSION}`);
  const modules = root.get("modules");
  return {
    file,
    run: root.get("run").isPresent ? root.get("run").name() : undefined,
    modules: new Map(modules.keys().map((hash) => [hash, readCounts(modules.get(hash).get("functions"))])),
  };
}

function readCounts(functions: JsonField): ModuleCounts {
  const counts = new Map<number, number[]>();
  for (const key of functions.keys()) {
    if (!/^\d+$/.test(key)) functions.fail(`"${key}" is not a function's index`);
    const items = functions.get(key).items();
    const values = items.map((item) => item.integer(0, Number.MAX_SAFE_INTEGER));
    counts.set(Number(key), values);
  }
  return counts;
}

/** The counts to lift the module with, or undefined if the profiled application never instantiated it. */
export function countsFor(profile: Profile, module: GuestModule): ModuleCounts | undefined {
  const counts = profile.modules.get(hashModule(module.bytes));
  const byIndex = new Map(module.functions.map((fn) => [fn.index, fn]));
  for (const [index, { length }] of counts ?? []) {
    const fn = byIndex.get(index);
    const wanted = fn === undefined ? 0 : counterCountOf(module, fn);
    if (length !== wanted) {
      throw new OptionError(
        `${profile.file}: function ${index} of ${module.file} needs ${wanted} counts, not ${length}`,
      );
    }
  }
  return counts;
}
