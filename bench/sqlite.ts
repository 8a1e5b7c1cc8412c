/**
 * `npm run bench:sqlite`: how fast the back end compiles SQLite, against V8's optimizing compiler, and how fast the
 * result runs, against the original: as WebAssembly, and as machine code. Peers take turns, each run in a fresh process.
 */

import { deepStrictEqual } from "node:assert";
import { statSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { Command } from "commander";
import { median } from "../lab/aggregate.ts";
import { runsOption, someOf } from "./arguments.ts";
import { formatFigure, formatTable, mediansOf } from "./figures.ts";
import { distFolder, type Measurement, measureNode, scratchFolder, takeTurns } from "./measure.ts";
import { sqlitePath } from "./sqlite-workload.ts";

interface Rounds {
  readonly milliseconds: number[];
  readonly answers: unknown;
}

const V8_OPTIMIZING = ["--no-liftoff", "--no-wasm-lazy-compilation"];
const V8_ON_ONE_THREAD = [...V8_OPTIMIZING, "--wasm-num-compilation-tasks=0"];
const COMPILE = "new WebAssembly.Module(require('node:fs').readFileSync(process.argv[1]))";
/** The first rounds give V8 time to optimize what is hot. */
const WARM_UP_ROUNDS = 2;
const TIMED_ROUNDS = 3;

const sections = { compile: compareCompilers, wasm: compareQueries, native: compareMachineCode };
const sectionNames = Object.keys(sections) as (keyof typeof sections)[];

const { runs, allocator, ...chosen } = new Command("npm run bench:sqlite --")
  .addOption(runsOption("--runs <count>", "runs of each peer", 5))
  .option("--allocator <allocator>", "as for `wasm rewrite`", "tree-scan")
  .option("--sections <list>", sectionNames.join(", "), someOf(sectionNames))
  .parse()
  .opts<{ runs: number; allocator: string; sections?: string[] }>();
const app = fileURLToPath(new URL("sqlite-app.ts", import.meta.url));
const folder = scratchFolder();

function rewrite(name: string, ...flags: string[]): Measurement {
  const options = ["--allocator", allocator, "--out-dir", join(folder, name), ...flags];
  return measureNode([join(distFolder, "spillway.cjs"), "wasm", "rewrite", sqlitePath, ...options]);
}

function compareCompilers(): string {
  const names = ["V8, optimizing, one thread", `wasm rewrite, ${allocator}`];
  const figures = takeTurns(runs, [
    () => measureNode([...V8_ON_ONE_THREAD, "-e", COMPILE, sqlitePath]),
    () => rewrite("rewritten"),
  ]).map(mediansOf);
  return formatTable("Compiling SQLite, whole process", [
    ["compiler", "ms", "ratio", "CPU ms", "CPU ratio", "peak MB"],
    ...figures.map(({ milliseconds, cpuMilliseconds, peakMegabytes }, i) => [
      names[i],
      formatFigure(milliseconds),
      formatFigure(milliseconds / figures[0].milliseconds, 2),
      formatFigure(cpuMilliseconds),
      formatFigure(cpuMilliseconds && cpuMilliseconds / (figures[0].cpuMilliseconds ?? Number.NaN), 2),
      formatFigure(peakMegabytes),
    ]),
  ]);
}

function runQueries(args: readonly string[], flags: readonly string[] = []): Rounds {
  const rounds = String(WARM_UP_ROUNDS + TIMED_ROUNDS);
  return JSON.parse(measureNode([...flags, "--import", "tsx", app, ...args, "--rounds", rounds]).output);
}

/** By peer, the median time of a warm round and of a first one. All peers must give the same answers. */
function raceQueries(peers: readonly (() => Rounds)[]): { warm: number[]; cold: number[] } {
  const results = takeTurns(runs, peers);
  for (const { answers } of results.flat()) deepStrictEqual(answers, results[0][0].answers);
  return {
    warm: results.map((ofPeer) => median(ofPeer.flatMap(({ milliseconds }) => milliseconds.slice(WARM_UP_ROUNDS)))),
    cold: results.map((ofPeer) => median(ofPeer.map(({ milliseconds }) => milliseconds[0]))),
  };
}

function compareQueries(): string {
  const names = ["original", "rewritten", "rewritten, 4 registers"];
  rewrite(names[1]);
  rewrite(names[2], "--registers", "4");
  const paths = names.map((name, i) => (i === 0 ? sqlitePath : join(folder, name, basename(sqlitePath))));
  const { warm, cold } = raceQueries(paths.map((path) => () => runQueries([path])));
  return formatTable("One round of the query workload, warmed up", [
    ["SQLite", "ms", "ratio", "first round's ratio", "bytes"],
    ...names.map((name, i) => [
      name,
      formatFigure(warm[i]),
      formatFigure(warm[i] / warm[0], 2),
      formatFigure(cold[i] / cold[0], 2),
      formatFigure(statSync(paths[i]).size),
    ]),
  ]);
}

/** Without a profile, since V8 has none either. The time includes sql.js's JavaScript and its calls into the module. */
function compareMachineCode(): string {
  const natives = [{ allocator }, { allocator, registers: 4 }, { allocator: "spill-all" }];
  const names = natives.map((options) => `${options.allocator}, ${options.registers ?? "all"} registers`);
  const { warm } = raceQueries([
    () => runQueries([], V8_OPTIMIZING),
    ...natives.map((options) => () => runQueries(["--native", JSON.stringify(options)])),
  ]);
  return formatTable("One round of the query workload as machine code, warmed up", [
    ["compiler", "ms", "ratio"],
    ...["V8, optimizing", ...names].map((name, i) => [name, formatFigure(warm[i]), formatFigure(warm[i] / warm[0], 2)]),
  ]);
}

for (const name of sectionNames) if (chosen.sections?.includes(name) ?? true) console.log(sections[name]());
