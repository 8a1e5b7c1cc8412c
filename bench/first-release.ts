/** The IR and the instruction selection of the first release. Its library exports neither, so this loads its source. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { parseGraphs } from "../jit/ir/parse.ts";
import type { Machine } from "../jit/machine/machine.ts";
import type { AllocationInput } from "../jit/regalloc/contract.ts";
import type { WorkloadFunction } from "../lab/workload.ts";
import type * as Regalloc from "../regalloc.ts";
import { RunError } from "./measure.ts";

export interface ReleaseSuite {
  /** As this build reads the release's IR text. */
  readonly functions: readonly WorkloadFunction[];
  /** The same functions after the release's selection for its machine of that name and size. */
  select(machine: Machine): AllocationInput[];
}

/** The release's files that are used, with what they export. Its graphs, suites and plans are only passed back to it. */
interface ReleaseSource {
  "jit/ir/parse.ts": { parseGraphs(text: string, options: { lowered: boolean }): unknown[] };
  "jit/ir/print.ts": { printGraph(graph: unknown): string };
  "jit/regalloc/index.ts": Pick<typeof Regalloc, "Budget" | "limitRegisters" | "machineNamed">;
  "jit/regalloc/select.ts": { selectInstructions(graph: unknown, machine: Machine, budget: unknown): AllocationInput };
  "lab/results/plan.ts": { FULL: unknown };
  "lab/results/suites.ts": {
    functionsOf(suite: unknown): { graph: unknown }[];
    programSuite(plan: unknown): Promise<unknown>;
    sqliteSuite(plan: unknown): Promise<unknown>;
  };
}

export async function firstReleaseSuite(checkout: string, name: "programs" | "sqlite"): Promise<ReleaseSuite> {
  const load = <File extends keyof ReleaseSource>(file: File): Promise<ReleaseSource[File]> => {
    const path = join(checkout, file);
    if (!existsSync(path)) throw new RunError(`${checkout} has no ${file}, so it is not the first release.`);
    return import(pathToFileURL(path).href);
  };
  const { selectInstructions } = await load("jit/regalloc/select.ts");
  const { Budget, limitRegisters, machineNamed } = await load("jit/regalloc/index.ts");
  const { functionsOf, programSuite, sqliteSuite } = await load("lab/results/suites.ts");
  const { FULL } = await load("lab/results/plan.ts");
  const { printGraph } = await load("jit/ir/print.ts");
  const { parseGraphs: parseInRelease } = await load("jit/ir/parse.ts");

  const suite = await (name === "programs" ? programSuite : sqliteSuite)(FULL);
  const texts = functionsOf(suite).map(({ graph }) => printGraph(graph));
  return {
    functions: texts.map((text) => ({ graph: parseGraphs(text, { lowered: true })[0] })),
    select({ name, classes }) {
      const machine = limitRegisters(machineNamed(name), Math.max(...classes.map(({ registers }) => registers.length)));
      return texts.map((text) => selectInstructions(parseInRelease(text, { lowered: true })[0], machine, new Budget()));
    },
  };
}
