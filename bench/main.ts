/** `npm run bench`: tables on standard output, progress on standard error, and status 1 for any wrong output. */

import { readFileSync } from "node:fs";
import { cpus } from "node:os";
import { Command, Option } from "commander";
import { applicationPrograms, bundledPrograms, type ProgramSize } from "../lab/programs.ts";
import { TARGETS } from "../runtime/choices.ts";
import { writeOutput } from "../runtime/node/files.ts";
import { decodeText } from "../vm/text.ts";
import { measureAgainst } from "./against.ts";
import { type ApplicationSettings, type FileSettings, timeApplications, timeFiles } from "./applications.ts";
import { runsOption, someOf } from "./arguments.ts";
import { distFolder, RunError, scratchFolder } from "./measure.ts";
import { measureBudget, measureManyFunctions, timeLongLoop, timeStartUp } from "./overheads.ts";
import { peerBuild } from "./peer-build.ts";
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
  readonly against?: string;
  readonly target?: string;
  readonly runs: number;
  readonly interpreterRuns: number;
  readonly size?: ProgramSize;
  readonly brief?: boolean;
  readonly json?: string;
}

type Settings = ProgramSettings & ApplicationSettings & FileSettings;

const sections: Readonly<Record<string, (settings: Settings) => SectionResult>> = {
  programs: timePrograms,
  applications: timeApplications,
  "start-up": timeStartUp,
  "long-loop": timeLongLoop,
  "many-functions": measureManyFunctions,
  budget: measureBudget,
  scaling: measureScaling,
  simulator: measureSimulator,
  throughput: measureThroughput,
};
const sectionNames = Object.keys(sections);
const kernels = bundledPrograms();
const applications = applicationPrograms();

const command: Command = new Command("npm run bench --")
  .description("Runs the sections given by --sections, or else those that the other options are about, or else all.")
  .argument("[files...]", "Lox files to time against their translations")
  .option("--sections <list>", sectionNames.join(","), someOf(sectionNames))
  .option(
    "--programs <list>",
    "names in programs/ and programs/apps/",
    someOf([...kernels, ...applications].map(({ name }) => name)),
  )
  .option("--columns <list>", COLUMNS.join(","), someOf(COLUMNS))
  .option<string[]>(
    "--peer <command>",
    "another Lox, given the file as its last argument; repeatable",
    (next, all = []) => [...all, next],
  )
  .option("--against <checkout>", "compare compile times with a built checkout, or with a commit")
  .addOption(new Option("--target <name>", "where Spillway's code runs").choices(TARGETS))
  .addOption(runsOption("--runs <count>", "runs of each process", 3))
  .addOption(runsOption("--interpreter-runs <count>", "runs of the interpreter", 1))
  .addOption(new Option("--size <size>", "only this size of the programs").choices(["full", "medium", "small"]))
  .addOption(new Option("--brief", "one run, smaller work, and only the first two columns").implies({ runs: 1 }))
  .option("--json <file>", "also write the figures here")
  .parse();
const options = command.opts<Options>();

function readGivenFile(path: string): FileSettings["files"][number] {
  try {
    return { path, source: decodeText(readFileSync(path)) };
  } catch (error) {
    command.error(`error: cannot read ${path}: ${error instanceof Error ? error.message : error}`);
  }
}

const isChosen = ({ name }: { name: string }): boolean => options.programs?.includes(name) ?? true;
const usualSizes: ProgramSize[] = options.brief ? ["medium"] : ["medium", "full"];
const kernelSize = options.size ?? (options.brief ? "small" : "full");
const settings: Settings = {
  ...options,
  dist: distFolder,
  scratch: scratchFolder(),
  programs: kernels.filter(isChosen),
  size: kernelSize === "small" ? "small" : "full",
  applications: applications.filter(isChosen),
  applicationSizes: options.size === undefined ? usualSizes : [options.size],
  files: command.args.map(readGivenFile),
  columns: options.columns ?? (options.brief ? COLUMNS.slice(0, 2) : COLUMNS),
  peers: options.peer ?? [],
  onProgram: (name) => console.error(`running ${name}`),
};

function impliedSections(): string[] {
  if (settings.files.length > 0 || options.against !== undefined) return [];
  if (options.size === "medium") return ["applications"];
  if (options.peer !== undefined) return ["programs"];
  if (options.programs !== undefined) {
    return (["programs", "applications"] as const).filter((name) => settings[name].length > 0);
  }
  return (options.columns ?? options.target) ? ["programs"] : sectionNames;
}

const names = options.sections ?? impliedSections();
if (options.size === "medium" && names.includes("programs")) {
  command.error("error: only the applications have a medium size");
}
const plan = new Map(names.map((name) => [name, sections[name]]));
if (settings.files.length > 0) plan.set("files", timeFiles);
if (options.against !== undefined) {
  try {
    const peerDist = peerBuild(options.against, settings.scratch);
    plan.set("against", (given) => measureAgainst({ ...given, peerDist }));
  } catch (error) {
    if (!(error instanceof RunError)) throw error;
    command.error(`error: --against: ${error.message}`);
  }
}

const host = { node: process.version, processor: cpus()[0]?.model, cores: cpus().length };
const results: Record<string, object> = {};

function saveResults(): void {
  if (options.json !== undefined)
    writeOutput(
      options.json,
      `${JSON.stringify({ host, target: options.target, brief: options.brief, ...results }, null, 2)}\n`,
    );
}

console.log(`Node.js ${host.node} on ${host.cores} cores of ${host.processor}; medians of ${options.runs} runs\n`);
if (options.target !== undefined) console.log(`Spillway runs with --target ${options.target}\n`);
for (const [name, section] of plan) {
  const { table, data, faults } = section(settings);
  console.log(table);
  for (const fault of faults) console.error(`FAILED ${fault}`);
  if (faults.length > 0) process.exitCode = 1;
  results[name] = { ...data, faults };
  // After each section, so that an interrupted run keeps what it has.
  saveResults();
}
