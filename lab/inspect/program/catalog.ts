/** The methods of a program: each as a recorded run compiled it, or compiled after the run if it never was. */

import { OptionError } from "../../../jit/support/option-error.ts";
import type { CompileResult } from "../../../jit/tiering/compiler.ts";
import type { TargetName } from "../../../runtime/choices.ts";
import type { LoadedProgram } from "../../../runtime/node/load-program.ts";
import { encodeModule } from "../../../targets/wasm/jit-module.ts";
import { type Method, nameOf } from "../../../vm/method.ts";
import { printJitCode } from "../../native/listing.ts";
import { type RecordedFunction, type RecorderSettings, type Recording, record } from "../../record/record.ts";
import { type Catalog, type InspectedFunction, noSuchFunction } from "../inspected-function.ts";
import { printFunction } from "../wat.ts";
import { printBaseline } from "./baseline.ts";
import { findMethod, functionNames } from "./choose.ts";
import { CompileLog } from "./compile-log.ts";
import { describeExit } from "./exits.ts";
import { listingsOf, marksOf } from "./listings.ts";

const OTHERS_SHOWN = 6;

interface Compiled extends Pick<InspectedFunction, "graph" | "departures" | "facts"> {
  readonly compile: CompileResult;
}

export interface ProgramCatalog extends Catalog {
  readonly names: readonly string[];
  has(name: string): boolean;
}

export interface ProgramSettings extends Omit<RecorderSettings, "observer" | "createTarget"> {
  readonly file: string;
  readonly target: TargetName;
}

export function programCatalog(program: LoadedProgram, settings: ProgramSettings): ProgramCatalog {
  const log = new CompileLog(settings.target === "wasm");
  const recording = record(program.module, { ...settings, observer: log.observer, createTarget: log.createTarget });
  const names = functionNames(recording);
  return {
    names,
    has: (name) => findMethod(recording, name) !== undefined,
    functions: () => recording.functions,
    async load(name) {
      const chosen = findMethod(recording, name);
      if (chosen === undefined) throw noSuchFunction(settings.file, name ?? "", names);
      return describeMethod(chosen, program, recording, log);
    },
  };
}

function describeMethod(
  chosen: RecordedFunction | Method,
  { module, source }: LoadedProgram,
  recording: Recording,
  log: CompileLog,
): InspectedFunction {
  const { graph, departures, facts, compile }: Compiled =
    "compile" in chosen ? { ...chosen, facts: ["counts from a run"] } : compileNow(chosen, recording, log);
  const { vm } = recording.engine;
  const { stages, originOfValue, moduleOptions } = log.entryOf(compile);
  const failure =
    recording.error && `the run failed at line ${recording.error.trace[0]?.line}: ${recording.error.message}`;
  return {
    graph,
    departures,
    facts: [...facts, ...otherCompiles(recording, compile), ...recording.remarks, ...(failure ? [failure] : [])],
    origins: listingsOf(vm, compile, source),
    originOf: Object.fromEntries(
      Array.from(originOfValue, ([id, origin]) => [`v${id}`, marksOf(compile.origins[origin])]),
    ),
    stages,
    describeExit: (exit, values) => describeExit(vm, compile.exits[exit - compile.firstExit], values),
    printWat: (allocated) => printFunction(encodeModule(allocated, moduleOptions).bytes, 0),
    printMachineCode: (allocated) => printJitCode(allocated, moduleOptions),
    printBaseline: () => printBaseline(module, compile.method.id, compile.loop),
  };
}

function compileNow(method: Method, { engine, functions }: Recording, log: CompileLog): Compiled {
  engine.jit?.compileForShow(method);
  const compile = log.latest;
  if (compile?.method !== method) throw new OptionError(`${nameOf(method)} is too large to compile`);
  const { graph } = compile.allocated.fn;
  if (method.profile.executions[0] === 0)
    return { graph, compile, facts: ["never ran: generic code, guessed frequencies"] };
  const host = functions.find((fn) => fn.compile.origins.some((origin) => origin.method === method));
  const why = host === undefined ? "never hot" : `only inlined, as in ${host.graph.name}`;
  return { graph, compile, facts: [`${why}: compiled after the run, frequencies per call`] };
}

function otherCompiles({ functions }: Recording, shown: CompileResult): string[] {
  const names = functions
    .filter(({ compile }) => compile !== shown && compile.method === shown.method)
    .map(({ graph }) => graph.name);
  if (names.length === 0) return [];
  return [
    `also compiled as ${names.slice(0, OTHERS_SHOWN).join(", ")}${names.length > OTHERS_SHOWN ? " and more" : ""}`,
  ];
}
