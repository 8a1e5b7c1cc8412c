/** A method of a program as a subject: as a recorded run compiled it, or compiled after the run if it never was. */

import { OptionError } from "../../../jit/support/option-error.ts";
import type { CompileResult } from "../../../jit/tiering/compiler.ts";
import { nameOf } from "../../../jit/tiering/unit.ts";
import type { InputFile } from "../../../runtime/node/files.ts";
import { loadWithSource } from "../../../runtime/node/load-program.ts";
import { encodeModule } from "../../../targets/wasm/jit-module.ts";
import type { Method } from "../../../vm/method.ts";
import { printJitCode } from "../../native/listing.ts";
import { type Recording, record } from "../../record/record.ts";
import type { InspectOptions } from "../inspect.ts";
import type { Subject } from "../subject.ts";
import { printFunction } from "../wat.ts";
import { chooseMethod } from "./choose.ts";
import { CompileLog } from "./compile-log.ts";
import { describeExit } from "./exits.ts";
import { listingsOf, marksOf } from "./listings.ts";

const OTHERS_SHOWN = 6;

interface Compiled extends Pick<Subject, "graph" | "departures" | "facts"> {
  readonly compile: CompileResult;
}

export async function programSubject(input: InputFile, options: InspectOptions): Promise<Subject> {
  const { module, source } = await loadWithSource(input);
  const log = new CompileLog(options.target === "wasm");
  const recording = record(module, { ...options, observer: log.observer, createTarget: log.createTarget });
  const chosen = chooseMethod(input.name, recording, options.method);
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
