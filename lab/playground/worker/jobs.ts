/** Does the steps of a job. It knows nothing of workers, so tests call it directly. */

import { resolveOptions } from "../../../jit/regalloc/allocators/allocator-spec.ts";
import { AllocationError } from "../../../jit/regalloc/checker/checker.ts";
import type { Allocator } from "../../../jit/regalloc/contract.ts";
import { allocatorNamed } from "../../../jit/regalloc/registry.ts";
import { OptionError } from "../../../jit/support/option-error.ts";
import { DEFAULT_ALLOCATOR, type TargetName } from "../../../runtime/choices.ts";
import { CompileError, RuntimeError } from "../../../vm/errors.ts";
import { compileLox } from "../../../vm/lox/compiler.ts";
import type { AllocatorEntry } from "../../compare/allocator-entries.ts";
import { describeMachine, findWrongFunction, inspectFunction } from "../../inspect/inspect-function.ts";
import { type ProgramCatalog, programCatalog } from "../../inspect/program/catalog.ts";
import { plural } from "../../pages/numbers.ts";
import { AUTO, type Job, NONE, type Send, type Step, YOURS } from "../protocol.ts";
import { machineOf, pageAllocators, shownTarget } from "./choices.ts";
import { measureAllocator } from "./rank.ts";
import { runProgram } from "./run.ts";
import { describeCrash, evaluateAllocator } from "./user-allocator.ts";

const FILE = "the program";
/** The simulator does about this many cycles in a fraction of a second. */
const MAX_CYCLES = 10_000_000;

let latest: { source: string; target: TargetName; catalog: ProgramCatalog } | undefined;

/** A recording does not depend on the allocator or the registers, so the latest one is kept. */
function catalogOf(job: Job): ProgramCatalog {
  const { source } = job;
  const target = shownTarget(job) === "wasm" ? "wasm" : "sim";
  if (latest?.source === source && latest.target === target) return latest.catalog;
  const program = { module: compileLox(source), source };
  const settings = { file: FILE, target, maxCycles: MAX_CYCLES } as const;
  const plain = programCatalog(program, settings);
  // As in `compare`, a program in which nothing gets hot is compiled eagerly.
  const catalog = plain.functions().length > 0 ? plain : programCatalog(program, { ...settings, tier: "eager" });
  latest = { source, target, catalog };
  return catalog;
}

function builtIn(allocator: Allocator): AllocatorEntry {
  // Without stored hints, `split` is only the baseline of its paper.
  const options = resolveOptions(allocator, allocator.followsHints ? { hints: "fresh" } : {});
  return { allocator, options, isUsers: false, label: allocator.name };
}

async function entryOf(name: string, { allocatorSource }: Job): Promise<AllocatorEntry> {
  if (name !== YOURS) return builtIn(allocatorNamed(name === AUTO ? DEFAULT_ALLOCATOR : name));
  if (allocatorSource !== undefined) return evaluateAllocator(allocatorSource);
  throw new OptionError("the allocator from the link does not run until you allow it");
}

const STEPS: Readonly<Record<Step, (job: Job, send: Send) => Promise<void>>> = {
  async run(job, send) {
    const module = compileLox(job.source);
    const allocator = job.allocator === AUTO ? undefined : await entryOf(job.allocator, job);
    const budget = job.budget === AUTO ? undefined : job.budget;
    runProgram(module, { allocator, budget, machine: machineOf(job) }, send);
  },

  async inspect(job, send) {
    const catalog = catalogOf(job);
    const chosen = job.beside === NONE ? [job.allocator] : [job.allocator, job.beside];
    const entries = await Promise.all(chosen.map((name) => entryOf(name, job)));
    const settings = { file: FILE, target: shownTarget(job), machine: machineOf(job), entries, passes: [] };
    const suspects = entries.filter(({ isUsers }) => isUsers);
    // An edit may have removed the function that was chosen.
    const wanted = job.method !== undefined && catalog.has(job.method) ? job.method : undefined;
    const inspected = await catalog.load(wanted ?? findWrongFunction(catalog, { ...settings, entries: suspects }));
    // The page has no command-line options to point to.
    const facts = inspected.facts.map((fact) => fact.replace(" (--max-cycles)", ""));
    send({
      type: "inspection",
      inspection: await inspectFunction({ ...inspected, facts }, settings),
      names: catalog.names,
    });
  },

  async rank(job, send) {
    const functions = catalogOf(job).functions();
    const machine = machineOf(job);
    const scope = `${plural(functions.length, "compiled function")} on ${describeMachine(machine)}`;
    for (const entry of [await entryOf(YOURS, job), ...pageAllocators.map(builtIn)]) {
      const allocator = measureAllocator(entry, functions, machine);
      send({ type: "ranked", allocator, scope });
      if (allocator.isUsers && allocator.failure !== undefined) return;
    }
  },
};

function describeFailure(error: unknown): string {
  if (error instanceof RuntimeError) return error.report();
  const isExpected = error instanceof CompileError || error instanceof OptionError || error instanceof AllocationError;
  return isExpected ? error.message : describeCrash(error);
}

/** A step that fails does not stop the next: a program that ends in an error still has code to inspect. */
export async function doJob(job: Job, send: Send): Promise<void> {
  for (const step of job.steps) {
    send({ type: "step", step });
    try {
      await STEPS[step](job, send);
    } catch (error) {
      send({ type: "failure", step, message: describeFailure(error) });
    }
  }
  send({ type: "done" });
}
