/** The sections on measured run time, and on how well the models predict it. */

import { machineNamed } from "../../../jit/machine/machines.ts";
import { groupBy } from "../../../lab/aggregate.ts";
import { loadAllocatorEntries } from "../../../lab/compare/allocator-entries.ts";
import { plural } from "../../../lab/pages/numbers.ts";
import { formatCorrelation, formatMultiple, formatPercent, quotient } from "../figures.ts";
import { code, paragraph, table } from "../markdown.ts";
import { DEFAULT_ALLOCATOR, MACHINE, type Plan } from "../plan.ts";
import { type Study, timed } from "../study.ts";
import { clearPairs, correlationWithTime, costUnder, fitWeights, rankCorrelation } from "./correlation.ts";
import { observePrograms } from "./programs.ts";
import { nameOf, noiseOf, type Observation, type Series } from "./series.ts";
import { observeSqlite } from "./sqlite.ts";

export const costOf = ({ traffic }: Observation): number => traffic.cost;
const cyclesOf = ({ cycles }: Observation): number => cycles;
const timeOf = ({ time }: Observation): number => time;
const medianTimeOf = ({ medianTime }: Observation): number => medianTime;

export async function measureRunTimes(study: Study): Promise<Series[]> {
  const entries = await loadAllocatorEntries(study.plan.runAllocators);
  const all: Series[] = [];
  for (const suite of study.suites) {
    for (const registers of study.plan.runRegisters) {
      const count = registers === "all" ? undefined : registers;
      const part = `run time of ${suite.name}, ${registers} registers`;
      const observe = (): Promise<Observation[]> =>
        suite.programs.length > 0
          ? observePrograms(study, suite, entries, count)
          : observeSqlite(study, suite.workloads[0], entries, count);
      const observations = await timed(part, study.announce, () => study.attempt(part, observe));
      if (observations?.length) all.push({ suite: suite.name, registers, observations });
    }
  }
  return all;
}

export function runTimeSection(plan: Plan, all: readonly Series[]): string[] {
  if (all.length === 0) return [];
  return [
    "## Run time on the processor",
    paragraph(
      "`spillway compare --measure --allocators all --registers 6,15` makes such figures; for SQLite, add its module " +
        "and `--command`. Each allocator's code runs as x86-64 machine code, and every run's output is checked. With " +
        "all registers, 13 general ones are allocatable. Each figure is a multiple of the least in its column, and the " +
        "rows are in the order of the last time.",
    ),
    paragraph(
      `A program's time is the fastest of ${plural(plan.programRuns, "run")} at its medium size, without the compiles ` +
        "but with the interpreter and the collector. Times and cycles are geometric means over the programs, and cost " +
        "is the mean for each executed instruction. The allocators see the JIT's estimated frequencies. " +
        `SQLite's time is the fastest of ${plural(plan.sqliteRuns, "run")} of the workload, its ` +
        `JavaScript included. There they see exact counts, and ${code(DEFAULT_ALLOCATOR)} allocates the functions outside the sample in every row.`,
    ),
    ...groupBy(all, ({ suite }) => suite).flatMap((own) => [`### Run time of ${own[0].suite}`, ...timesTable(own)]),
    ...modelSection(all),
  ];
}

function timesTable(series: readonly Series[]): string[] {
  const models = [timeOf, costOf, cyclesOf];
  const heading = series.flatMap(({ registers }) => [`Time, ${registers} registers`, "Cost", "Cycles"]);
  const rows = series[series.length - 1].observations
    .toSorted((a, b) => timeOf(a) - timeOf(b))
    .map(({ label }) => [
      code(label),
      ...series.flatMap(({ observations }) => {
        const own = observations.find((it) => it.label === label);
        return models.map((model) => formatMultiple(quotient(own && model(own), Math.min(...observations.map(model)))));
      }),
    ]);
  const noise = formatPercent(Math.max(...series.map(noiseOf)));
  return [
    table([["Allocator", ...heading], ...rows]),
    paragraph(`The noise is about ${noise}: by that much, the median run is typically slower than the fastest.`),
  ];
}

function modelSection(all: readonly Series[]): string[] {
  const { reload } = machineNamed(MACHINE).costs;
  const fitted = groupBy(all, ({ suite }) => suite).map((own) => ({
    suite: own[0].suite,
    weights: fitWeights(own, reload),
  }));
  const rows = all.map((series) => {
    const { observations } = series;
    const other = fitted.find(({ suite }) => suite !== series.suite);
    const { pairs, right } = clearPairs(observations, costOf);
    return [
      nameOf(series),
      ...[costOf, cyclesOf].map((model) => formatCorrelation(correlationWithTime(observations, model))),
      formatCorrelation(rankCorrelation(observations.map(costOf), observations.map(medianTimeOf))),
      formatCorrelation(other && correlationWithTime(observations, costUnder(other.weights))),
      formatCorrelation(correlationWithTime(observations, medianTimeOf)),
      `${right} of ${pairs}`,
    ];
  });
  const describeFit = ({ suite, weights: { spills, reloads, moves, calleeSaves } }: (typeof fitted)[number]): string =>
    `On ${suite}, the best weights are ${spills} for a spill, ${reloads} for a reload, ${moves} for a move and ` +
    `${calleeSaves} for a callee save.`;
  return [
    "### How well the models predict run time",
    paragraph(
      "Each figure is Spearman's rank correlation with the fastest run's time, over all allocators; _Cost against " +
        "median_ takes the median run's instead. The programs' cycles come " +
        "from the simulated machine. It cannot run SQLite, so there its cycle model is applied to each block and " +
        "weighted by the block's count. _Refitted cost_ uses the weights that fit the other suite best. _Median time_ " +
        "is the correlation with the median run of the same code. Where that is well below 1, noise decides the order " +
        "of close allocators, and no model can do much better. _Clear pairs_ are the pairs in which one allocator's " +
        "median run beats the other's fastest, and how many of them the cost puts in the right order.",
    ),
    table([["Suite", "Cost", "Cycles", "Cost against median", "Refitted cost", "Median time", "Clear pairs"], ...rows]),
    paragraph(
      `${fitted.map(describeFit).join(" ")} Both models leave out that an out-of-order processor removes most moves ` +
        "when it renames registers, and hides a spill or reload that is not on the critical path. Neither sees the " +
        "alignment of code, or mispredicted branches.",
    ),
  ];
}
