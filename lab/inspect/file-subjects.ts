/** Subjects that need no run: a function of a WebAssembly module, or of an `.ir` file. */

import type { InputFile } from "../../runtime/node/files.ts";
import { encodeStandaloneModule, findStandaloneFlaw } from "../../targets/wasm/standalone.ts";
import { printGuestCode } from "../native/listing.ts";
import { UnsupportedFeature } from "../wasm/features.ts";
import { liftFunction } from "../wasm/lift.ts";
import { loadModule } from "../wasm/load.ts";
import { type GuestFunction, type GuestModule, instructionsOf } from "../wasm/module.ts";
import { countsFor, type Profile } from "../wasm/profile-file.ts";
import { irFunctions } from "../workload.ts";
import { choose, originsOf, printStage, type Subject } from "./subject.ts";
import { printFunction, printGuest } from "./wat.ts";

export function irSubject(input: InputFile, method: string | undefined): Subject {
  const functions = irFunctions(input);
  const { graph } = choose(input.name, functions, method);
  const stages = [{ name: "read", text: printStage(graph) }];
  const subject = { graph, facts: ["frequencies from the file"], origins: [], originOf: {}, stages };
  const graphs = functions.map((fn) => fn.graph);
  const whyNoWat = findStandaloneFlaw(graphs);
  if (whyNoWat !== undefined) return { ...subject, whyNoWat };
  return {
    ...subject,
    printWat: (allocated) => printFunction(encodeStandaloneModule(graphs, [allocated]), graphs.indexOf(graph)),
  };
}

export async function moduleSubject(input: InputFile, method: string | undefined, profile?: Profile): Promise<Subject> {
  const module = await loadModule(input.bytes, input.name);
  const counts = profile && countsFor(profile, module);
  const unsupported = module.unsupported.find(({ name }) => name === method || module.functions.length === 0);
  if (unsupported !== undefined) throw new UnsupportedFeature(module.file, unsupported, `, in ${unsupported.name}`);
  const named = module.functions.filter(({ name }) => name === method);
  const lifted = (named.length > 0 ? named : module.functions).map((fn) => liftFunction(module, fn, counts));
  const { fn, graph } = choose(input.name, lifted, method);
  const texts = (await printGuest(module, fn)).split("\n");
  const lines = texts.map((text, index) => ({ label: String(index + 1), text, mark: `line${index + 1}` }));
  const lineAt = linesByOffset(module, fn, lines.length);
  return {
    graph,
    facts: [counts === undefined ? "frequencies estimated from loop depth" : "frequencies from the profile"],
    origins: [{ title: "Source", lines }],
    originOf: originsOf(graph, ({ origin }) => (lineAt.has(origin) ? [`line${lineAt.get(origin)}`] : [])),
    stages: [{ name: "lift", text: printStage(graph) }],
    printWat: (allocated) => printGuest(module, fn, allocated),
    printMachineCode: (allocated) => printGuestCode(allocated, module),
  };
}

/** The text ends with a line for each instruction but the last `end`. */
function linesByOffset(module: GuestModule, fn: GuestFunction, lineCount: number): Map<number, number> {
  const offsets: number[] = [];
  for (const cursor = instructionsOf(module, fn); !cursor.reader.atEnd; offsets.push(cursor.position)) cursor.next();
  offsets.pop();
  return new Map(offsets.map((offset, index) => [offset, lineCount - offsets.length + index + 1]));
}
