/** The code that is measured: the bundled programs as the JIT compiles them, and a sample of SQLite. */

import { readFileSync } from "node:fs";
import type { Graph } from "../../jit/ir/graph.ts";
import { sum } from "../../lab/aggregate.ts";
import { bundledInput } from "../../lab/compare/load-workloads.ts";
import { programWorkload } from "../../lab/compare/program-workload.ts";
import { formatNumber, plural } from "../../lab/pages/numbers.ts";
import { type BundledProgram, bundledPrograms } from "../../lab/programs.ts";
import { instrumentModule } from "../../lab/wasm/instrument.ts";
import { liftFunction, type ModuleCounts } from "../../lab/wasm/lift.ts";
import { type GuestModule, readModule } from "../../lab/wasm/module.ts";
import { sizeOf, sourceOf, type Workload, type WorkloadFunction, weightOf } from "../../lab/workload.ts";
import { runWorkload, sqlitePath, startSqlite } from "../sqlite-workload.ts";
import { formatPercent } from "./figures.ts";
import type { Plan } from "./plan.ts";

export interface Suite {
  readonly name: string;
  /** What it holds, and how that was chosen. */
  readonly description: string;
  readonly workloads: readonly Workload[];
  /** Those that the simulated machine can run whole. */
  readonly programs: readonly BundledProgram[];
}

export function functionsOf({ workloads }: Pick<Suite, "workloads">): WorkloadFunction[] {
  return workloads.flatMap(({ functions }) => functions.map((source) => source.load()));
}

function describeSize(functions: readonly WorkloadFunction[]): string {
  const sizes = functions.map(({ graph }) => sizeOf(graph));
  const largest = formatNumber(Math.max(0, ...sizes));
  return `${plural(sizes.length, "function")} with ${plural(sum(sizes), "instruction")}, ${largest} of them in the largest`;
}

export async function programSuite(plan: Plan): Promise<Suite> {
  const programs = bundledPrograms().filter(({ name }) => plan.programs?.includes(name) ?? true);
  const workloads: Workload[] = [];
  for (const program of programs) {
    const workload = await programWorkload(bundledInput(program), {});
    workloads.push({
      ...workload,
      functions: workload.functions.filter(({ size }) => size <= plan.mostNodes),
    });
  }
  const description =
    `${plural(programs.length, "program")} of \`programs/\` at the small size. The JIT compiles ` +
    `${describeSize(functionsOf({ workloads }))}. Counts come from a run on the simulated machine.`;
  return { name: "programs", description, workloads, programs };
}

/** The fewest functions that have `coverage` of what the given ones execute. */
export function hottest(graphs: readonly Graph[], coverage: number): Graph[] {
  let missing = coverage * sum(graphs.map(weightOf));
  return graphs
    .toSorted((a, b) => weightOf(b) - weightOf(a))
    .filter((graph) => {
      const isNeeded = missing > 0;
      missing -= weightOf(graph);
      return isNeeded;
    });
}

async function profileSqlite(module: GuestModule, orders: number): Promise<ModuleCounts> {
  const instrumented = instrumentModule(module);
  if (instrumented === undefined) throw new Error(`${module.file} has no code to profile`);
  let counters: WebAssembly.ExportValue[] = [];
  const sqlite = await startSqlite(instrumented.bytes, ({ exports }) => {
    counters = instrumented.addedExports.map((name) => exports[name]);
  });
  runWorkload(sqlite, orders);
  return instrumented.readCounts(counters);
}

export async function sqliteSuite({ orders, coverage, mostNodes }: Plan): Promise<Suite> {
  const module = readModule(readFileSync(sqlitePath), sqlitePath);
  const counts = await profileSqlite(module, orders);
  const ran = module.functions
    .filter(({ index }) => counts.has(index))
    .map((fn) => liftFunction(module, fn, counts).graph);
  const sample = hottest(
    ran.filter((graph) => sizeOf(graph) <= mostNodes),
    coverage,
  );
  const functions = sample.map((graph) => ({ graph }));
  const share = sum(sample.map(weightOf)) / sum(ran.map(weightOf));
  const top = sum(sample.slice(0, 1).map(weightOf)) / sum(ran.map(weightOf));
  const description =
    `\`sql.js\`, profiled on the shop database of \`bench/sqlite-workload.ts\` with ${plural(orders, "order")}. ` +
    `Of its ${plural(module.functions.length, "function")}, ${formatNumber(ran.length)} run. The sample is the hottest, ` +
    `which execute ${formatPercent(share)} of the instructions, ${formatPercent(top)} in the first alone: ` +
    `${describeSize(functions)}.`;
  return {
    name: "SQLite",
    description,
    workloads: [{ name: "SQLite", estimated: false, functions: functions.map(sourceOf), guest: { module, counts } }],
    programs: [],
  };
}
