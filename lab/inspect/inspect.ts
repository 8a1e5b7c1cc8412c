/** Takes one function of a file through every stage, with one allocator or several. */

import { basename } from "node:path";
import { passesNamed } from "../../jit/backend/passes/passes.ts";
import { printGraphs } from "../../jit/ir/print.ts";
import type { Machine } from "../../jit/machine/machine.ts";
import { limitRegisters } from "../../jit/machine/machines.ts";
import { OptionError } from "../../jit/support/option-error.ts";
import { DEFAULT_ALLOCATOR, type TargetName } from "../../runtime/choices.ts";
import type { InputFile } from "../../runtime/node/files.ts";
import { loadMachine } from "../../runtime/node/load-machine.ts";
import { loadWithSource } from "../../runtime/node/load-program.ts";
import { nativeMachineFor } from "../../targets/native/x64/machine.ts";
import { loadAllocatorEntries } from "../compare/allocator-entries.ts";
import { readProfile } from "../compare/load-workloads.ts";
import type { Setup } from "../fuzz/setup.ts";
import type { RecordingOptions } from "../record/record.ts";
import { readProgramInput } from "../record/streams.ts";
import { hottestFirst, kindOf, sizeOf } from "../workload.ts";
import { irCatalog, moduleCatalog } from "./file-catalogs.ts";
import { findWrongFunction, type InspectionSettings, inspectFunction } from "./inspect-function.ts";
import type { Catalog } from "./inspected-function.ts";
import type { InspectedFile, Inspection } from "./inspection.ts";

/** A page offers at most this many other functions, with this many IR nodes in all. */
const MAX_OTHER_FUNCTIONS = 11;
const MAX_OTHER_NODES = 6000;

export interface InspectOptions extends RecordingOptions, Pick<Setup, "passes" | "machine" | "registers" | "disable"> {
  /** By default, one that is allocated wrongly, or else the one that runs the most. */
  readonly method?: string;
  readonly allocators?: readonly string[];
  /** By default `wasm`, unless a machine is named or the file is IR. */
  readonly target?: TargetName;
  readonly profile?: string;
  /** Validates a program's IR after every pass, and looks for a wrong allocation by built-in allocators too. */
  readonly verify?: boolean;
}

export interface Inspected {
  readonly inspection: Inspection;
  /** The function as the back end gets it: the contents of an `.ir` file. A random input has none. */
  readonly ir?: string;
  /** Adds the hottest of the file's other functions, for the page's function picker. */
  withOtherFunctions(): Promise<InspectedFile>;
}

export async function inspect(input: InputFile, options: InspectOptions = {}): Promise<Inspected> {
  const isRandomInput = /\.ssa\.json$/i.test(input.name);
  const needsSimulator = options.machine !== undefined || isRandomInput || kindOf(input) === "ir";
  const { target = needsSimulator ? "sim" : "wasm" } = options;
  const machine = chooseMachine(target, options);
  const specs = options.allocators?.length ? options.allocators : ["auto"];
  const entries = await loadAllocatorEntries(specs.map((spec) => (spec === "auto" ? DEFAULT_ALLOCATOR : spec)));
  const settings = { file: basename(input.name), target, machine, entries, passes: passesNamed(options.passes ?? []) };
  if (isRandomInput) {
    const inspection = (await import("./random-input.ts")).inspectRandomInput(input, settings);
    return { inspection, withOtherFunctions: async () => ({ functions: [inspection], omitted: 0 }) };
  }

  const catalog = await loadCatalog(input, target, options);
  const suspects = entries.filter(({ isUsers }) => isUsers || options.verify);
  const inspected = await catalog.load(
    options.method ?? findWrongFunction(catalog, { ...settings, entries: suspects }),
  );
  const inspection = await inspectFunction(inspected, settings);
  return {
    inspection,
    ir: printGraphs([inspected.graph]),
    withOtherFunctions: () => addOtherFunctions(inspection, catalog, settings),
  };
}

async function addOtherFunctions(
  first: Inspection,
  catalog: Catalog,
  settings: InspectionSettings,
): Promise<InspectedFile> {
  const compiled = hottestFirst(catalog.functions());
  const sizes = new Map(compiled.map(({ graph }) => [graph.name, sizeOf(graph)]));
  const others = [...(catalog.names ?? sizes.keys())].filter((name) => name !== first.method);
  const functions = [first];
  let room = MAX_OTHER_NODES;
  for (const name of others) {
    if (functions.length > MAX_OTHER_FUNCTIONS || room <= 0) break;
    if ((sizes.get(name) ?? 0) > room) continue;
    try {
      const inspected = await catalog.load(name);
      room -= sizeOf(inspected.graph);
      functions.push({ ...(await inspectFunction(inspected, settings)), method: name });
    } catch (error) {
      // A method that is too large to compile, or on which a user's allocator crashes, is counted among the omitted.
      if (!(error instanceof OptionError) && !settings.entries.some(({ isUsers }) => isUsers)) throw error;
    }
  }
  return { functions, omitted: others.length + 1 - functions.length };
}

async function loadCatalog(input: InputFile, target: TargetName, options: InspectOptions): Promise<Catalog> {
  switch (kindOf(input)) {
    case "ir":
      return irCatalog(input);
    case "module":
      return moduleCatalog(input, readProfile(options.profile));
    case "program": {
      const settings = { ...options, file: input.name, target, inputText: readProgramInput(options.input) };
      return (await import("./program/catalog.ts")).programCatalog(await loadWithSource(input), settings);
    }
  }
}

function chooseMachine(target: TargetName, { machine: name, registers }: InspectOptions): Machine {
  if (target === "wasm" && (name ?? "wasm") !== "wasm") {
    throw new OptionError(`the machine ${name} needs --target sim`);
  }
  const named = loadMachine(name ?? (target === "wasm" ? "wasm" : "x86-64"));
  const machine = target === "native" ? nativeMachineFor(named) : named;
  return registers === undefined ? machine : limitRegisters(machine, registers);
}
