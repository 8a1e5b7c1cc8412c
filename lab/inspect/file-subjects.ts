/** Subjects that need no run: a function of a WebAssembly module, or of an `.ir` file. */

import { printGraph } from "../../jit/ir/print.ts";
import { irWorkload } from "../compare/workload.ts";
import type { InputFile } from "../files.ts";
import { liftFunction } from "../wasm/lift.ts";
import { loadModule } from "../wasm/load.ts";
import { countsFor, type Profile } from "../wasm/profile-file.ts";
import { choose, type Subject } from "./subject.ts";
import { printGuest } from "./wat.ts";

export function irSubject(input: InputFile, method: string | undefined): Subject {
  const { graph } = choose(input.name, irWorkload(input).functions, method);
  const stages = [{ name: "read", text: printGraph(graph) }];
  return { graph, facts: ["frequencies from the file"], origins: [], originOf: {}, stages };
}

export async function moduleSubject(input: InputFile, method: string | undefined, profile?: Profile): Promise<Subject> {
  const module = await loadModule(input.bytes, input.name);
  const counts = profile && countsFor(profile, module);
  const named = module.functions.filter(({ name }) => name === method);
  const lifted = (named.length > 0 ? named : module.functions).map((fn) => liftFunction(module, fn, counts));
  const { fn, graph } = choose(input.name, lifted, method);
  const lines = (await printGuest(module, fn)).split("\n").map((text, index) => ({ label: String(index + 1), text }));
  return {
    graph,
    facts: [counts === undefined ? "frequencies estimated from loop depth" : "frequencies from the profile"],
    origins: [{ title: "Source", lines }],
    originOf: {},
    stages: [{ name: "lift", text: printGraph(graph) }],
    printWat: (allocated) => printGuest(module, fn, allocated),
  };
}
