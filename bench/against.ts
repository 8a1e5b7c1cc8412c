/**
 * The optimizer's compile time against that of another build, from bytecode to encoded bytes. It uses only the library
 * entry and its events. Two builds need not choose the same methods, so only compiles that both made are compared: the
 * same method or loop, at the same optimization level and speculation level.
 */

import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { RuntimeOptions } from "../index.ts";
import { groupBy, median, sum } from "../lab/aggregate.ts";
import type { BundledProgram } from "../lab/programs.ts";
import { formatFigure, formatTable } from "./figures.ts";
import { measureNode, takeTurns } from "./measure.ts";
import { writeProgram } from "./race.ts";
import type { BenchSettings, SectionResult } from "./section.ts";

export interface AgainstSettings extends BenchSettings {
  /** The folder of the other build. */
  readonly peerDist: string;
  readonly programs: readonly BundledProgram[];
  readonly applications: readonly BundledProgram[];
}

/** As compile-driver.mjs prints it. */
export interface Compile {
  readonly key: string;
  readonly ms: number;
  readonly bytes: number;
}

interface Workload {
  readonly name: string;
  readonly files: readonly string[];
  readonly options: RuntimeOptions;
}

interface Comparison {
  readonly compared: number;
  /** Compiles that only one of the builds made. */
  readonly leftOut: number;
  readonly peerMs: number;
  readonly ms: number;
  readonly ratio: number;
  readonly bytesRatio: number;
}

const driver = fileURLToPath(new URL("compile-driver.mjs", import.meta.url));
/** The first half of the rounds only warm the compiler up. */
const ROUNDS = 8;
const BRIEF_ROUNDS = 4;
const BRIEF_KERNELS = 6;
const BRIEF_APPLICATIONS = 2;

/** Sums, over the compiles that both builds made, of each one's median. */
export function compareCompiles(peer: readonly Compile[], own: readonly Compile[]): Comparison {
  const [ofPeer, ofOwn] = [peer, own].map(
    (compiles) => new Map(groupBy(compiles, ({ key }) => key).map((group) => [group[0].key, group])),
  );
  const shared = [...ofOwn.keys()].filter((key) => ofPeer.has(key));
  const total = (byKey: typeof ofOwn, figure: "ms" | "bytes"): number =>
    sum(shared.map((key) => median((byKey.get(key) ?? []).map((compile) => compile[figure]))));
  const [peerMs, ms] = [total(ofPeer, "ms"), total(ofOwn, "ms")];
  return {
    compared: shared.length,
    leftOut: ofPeer.size + ofOwn.size - 2 * shared.length,
    peerMs,
    ms,
    ratio: ms / peerMs,
    bytesRatio: total(ofOwn, "bytes") / total(ofPeer, "bytes"),
  };
}

/** By round, the compiles of a fresh process. */
function drive(dist: string, options: RuntimeOptions, rounds: number, files: readonly string[]): Compile[][] {
  const index = pathToFileURL(join(dist, "index.js")).href;
  return JSON.parse(measureNode([driver, index, JSON.stringify(options), String(rounds), ...files]).output);
}

function compareBuilds(settings: AgainstSettings, compilesOf: (dist: string) => Compile[]): Comparison {
  const builds = [settings.peerDist, settings.dist].map((dist) => () => compilesOf(dist));
  const [peer, own] = takeTurns(settings.runs, builds);
  return compareCompiles(peer.flat(), own.flat());
}

function workloadsOf(settings: AgainstSettings): Workload[] {
  const filesOf = (programs: readonly BundledProgram[], briefCount: number): string[] =>
    programs
      .filter(({ format }) => format === "lox")
      .slice(0, settings.brief ? briefCount : undefined)
      .map(({ name, source }) => writeProgram(settings, `${name}.lox`, source("small")));
  const workloads: Workload[] = [
    { name: "kernels, when hot", files: filesOf(settings.programs, BRIEF_KERNELS), options: { budget: "none" } },
    {
      name: "applications, eagerly",
      files: filesOf(settings.applications, BRIEF_APPLICATIONS),
      options: { budget: "none", tier: "eager" },
    },
  ];
  return workloads.filter(({ files }) => files.length > 0);
}

export function measureAgainst(settings: AgainstSettings): SectionResult {
  const rounds = settings.brief ? BRIEF_ROUNDS : ROUNDS;
  const rows = workloadsOf(settings).flatMap(({ name, files, options }) => {
    settings.onProgram?.(name);
    const warm = (dist: string): Compile[] =>
      drive(dist, options, rounds, files)
        .slice(rounds / 2)
        .flat();
    const first = (dist: string): Compile[] => files.flatMap((file) => drive(dist, options, 1, [file])[0].slice(0, 1));
    return [
      { name: `warm: ${name}`, ...compareBuilds(settings, warm) },
      { name: `first: ${name}`, ...compareBuilds(settings, first) },
    ];
  });
  const table = formatTable("The optimizer's compile time against another build, from bytecode to encoded bytes", [
    ["compiles", "compared", "left out", "peer ms", "ms", "ratio", "ratio of bytes"],
    ...rows.map((row) => [
      row.name,
      formatFigure(row.compared),
      formatFigure(row.leftOut),
      ...[row.peerMs, row.ms].map((ms) => formatFigure(ms, 1)),
      ...[row.ratio, row.bytesRatio].map((ratio) => formatFigure(row.compared > 0 ? ratio : undefined, 2)),
    ]),
  ]);
  const empty = rows.filter(({ compared }) => compared === 0);
  return { table, data: { rows }, faults: empty.map(({ name }) => `${name}: the builds have no compile in common`) };
}
