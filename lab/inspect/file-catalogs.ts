/** The functions that need no run: those of a WebAssembly module, or of an `.ir` file. */

import type { InputFile } from "../../runtime/node/files.ts";
import { encodeStandaloneModule, findStandaloneFlaw } from "../../targets/wasm/standalone.ts";
import { printGuestCode } from "../native/listing.ts";
import { UnsupportedFeature } from "../wasm/features.ts";
import { type LiftedFunction, liftFunction } from "../wasm/lift.ts";
import { loadModule } from "../wasm/load.ts";
import { type GuestFunction, type GuestModule, instructionsOf } from "../wasm/module.ts";
import { countsFor, type Profile } from "../wasm/profile-file.ts";
import { irFunctions } from "../workload.ts";
import { type Catalog, choose, type InspectedFunction, printStage, valuesOf } from "./inspected-function.ts";
import { printFunction, printGuest } from "./wat.ts";

export function irCatalog(input: InputFile): Catalog {
  const functions = irFunctions(input);
  return {
    functions: () => functions,
    async load(name) {
      const { graph } = choose(input.name, functions, name);
      const stages = [{ name: "read", text: printStage(graph) }];
      const inspected = { graph, facts: ["frequencies from the file"], origins: [], originOf: {}, stages };
      const graphs = functions.map((fn) => fn.graph);
      const whyNoWat = findStandaloneFlaw(graphs);
      if (whyNoWat !== undefined) return { ...inspected, whyNoWat };
      return {
        ...inspected,
        printWat: (allocated) => printFunction(encodeStandaloneModule(graphs, [allocated]), graphs.indexOf(graph)),
      };
    },
  };
}

export async function moduleCatalog(input: InputFile, profile?: Profile): Promise<Catalog> {
  const module = await loadModule(input.bytes, input.name);
  const counts = profile && countsFor(profile, module);
  const lift = (fn: GuestFunction): LiftedFunction => liftFunction(module, fn, counts);
  let all: LiftedFunction[] | undefined;
  const functions = (): LiftedFunction[] => {
    all ??= module.functions.map(lift);
    return all;
  };
  return {
    functions,
    async load(method) {
      const unsupported = module.unsupported.find(({ name }) => name === method || module.functions.length === 0);
      if (unsupported !== undefined) throw new UnsupportedFeature(module.file, unsupported, `, in ${unsupported.name}`);
      const named = module.functions.filter(({ name }) => name === method).map(lift);
      const chosen = choose(input.name, named.length > 0 ? named : functions(), method);
      return describeGuest(module, chosen, counts !== undefined);
    },
  };
}

async function describeGuest(
  module: GuestModule,
  { fn, graph }: LiftedFunction,
  hasCounts: boolean,
): Promise<InspectedFunction> {
  const texts = (await printGuest(module, fn)).split("\n");
  const lines = texts.map((text, index) => ({ label: String(index + 1), text, mark: `line${index + 1}` }));
  const marksAt = marksByOffset(module, fn, lines.length);
  return {
    graph,
    facts: [hasCounts ? "frequencies from the profile" : "frequencies estimated from loop depth"],
    origins: [{ title: "Source", lines }],
    originOf: Object.fromEntries(valuesOf(graph).map(({ id, origin }) => [`v${id}`, marksAt.get(origin) ?? []])),
    stages: [{ name: "lift", text: printStage(graph) }],
    printWat: (allocated) => printGuest(module, fn, allocated),
    printMachineCode: (allocated) => printGuestCode(allocated, module),
  };
}

/** The text ends with a line for each instruction but the last `end`. */
function marksByOffset(module: GuestModule, fn: GuestFunction, lineCount: number): Map<number, string[]> {
  const offsets: number[] = [];
  for (const cursor = instructionsOf(module, fn); !cursor.reader.atEnd; offsets.push(cursor.position)) cursor.next();
  offsets.pop();
  return new Map(offsets.map((offset, index) => [offset, [`line${lineCount - offsets.length + index + 1}`]]));
}
