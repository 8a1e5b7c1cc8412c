/**
 * Runs each allocator's code on the processor, with every allocation verified:
 *
 * - programs/ and the public Lox suite, at 4 and at all registers, and at 4 under stress;
 * - the public WebAssembly suite and SQLite's queries, at 4 registers. `--all-registers` adds both at all.
 *
 *   tsx scripts/check-native.ts [--all-registers] [ALLOCATOR...]
 *
 * It needs wast2json (Debian's wabt), and the suites in ../shared or $SPILLWAY_SHARED.
 */

import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { isDeepStrictEqual, parseArgs } from "node:util";
import { runWorkload, startNativeSqlite, startSqlite } from "../bench/sqlite-workload.ts";
import { runProgram } from "../lab/fuzz/check/run.ts";
import type * as Native from "../native.ts";
import { loadAllocator } from "../runtime/node/load-allocator.ts";
import type { EngineOptions } from "../runtime/options.ts";
import { nativeTargetOptions } from "../targets/native/target.ts";
import {
  allocatorNamed,
  allocators,
  check,
  conformanceFolder,
  fromBuild,
  hasSuites,
  isMyTurn,
  programs,
  suiteModules,
} from "./program-checks.ts";

interface Outcome {
  readonly passed: boolean;
  readonly text: string;
}

const ORDERS = 2000;
const LOX_MODES = [{ registers: 4 }, {}, { registers: 4, stress: ["deopt", "gc"] }] as const;

const { values, positionals } = parseArgs({
  options: { "all-registers": { type: "boolean" } },
  allowPositionals: true,
});
const { instantiate } = (await fromBuild("native.js")) as typeof Native;
const suite = suiteModules().map((test) => ({ ...test, expected: runProgram(test.module, { tier: "interpreter" }) }));
const answers = runWorkload(await startSqlite(), ORDERS);

async function report(label: string, work: () => Promise<Outcome>): Promise<void> {
  const started = performance.now();
  const { passed, text } = await work();
  if (!passed) process.exitCode = 1;
  console.log(`${passed ? "" : "FAIL "}${label}: ${text} in ${((performance.now() - started) / 1000).toFixed(1)} s`);
}

/** Runs from the source as the fuzzer does, on one memory. A new one for each small test would take ten times as long. */
async function playLoxSuite(spec: string, mode: Pick<EngineOptions, "registers" | "stress">): Promise<Outcome> {
  const options = { ...mode, ...nativeTargetOptions(), allocator: await loadAllocator(spec), verify: true };
  const failed = suite.filter(({ module, expected }, seed) => {
    const { transcript, compiles } = runProgram(module, { ...options, tier: "eager", seed });
    return transcript !== expected.transcript || compiles === 0;
  });
  const text = [`${suite.length - failed.length} of ${suite.length}`, ...failed.map(({ name }) => name)].join(", not ");
  return { passed: failed.length === 0, text };
}

async function playWasmSuite(options: Native.InstantiateOptions): Promise<Outcome> {
  const entry = fileURLToPath(new URL("../dist/native.js", import.meta.url));
  const args = [join(conformanceFolder, "wasm/run.mjs"), "--instantiate", entry, "--options", JSON.stringify(options)];
  const { status, signal, stdout, stderr } = spawnSync(process.execPath, args, { encoding: "utf8" });
  return { passed: status === 0, text: `${stdout}${stderr}${signal ?? ""}`.trim() };
}

async function querySqlite(options: Native.InstantiateOptions): Promise<Outcome> {
  const sqlite = await startNativeSqlite(instantiate, options);
  // Emscripten adds such a function to the table from a module of its own, and this one re-enters SQLite.
  const database = new sqlite.Database();
  database.create_function("doubled", (x: number) => database.exec(`SELECT 2 * ${x}`)[0].values[0][0]);
  const got = [database.exec("SELECT doubled(21)")[0].values, runWorkload(sqlite, ORDERS)];
  const passed = isDeepStrictEqual(got, [[[42]], answers]);
  return { passed, text: passed ? `the right ${answers.flat().length} rows` : "other answers than the original's" };
}

for (const allocator of (positionals.length > 0 ? positionals.map(allocatorNamed) : allocators).filter(isMyTurn)) {
  await allocator.prepare?.();
  const labelFor = (registers?: number): string => `${allocator.name}, ${registers ?? "all"} registers`;
  for (const mode of LOX_MODES) {
    const options = { registers: undefined, ...mode, allocator, target: "native", verify: true } as const;
    const label = labelFor(options.registers) + ("stress" in mode ? ", stressed" : "");
    await check(`programs, ${label}`, programs, options);
    if (hasSuites) await report(`Lox suite, ${label}`, () => playLoxSuite(allocator.name, mode));
  }
  for (const registers of values["all-registers"] ? [4, undefined] : [4]) {
    const options = { allocator: allocator.name, registers, verify: true };
    if (hasSuites) await report(`WebAssembly suite, ${labelFor(registers)}`, () => playWasmSuite(options));
    await report(`SQLite, ${labelFor(registers)}`, () => querySqlite(options));
  }
}
