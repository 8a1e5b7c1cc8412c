/** In-process rates. They come from a bundle, as in the build: tsx's output runs a good deal slower. */

import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { formatFigure, formatTable } from "./figures.ts";
import { measureNode } from "./measure.ts";
import type { BenchSettings, SectionResult } from "./section.ts";
import type { Rate } from "./throughput-suite.ts";

const root = fileURLToPath(new URL("..", import.meta.url));

export function measureThroughput({ brief }: BenchSettings): SectionResult {
  // Inside the checkout, from where packages and programs are found.
  const outfile = join(root, "node_modules/.cache/spillway-throughput.mjs");
  const entryPoints = [join(root, "bench/throughput-suite.ts")];
  buildSync({
    entryPoints,
    outfile,
    bundle: true,
    packages: "external",
    format: "esm",
    platform: "node",
    target: "node20",
  });
  const rows: Rate[] = JSON.parse(measureNode([outfile, ...(brief ? ["--brief"] : [])]).output);
  const table = formatTable("Millions of instructions a second, warmed up", [
    ["", "millions", "±"],
    ...rows.map(({ name, instructionsPerSecond, marginPercent }) => [
      name,
      formatFigure(instructionsPerSecond / 1e6, 2),
      `${formatFigure(marginPercent)}%`,
    ]),
  ]);
  return { table, data: { rows }, faults: [] };
}
