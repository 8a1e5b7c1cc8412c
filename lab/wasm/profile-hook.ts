/** `node --import spillway/profile app.js`: counts the edges that the application's WebAssembly takes. */

import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { getEnvironmentData, isMainThread, setEnvironmentData } from "node:worker_threads";
import { OptionError } from "../../jit/support/option-error.ts";
import { errorCode, FileError, readInput, sleep, writeBlocking, writeOutput } from "../../runtime/node/files.ts";
import { CompileError } from "../../vm/errors.ts";
import { plural } from "../pages/numbers.ts";
import { type Instrumented, instrumentModule } from "./instrument.ts";
import { interceptInstantiation, type StandIn } from "./intercept.ts";
import type { ModuleCounts } from "./lift.ts";
import { describeUnsupported, readModuleByFunction } from "./module.ts";
import { formatProfile, hashModule, parseProfile } from "./profile-file.ts";
import { WorkerCounts } from "./profile-workers.ts";

const LOCK_TIMEOUT_MS = 5000;

// Child processes inherit both variables, and so add to the same file. A worker may be given an environment of its own.
const inherited = { ...process.env, ...Object(getEnvironmentData("spillway/profile")) };
const path = resolve(inherited.SPILLWAY_PROFILE || "spillway-profile.json");
const startsRun = isMainThread && inherited.SPILLWAY_PROFILE_RUN === undefined;
const run: string = inherited.SPILLWAY_PROFILE_RUN ?? randomUUID();
const variables = { SPILLWAY_PROFILE: path, SPILLWAY_PROFILE_RUN: run };
Object.assign(process.env, variables);
setEnvironmentData("spillway/profile", variables);

const workers = new WorkerCounts(run, () => {
  try {
    save();
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    warn(error.message);
  }
});
let hasCompiled = false;

/** By hash; undefined for a module that cannot be instrumented. */
const instrumented = new Map<string, Instrumented | undefined>();
const instances: { readonly hash: string; readonly readCounts: () => ModuleCounts }[] = [];

function warn(message: string): void {
  // A worker's stream would deliver it through the main thread, which may be exiting.
  writeBlocking(2, `spillway/profile: ${message}\n`);
}

function tryToInstrument(bytes: Uint8Array, hash: string): Instrumented | undefined {
  try {
    const module = readModuleByFunction(bytes, `module ${hash.slice(0, 12)} (${bytes.length} bytes)`);
    const unsupported = describeUnsupported(module, "not counted");
    if (unsupported !== undefined) warn(`${module.file}: ${unsupported}`);
    return instrumentModule(module);
  } catch (error) {
    if (!(error instanceof CompileError)) throw error;
    warn(`${error.message}; it runs without counters`);
    return undefined;
  }
}

function standInFor(bytes: Uint8Array): StandIn | undefined {
  const hash = hashModule(bytes);
  if (!instrumented.has(hash)) instrumented.set(hash, tryToInstrument(bytes, hash));
  const module = instrumented.get(hash);
  if (module === undefined) return undefined;
  if (!isMainThread) workers.announce();
  return {
    bytes: module.bytes,
    exportsOf(own) {
      const added = module.addedExports.map((name) => own[name]);
      instances.push({ hash, readCounts: () => module.readCounts(added) });
      const visible: WebAssembly.Exports = Object.assign(Object.create(null), own);
      for (const name of module.addedExports) delete visible[name];
      return Object.freeze(visible);
    },
  };
}

function sum(first: ModuleCounts | undefined, second: ModuleCounts): ModuleCounts {
  const total = new Map(first);
  for (const [index, counts] of second) {
    const before = total.get(index);
    total.set(index, before === undefined ? counts : counts.map((count, i) => count + before[i]));
  }
  return total;
}

function countsOfThisRun(): Map<string, ModuleCounts> {
  try {
    const profile = existsSync(path) ? parseProfile(readInput(path).bytes, path) : undefined;
    return new Map(profile?.run === run ? profile.modules : []);
  } catch (error) {
    if (error instanceof OptionError || error instanceof CompileError) return new Map();
    throw error;
  }
}

/** A lock that is held for too long is taken to be a dead process's. */
function whileLocked(action: () => void): void {
  const lock = `${path}.lock`;
  for (const deadline = Date.now() + LOCK_TIMEOUT_MS; Date.now() < deadline; sleep(5)) {
    try {
      mkdirSync(dirname(lock), { recursive: true });
      mkdirSync(lock);
      break;
    } catch (error) {
      if (errorCode(error) !== "EEXIST" || !existsSync(dirname(lock))) throw new FileError("write", path, error);
    }
  }
  try {
    action();
  } finally {
    if (existsSync(lock)) rmSync(lock, { recursive: true, force: true });
  }
}

function save(): void {
  if (instances.length === 0) {
    if (startsRun && countsOfThisRun().size === 0) warn(`nothing was counted, so ${path} was not written`);
    return;
  }
  whileLocked(() => {
    const modules = countsOfThisRun();
    for (const { hash, readCounts } of instances) modules.set(hash, sum(modules.get(hash), readCounts()));
    writeOutput(path, formatProfile({ file: path, run, modules }));
  });
}

function finish(): void {
  const lost = isMainThread ? workers.collect() : 0;
  if (lost > 0)
    warn(`the counts of ${plural(lost, "worker")} are missing: a worker that is ended while busy cannot save`);
  if (hasCompiled && workers.unwatched > 0) {
    warn(
      `nothing was counted in ${plural(workers.unwatched, "worker")} started with "eval: true", where the hook cannot load`,
    );
  }
  workers.saveOnce();
}

interceptInstantiation({ standInFor, onCompile: () => (hasCompiled = true) });
workers.watchWorkers(import.meta.url);
process.on("exit", finish);
