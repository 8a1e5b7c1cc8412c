/** `npm run bench`: tables on standard output, progress on standard error, and status 1 for any wrong output. */

import { cpus } from "node:os";
import { Command, Option } from "commander";
import { bundledPrograms, type ProgramSize } from "../lab/programs.ts";
import { writeOutput } from "../runtime/node/files.ts";
import { runsOption, someOf } from "./arguments.ts";
import { distFolder, scratchFolder } from "./measure.ts";
import { measureBudget, measureManyFunctions, timeLongLoop, timeStartUp } from "./overheads.ts";
import { COLUMNS, type ProgramSettings, timePrograms } from "./program-times.ts";
import { measureScaling } from "./scaling.ts";
import type { SectionResult } from "./section.ts";
import { measureSimulator } from "./simulator.ts";
import { measureThroughput } from "./throughput.ts";

interface Options {
  readonly sections?: string[];
  readonly programs?: string[];
  readonly columns?: string[];
  readonly peer?: string[];
  readonly runs: number;
  readonly interpreterRuns: number;
  readonly size: ProgramSize;
  readonly json?: string;
}

const sections: Readonly<Record<string, (settings: ProgramSettings) => SectionResult>> = {
  programs: timePrograms,
  "start-up": timeStartUp,
  "long-loop": timeLongLoop,
  "many-functions": measureManyFunctions,
  budget: measureBudget,
  scaling: measureScaling,
  simulator: measureSimulator,
  throughput: measureThroughput,
};
const sectionNames = Object.keys(sections);
const programs = bundledPrograms();

const options = new Command("npm run bench --")
  .description("Runs all sections, or only `programs` if --programs, --columns or --peer is given.")
  .option("--sections <list>", sectionNames.join(","), someOf(sectionNames))
  .option("--programs <list>", "names in programs/", someOf(programs.map(({ name }) => name)))
  .option("--columns <list>", COLUMNS.join(","), someOf(COLUMNS))
  .option<string[]>(
    "--peer <command>",
    "another Lox, given the file as its last argument; repeatable",
    (next, all = []) => [...all, next],
  )
  .addOption(runsOption("--runs <count>", "runs of each process", 3))
  .addOption(runsOption("--interpreter-runs <count>", "runs of the interpreter", 1))
  .addOption(new Option("--size <size>", "of the programs").choices(["full", "small"]).default("full"))
  .option("--json <file>", "also write the figures here")
  .parse()
  .opts<Options>();

const settings: ProgramSettings = {
  ...options,
  dist: distFolder,
  scratch: scratchFolder(),
  programs: programs.filter(({ name }) => options.programs?.includes(name) ?? true),
  columns: options.columns ?? COLUMNS,
  peers: options.peer ?? [],
  onProgram: (name) => console.error(`running ${name}`),
};
const host = { node: process.version, processor: cpus()[0]?.model, cores: cpus().length };
const results: Record<string, object> = {};

function saveResults(): void {
  if (options.json !== undefined) writeOutput(options.json, `${JSON.stringify({ host, ...results }, null, 2)}\n`);
}

console.log(`Node.js ${host.node} on ${host.cores} cores of ${host.processor}; medians of ${options.runs} runs\n`);
const aboutPrograms = options.programs ?? options.columns ?? options.peer;
for (const name of options.sections ?? (aboutPrograms ? ["programs"] : sectionNames)) {
  const { table, data, faults } = sections[name](settings);
  console.log(table);
  for (const fault of faults) console.error(`FAILED ${fault}`);
  if (faults.length > 0) process.exitCode = 1;
  results[name] = { ...data, faults };
  // After each section, so that an interrupted run keeps what it has.
  saveResults();
}
