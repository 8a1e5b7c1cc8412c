/** Judges one case. Whatever a reader accepts is then used, since a crash may come well after the parse. */

import { allocateGraph, type BackendOptions, runAllocator } from "../../../jit/backend/backend.ts";
import { passesNamed } from "../../../jit/backend/passes/passes.ts";
import { computeStackMaps } from "../../../jit/backend/stack-maps.ts";
import type { Graph } from "../../../jit/ir/graph.ts";
import type { Machine } from "../../../jit/machine/machine.ts";
import { limitRegisters, machineNamed, parseMachine } from "../../../jit/machine/machines.ts";
import { assertAllocation } from "../../../jit/regalloc/checker/checker.ts";
import { OptionError } from "../../../jit/support/option-error.ts";
import { parseBudget } from "../../../jit/tiering/budget-spec.ts";
import { type LoadedAllocator, loadAllocator } from "../../../runtime/node/load-allocator.ts";
import { loadMachine } from "../../../runtime/node/load-machine.ts";
import { nativeTargetOptions } from "../../../targets/native/target.ts";
import { createSimTarget } from "../../../targets/sim/target.ts";
import { assemble } from "../../../vm/bytecode/assembler.ts";
import { decodeModule } from "../../../vm/bytecode/binary.ts";
import type { BytecodeModule } from "../../../vm/bytecode/module.ts";
import { CompileError } from "../../../vm/errors.ts";
import { compileLox } from "../../../vm/lox/compiler.ts";
import { decodeText } from "../../../vm/text.ts";
import { liftFunction } from "../../wasm/lift.ts";
import { type GuestModule, readModuleByFunction } from "../../wasm/module.ts";
import { countsFor, parseProfile } from "../../wasm/profile-file.ts";
import { rewriteModule } from "../../wasm/rewrite.ts";
import { TimedOut, withWatchdog } from "../../watchdog.ts";
import { irFunctions } from "../../workload.ts";
import type { Case, Failed, Format, Verdict } from "../case.ts";
import { sampleModule } from "../generate/sample-module.ts";
import { inputOf, parseRecipe } from "../generate/ssa.ts";
import type { Setup } from "../setup.ts";
import { checkProgram } from "./program.ts";

/** What a setup's names stand for. */
interface Parts {
  readonly setup: Setup;
  readonly allocator: LoadedAllocator | undefined;
  readonly machine: Machine | undefined;
  readonly backend: BackendOptions;
  readonly sample: GuestModule;
}

/** Reads the bytes, and gives the work to do with them. Only the reading may refuse. */
type Reader = (bytes: Uint8Array, parts: Parts) => () => Verdict;

const FILE = "case";
const PASSED: Verdict = { status: "passed" };
const SHOWN_STACK_LINES = 8;

const program =
  (read: (bytes: Uint8Array) => BytecodeModule, isLox = false): Reader =>
  (bytes, { setup, allocator, machine, backend: { passes } }) => {
    const module = read(bytes);
    const createTarget = setup.target === "sim" ? createSimTarget : undefined;
    // The default budget is a share of the time, which no replay could repeat.
    const options = { ...setup, budget: setup.budget ?? "none", allocator, passes, machine, createTarget };
    // The other kinds of case use the setup's machine, but this target has only one.
    if (setup.target === "native") Object.assign(options, nativeTargetOptions());
    return () => checkProgram(module, options, isLox ? decodeText(bytes) : undefined);
  };

const allocateAll = (graphs: () => Graph[], backend: BackendOptions) => (): Verdict => {
  for (const graph of graphs()) allocateGraph(graph, backend);
  return PASSED;
};

const readers: Record<Format, Reader> = {
  lox: program((bytes) => compileLox(decodeText(bytes)), true),
  sasm: program((bytes) => assemble(decodeText(bytes))),
  sbc: program(decodeModule),
  ir(bytes, { backend }) {
    const functions = irFunctions({ name: FILE, extension: ".ir", bytes });
    return allocateAll(() => functions.map(({ graph }) => graph), backend);
  },
  wasm(bytes, { backend }) {
    const module = readModuleByFunction(bytes, FILE);
    return () => {
      rewriteModule(module, { ...backend, machine: machineNamed("wasm") });
      return PASSED;
    };
  },
  "machine.json"(bytes, { backend, sample }) {
    const machine = parseMachine(decodeText(bytes), FILE);
    return allocateAll(() => sample.functions.map((fn) => liftFunction(sample, fn).graph), { ...backend, machine });
  },
  "profile.json"(bytes, { backend, sample }) {
    const counts = countsFor(parseProfile(bytes, FILE), sample);
    return allocateAll(() => sample.functions.map((fn) => liftFunction(sample, fn, counts).graph), backend);
  },
  "ssa.json"(bytes, { backend }) {
    const input = inputOf(parseRecipe(bytes), backend.machine);
    return () => {
      const allocation = runAllocator(input, backend);
      // Stack maps can be derived only from an allocation that is well formed.
      assertAllocation(input, backend.machine, allocation);
      assertAllocation(input, backend.machine, allocation, computeStackMaps(input, allocation));
      return PASSED;
    };
  },
};

export class Checker {
  private readonly allocators = new Map<string, LoadedAllocator>();

  /** A case that takes longer than `timeoutMs` hangs. */
  constructor(readonly timeoutMs: number) {}

  /** Throws only if the setup is wrong, as with an allocator that does not load. */
  async check({ format, bytes, setup }: Case, timeoutMs = this.timeoutMs): Promise<Verdict> {
    const parts = await this.partsOf(setup);
    try {
      return withWatchdog(timeoutMs, () => readOrRefuse(format, bytes, parts)());
    } catch (error) {
      if (!(error instanceof TimedOut)) return crash(error);
      return { status: "failed", symptom: HANG, details: `stopped after ${timeoutMs / 1000} s` };
    }
  }

  private async partsOf(setup: Setup): Promise<Parts> {
    parseBudget(setup.budget ?? "none");
    const allocator = await this.allocatorNamed(setup.allocator ?? "auto");
    const machine = setup.machine === undefined ? undefined : loadMachine(setup.machine);
    const whole = machine ?? machineNamed("x86-64");
    const backend = {
      machine: setup.registers === undefined ? whole : limitRegisters(whole, setup.registers),
      ...(allocator ?? (await loadAllocator())),
      passes: passesNamed(setup.passes ?? []),
      verify: true,
    };
    return { setup, allocator, machine, backend, sample: await sampleModule() };
  }

  private async allocatorNamed(spec: string): Promise<LoadedAllocator | undefined> {
    if (spec !== "auto" && !this.allocators.has(spec)) this.allocators.set(spec, await loadAllocator(spec));
    return this.allocators.get(spec);
  }
}

export const HANG = "it does not end";

function readOrRefuse(format: Format, bytes: Uint8Array, parts: Parts): () => Verdict {
  try {
    return readers[format](bytes, parts);
  } catch (error) {
    if (!(error instanceof CompileError || error instanceof OptionError)) throw error;
    return () => ({ status: "refused", why: error.message });
  }
}

function crash(error: unknown): Failed {
  const { name = "Error", stack = String(error) } = Object(error);
  const lines = String(stack).split("\n");
  const thrower = /^ +at (?:new )?([\w.]+) /m.exec(stack)?.[1];
  const symptom = name === "AllocationError" ? "the allocation is wrong" : `${name} in ${thrower ?? "unknown code"}`;
  return { status: "failed", symptom, details: lines.slice(0, SHOWN_STACK_LINES).join("\n") };
}
