/** Runs one program on several implementations in turns, and checks what each prints. */

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { translateLox } from "../lab/translate/translate.ts";
import type { Statistics } from "../runtime/statistics.ts";
import { type Figures, mediansOf } from "./figures.ts";
import { type Measurement, measureNode, RunError } from "./measure.ts";
import type { BenchSettings } from "./section.ts";

export interface Contestant {
  readonly name: string;
  readonly runs: number;
  run(): Measurement;
}

/** By contestant; each stands in one of the two. */
export interface RaceResult {
  readonly figures: Readonly<Record<string, Figures | undefined>>;
  readonly failures: Readonly<Record<string, string | undefined>>;
}

const driver = fileURLToPath(new URL("library-driver.mjs", import.meta.url));

export function writeProgram({ scratch }: BenchSettings, fileName: string, source: string): string {
  const path = join(scratch, fileName);
  writeFileSync(path, source);
  return path;
}

export function commandLine({ dist, runs, target }: BenchSettings, path: string, ...flags: string[]): Contestant {
  const args = [join(dist, "spillway.cjs"), "run", path, ...(target ? ["--target", target] : []), ...flags];
  return { name: "default", runs, run: () => measureNode(args) };
}

export function library({ dist, runs, target }: BenchSettings, path: string): Contestant {
  const args = [driver, pathToFileURL(join(dist, "index.js")).href, path, ...(target ? [target] : [])];
  return { name: "library", runs, run: () => measureNode(args) };
}

export function translation(settings: BenchSettings, name: string, source: string, measure = measureNode): Contestant {
  const path = writeProgram(settings, `${name}.mjs`, translateLox(source));
  return { name: "javascript", runs: settings.runs, run: () => measure([path]) };
}

/** The command line, which adds each run's statistics to `stats`. */
export function withStats(settings: BenchSettings, path: string, stats: Statistics[], ...flags: string[]): Contestant {
  const file = join(settings.scratch, "stats.json");
  const plain = commandLine(settings, path, ...flags, "--stats-json", file);
  return {
    ...plain,
    run() {
      const measurement = plain.run();
      stats.push(JSON.parse(readFileSync(file, "utf8")));
      return measurement;
    },
  };
}

/** Writes a generated program. Its translation says what it must print. */
export function prepare(
  settings: BenchSettings,
  name: string,
  source: string,
): { path: string; javascript: Contestant; expected: string } {
  const javascript = translation(settings, name, source);
  return { path: writeProgram(settings, `${name}.lox`, source), javascript, expected: javascript.run().output };
}

function describeDifference(output: string, expected: string): string {
  const [got, wanted] = [output.split("\n"), expected.split("\n")];
  let line = 0;
  while (got[line] === wanted[line]) line++;
  const quote = (text: string | undefined): string => JSON.stringify(text?.slice(0, 60)) ?? "nothing";
  return `wrong output: line ${line + 1} is ${quote(got[line])}, not ${quote(wanted[line])}`;
}

/** One that fails in any run gets no figures, and does not run again. */
export function race(contestants: readonly Contestant[], expected: string): RaceResult {
  const measurements = contestants.map((): Measurement[] => []);
  const failures: Record<string, string> = {};
  for (let round = 0; contestants.some(({ runs }) => round < runs); round++) {
    for (const [index, { name, runs, run }] of contestants.entries()) {
      if (round >= runs || name in failures) continue;
      try {
        const measurement = run();
        if (measurement.output === expected) measurements[index].push(measurement);
        else failures[name] = describeDifference(measurement.output, expected);
      } catch (error) {
        if (!(error instanceof RunError)) throw error;
        failures[name] = error.message;
      }
    }
  }
  const figures: Record<string, Figures> = {};
  for (const [index, { name }] of contestants.entries()) {
    if (!(name in failures)) figures[name] = mediansOf(measurements[index]);
  }
  return { figures, failures };
}

export function describeFailures(program: string, { failures }: RaceResult, names = Object.keys(failures)): string[] {
  return names.filter((name) => name in failures).map((name) => `${program}, ${name}: ${failures[name]}`);
}
