/** Takes one function of a file through every stage, with one allocator or several. */

import { basename } from "node:path";
import { allocateGraph, runPassesBefore } from "../../jit/backend/backend.ts";
import type { AllocationPass } from "../../jit/backend/passes/pass.ts";
import { passesNamed } from "../../jit/backend/passes/passes.ts";
import { prepareGraph } from "../../jit/backend/select/prepare.ts";
import { printGraphs } from "../../jit/ir/print.ts";
import type { Machine } from "../../jit/machine/machine.ts";
import { limitRegisters } from "../../jit/machine/machines.ts";
import { OptionError } from "../../jit/support/option-error.ts";
import type { TargetName } from "../../runtime/choices.ts";
import type { InputFile } from "../../runtime/node/files.ts";
import { loadMachine } from "../../runtime/node/load-machine.ts";
import { nativeMachineFor } from "../../targets/native/x64/machine.ts";
import { loadAllocatorEntries } from "../compare/allocator-entries.ts";
import { readProfile } from "../compare/load-workloads.ts";
import { labelOf } from "../compare/summary.ts";
import type { RecordingOptions } from "../record/record.ts";
import { kindOf } from "../workload.ts";
import { irSubject, moduleSubject } from "./file-subjects.ts";
import type { AllocationView, Inspection, Stage } from "./inspection.ts";
import { printStage, type Subject } from "./subject.ts";
import { guardsOf, viewAllocation } from "./views.ts";

const DEFAULT_ALLOCATOR = "tree-scan";
const NO_MODULE = "an .ir file does not declare the module that its code would be part of";
const ENCODINGS = { wasm: "WebAssembly text", native: "machine code" };

export interface InspectOptions extends RecordingOptions {
  /** By default, the function that runs the most. */
  readonly method?: string;
  readonly allocators?: readonly string[];
  readonly passes?: readonly string[];
  /** By default `wasm`, unless a machine is named or the file is IR. */
  readonly target?: TargetName;
  readonly machine?: string;
  readonly registers?: number;
  readonly profile?: string;
  /** Validates a program's IR after every pass. Allocations are always checked. */
  readonly verify?: boolean;
}

export interface Inspected {
  readonly inspection: Inspection;
  /** The function as the back end gets it: the contents of an `.ir` file. */
  readonly ir: string;
}

export async function inspect(input: InputFile, options: InspectOptions = {}): Promise<Inspected> {
  const kind = kindOf(input);
  const { target = options.machine === undefined && kind !== "ir" ? "wasm" : "sim" } = options;
  const machine = chooseMachine(target, options);
  const specs = options.allocators?.length ? options.allocators : ["auto"];
  const contenders = await loadAllocatorEntries(specs.map((spec) => (spec === "auto" ? DEFAULT_ALLOCATOR : spec)));
  const passes = passesNamed(options.passes ?? []);
  const subject = await loadSubject(input, { ...options, target });

  const allocations: AllocationView[] = [];
  for (const { label, ...contender } of contenders) {
    const allocated = allocateGraph(subject.graph, { ...contender, machine, passes, verify: true });
    const name = labelOf({ allocator: label, passes: passes.map((pass) => pass.name) });
    const wat = target === "wasm" ? await subject.printWat?.(allocated) : undefined;
    const machineCode = target === "native" ? subject.printMachineCode?.(allocated) : undefined;
    allocations.push({ ...viewAllocation(name, allocated, subject), wat, machineCode });
  }
  const registers = machine.classes.map(({ name, registers }) => `${registers.length} ${name}`).join(", ");
  const whyNot = target === "wasm" ? subject.whyNoWat : kind === "ir" && NO_MODULE;
  const missing = target !== "sim" && whyNot ? [`no ${ENCODINGS[target]}, because ${whyNot}`] : [];
  const inspection = {
    file: basename(input.name),
    method: subject.graph.name,
    facts: [`${machine.name} with ${registers} registers`, ...subject.facts, ...missing],
    origins: subject.origins,
    originOf: subject.originOf,
    stages: [...subject.stages, ...backEndStages(subject, machine, passes)],
    guards: guardsOf(subject),
    allocations,
  };
  return { inspection, ir: printGraphs([subject.graph]) };
}

async function loadSubject(input: InputFile, options: InspectOptions): Promise<Subject> {
  switch (kindOf(input)) {
    case "ir":
      return irSubject(input, options.method);
    case "module":
      return moduleSubject(input, options.method, readProfile(options.profile));
    case "program":
      return (await import("./program/subject.ts")).programSubject(input, options);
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

function backEndStages({ graph }: Subject, machine: Machine, passes: readonly AllocationPass[]): Stage[] {
  const stages: Stage[] = [];
  let current = graph;
  for (const pass of passes.filter(({ stage }) => stage === "before")) {
    current = runPassesBefore(current, { machine, passes: [pass] });
    stages.push({ name: pass.name, text: printStage(current) });
  }
  // This numbers the blocks as the assembly shows them.
  prepareGraph(current);
  return [...stages, { name: "split-edges", text: printStage(current) }];
}
