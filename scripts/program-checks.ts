/** What the checks of the build share: programs with their expected output, and a process for each core. */

import { fork } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import type * as Library from "../index.ts";
import { bundledPrograms } from "../lab/programs.ts";
import type * as Regalloc from "../regalloc.ts";

export const fromBuild = (file: string): Promise<unknown> => import(new URL(`../dist/${file}`, import.meta.url).href);
const { assemble, CompileError, compileLox, createRuntime, RuntimeError } = (await fromBuild(
  "index.js",
)) as typeof Library;
export const { allocatorNamed, allocators } = (await fromBuild("regalloc.js")) as typeof Regalloc;

interface Case {
  readonly name: string;
  readonly module: Library.BytecodeModule;
  readonly expected: string;
}

function outcomeOf(module: Library.BytecodeModule, options: Library.RuntimeOptions): string {
  const pieces: string[] = [];
  try {
    // With a listener, the runtime does not warn of the allocators that stress has it replace.
    createRuntime({ budget: "none", ...options, onEvent() {}, write: (text) => pieces.push(text) }).run(module);
  } catch (error) {
    pieces.push(error instanceof RuntimeError ? error.report() : String((error as Error).stack));
  }
  return pieces.join("");
}

export const conformanceFolder = join(process.env.SPILLWAY_SHARED ?? "../shared", "conformance");
/** A plain clone does not have the public suites. */
export const hasSuites = existsSync(conformanceFolder);

/** Those that do not compile never reach a tier. */
export function suiteModules(): Omit<Case, "expected">[] {
  if (!hasSuites) return [];
  const folder = join(conformanceFolder, "lox/cases");
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".lox"));
  return names.flatMap((name) => {
    try {
      return [{ name, module: compileLox(readFileSync(join(folder, name), "utf8")) }];
    } catch (error) {
      if (error instanceof CompileError) return [];
      throw error;
    }
  });
}

export function suiteCases(): Case[] {
  return suiteModules().map((test) => ({ ...test, expected: outcomeOf(test.module, { tier: "interpreter" }) }));
}

/** The first process starts one more for each further core, and they take turns at the checks. */
const shards = availableParallelism();
const shard = Number(process.env.SPILLWAY_SHARD ?? 0);
for (let other = 1; shard === 0 && other < shards; other++) {
  const env = { ...process.env, SPILLWAY_SHARD: String(other) };
  fork(process.argv[1], process.argv.slice(2), { env }).on("exit", (status) => {
    if (status !== 0) process.exitCode = 1;
  });
}
if (shard === 0 && !hasSuites) console.log(`The public suites are skipped, because there is no ${conformanceFolder}.`);
let turn = 0;
export const isMyTurn = (): boolean => turn++ % shards === shard;

export async function check(label: string, cases: readonly Case[], options: Library.RuntimeOptions): Promise<void> {
  const started = performance.now();
  let passed = 0;
  for (const [seed, { name, module, expected }] of cases.entries()) {
    const outcome = outcomeOf(module, { ...options, seed });
    if (outcome === expected) passed++;
    else console.log(`FAIL ${name} with seed ${seed}: ${outcome.slice(-500)}`);
    // What a weak reference was made to lives until the task ends, and each runtime reserves much address space.
    await new Promise(setImmediate);
  }
  if (passed < cases.length) process.exitCode = 1;
  console.log(`${label}: ${passed} of ${cases.length} in ${((performance.now() - started) / 1000).toFixed(1)} s`);
}

export const programs = bundledPrograms().map(({ name, format, source, expected }) => ({
  name,
  module: (format === "lox" ? compileLox : assemble)(source("small")),
  expected: expected("small"),
}));
