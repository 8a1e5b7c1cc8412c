/** The section on passes: what each changes, alone and together. */

import { allocationPasses } from "../../jit/backend/passes/passes.ts";
import type { Figures, Results } from "../../lab/compare/results.ts";
import { meanRatio, measureCycles } from "./cycles.ts";
import { formatChange, quotient } from "./figures.ts";
import { code, paragraph, table } from "./markdown.ts";
import { MACHINE, REGISTERS } from "./plan.ts";
import { type Study, totalsFor } from "./study.ts";
import type { Suite } from "./suites.ts";

const COLUMNS: readonly (readonly [string, keyof Figures])[] = [
  ["cost", "cost"],
  ["code", "codeSize"],
  ["frames", "frameBytes"],
  ["time", "allocateMs"],
];

const names = allocationPasses.map(({ name }) => name);
/** As `compare` orders them, after the run without passes. */
const PASS_SETS = [...names.map((name) => [name]), names];

export async function passesSection(study: Study): Promise<string[]> {
  const { plan, suites } = study;
  const results = await study.compare({ allocators: plan.passAllocators, passes: names });
  const blocks = [
    "## Passes",
    paragraph(
      `\`spillway compare --passes LIST\` makes these figures, except for the cycles. Each is the change against the same allocator without passes, at ${REGISTERS} registers. Time is that of ` +
        "allocation and passes together. Cost counts only the allocator's own instructions, so it misses both the work that " +
        "`rematerialize` repeats and the stalls that `schedule` hides. Cycles count all of it: they are the geometric " +
        "mean over the programs, on the simulated machine, with every method compiled at the same moment in all runs.",
    ),
  ];
  for (const allocator of plan.passAllocators) {
    const cycles = await study.attempt(`cycles of the passes with ${allocator}`, () => cycleRatios(suites, allocator));
    const heading = suites.flatMap((suite) =>
      COLUMNS.map(([name], index) => (index === 0 ? `${suite.name}: ${name}` : name)),
    );
    const rows = PASS_SETS.map((passes, index) => [
      passes.length > 1 ? "all" : code(passes[0]),
      formatChange(cycles?.[index]),
      ...suites.flatMap((suite) => changesOn(suite, results, allocator, index)),
    ]);
    blocks.push(`### With ${code(allocator)}`, table([["Pass", "Cycles", ...heading], ...rows]));
  }
  return blocks;
}

function changesOn(suite: Suite, results: Results, allocator: string, passSet: number): string[] {
  const [without, ...others] = totalsFor(suite, results).filter((total) => total.allocator === allocator);
  return COLUMNS.map(([, name]) => formatChange(quotient(others[passSet].figures?.[name], without.figures?.[name])));
}

function cycleRatios(suites: readonly Suite[], allocator: string): number[] {
  const programs = suites.flatMap((suite) => suite.programs);
  const setups = [[], ...PASS_SETS].map((passes) => ({ allocator, passes, machine: MACHINE, registers: REGISTERS }));
  const [without, ...others] = measureCycles(programs, setups);
  return others.map((cycles) => meanRatio(cycles, without));
}
