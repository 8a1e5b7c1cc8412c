/**
 * `npm run bench:sqlite`: how fast the back end compiles SQLite, against V8's optimizing compiler, and how fast the
 * result runs, against the original. Peers take turns, each run in a fresh process.
 */

import { deepStrictEqual } from "node:assert";
import { statSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { Command } from "commander";
import { median } from "../lab/aggregate.ts";
import { runsOption } from "./arguments.ts";
import { formatFigure, formatTable, mediansOf } from "./figures.ts";
import { distFolder, type Measurement, measureNode, scratchFolder, takeTurns } from "./measure.ts";
import { sqlitePath } from "./sqlite-workload.ts";

const V8_ON_ONE_THREAD = ["--no-liftoff", "--no-wasm-lazy-compilation", "--wasm-num-compilation-tasks=0"];
const COMPILE = "new WebAssembly.Module(require('node:fs').readFileSync(process.argv[1]))";
/** The first rounds give V8 time to optimize what is hot. */
const WARM_UP_ROUNDS = 2;
const TIMED_ROUNDS = 3;

const { runs, allocator } = new Command("npm run bench:sqlite --")
  .addOption(runsOption("--runs <count>", "runs of each peer", 5))
  .option("--allocator <allocator>", "as for `wasm rewrite`", "tree-scan")
  .parse()
  .opts<{ runs: number; allocator: string }>();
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
    ["compiler", "ms", "ratio", "CPU ms", "peak MB"],
    ...figures.map(({ milliseconds, cpuMilliseconds, peakMegabytes }, i) => [
      names[i],
      formatFigure(milliseconds),
      formatFigure(milliseconds / figures[0].milliseconds, 2),
      formatFigure(cpuMilliseconds),
      formatFigure(peakMegabytes),
    ]),
  ]);
}

function runQueries(path: string): { milliseconds: number[]; answers: unknown } {
  const rounds = String(WARM_UP_ROUNDS + TIMED_ROUNDS);
  return JSON.parse(measureNode(["--import", "tsx", app, path, "--rounds", rounds]).output);
}

function compareQueries(): string {
  const names = ["original", "rewritten", "rewritten, 4 registers"];
  rewrite(names[2], "--registers", "4");
  const paths = names.map((name, i) => (i === 0 ? sqlitePath : join(folder, name, basename(sqlitePath))));
  const results = takeTurns(
    runs,
    paths.map((path) => () => runQueries(path)),
  );
  for (const { answers } of results.flat()) deepStrictEqual(answers, results[0][0].answers);
  const warm = results.map((ofPeer) =>
    median(ofPeer.flatMap(({ milliseconds }) => milliseconds.slice(WARM_UP_ROUNDS))),
  );
  const cold = results.map((ofPeer) => median(ofPeer.map(({ milliseconds }) => milliseconds[0])));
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

console.log(compareCompilers());
console.log(compareQueries());
