/**
 * `npm run bench:split`: split allocation by its paper's own measure, which is the modeled cost of the spilled ranges
 * over that of the integer program's optimum. `compare` counts the code that results, moves included.
 */

import { Command } from "commander";
import { Budget } from "../../jit/ir/budget.ts";
import type { Machine } from "../../jit/regalloc/machine.ts";
import { limitRegisters, machineNamed } from "../../jit/regalloc/machines/machines.ts";
import { compress, MOST_REPLAYS } from "../../jit/regalloc/search/split/hints.ts";
import { findOptimum } from "../../jit/regalloc/search/split/optimum.ts";
import { findRanges, spillCost } from "../../jit/regalloc/search/split/ranges.ts";
import { scan } from "../../jit/regalloc/search/split/scan.ts";
import { DEFAULT_LIMITS } from "../../jit/regalloc/search/split/split.ts";
import { selectInstructions } from "../../jit/regalloc/select.ts";
import { computeLiveness } from "../../jit/regalloc/shared/liveness.ts";
import { loadSolver } from "../../jit/regalloc/shared/solver.ts";
import { loadWorkloads, readInputs } from "../compare/load-workloads.ts";
import type { Workload } from "../compare/workload.ts";
import { formatFigure, formatTable } from "./figures.ts";

/** The plain scan, the paper's compression, and that of `build --annotate`. */
const REPLAYS = [0, 1, MOST_REPLAYS];

/** Only functions with a proven optimum count: past its cap, the offline stage gives what the scan found. */
function measure({ name, functions }: Workload, machine: Machine): string[][] {
  const budget = new Budget();
  const solved = functions.flatMap(({ graph }) => {
    const ranges = findRanges(computeLiveness(selectInstructions(graph, machine, budget), budget), machine, budget);
    const { spilled, proven } = findOptimum(ranges, new Set(), DEFAULT_LIMITS, budget);
    return proven ? [{ ranges, spilled, least: spillCost(ranges, spilled) }] : [];
  });
  const ratio = (part: number, whole: number): string => formatFigure(whole === 0 ? undefined : part / whole, 3);
  return REPLAYS.map((replays) => {
    const sum = { cost: 0, least: 0, ratios: 0, spilling: 0, hints: 0, ranges: 0 };
    for (const { ranges, spilled, least } of solved) {
      const hints = compress(ranges, spilled, budget, replays);
      const cost = spillCost(ranges, scan(ranges, budget, { mustSpill: (value) => hints.has(value) }).spilled);
      sum.cost += cost;
      sum.least += least;
      sum.hints += hints.size;
      sum.ranges += ranges.costs.length;
      if (least === 0) continue;
      sum.ratios += cost / least;
      sum.spilling++;
    }
    return [
      name,
      replays === 0 ? "hints=none" : `hints=fresh:replays=${replays}`,
      ratio(sum.cost, sum.least),
      ratio(sum.ratios, sum.spilling),
      ratio(100 * sum.hints, sum.ranges),
      `${solved.length} of ${functions.length}`,
    ];
  });
}

const command = new Command("npm run bench:split --")
  .argument("[files...]", "as for `compare`; by default the bundled programs")
  .option("--machine <name>", "the paper's is x86-32", "x86-32")
  .option("--registers <count>", "allocatable registers per class; by default all")
  .option("--profile <file>", "as for `compare`")
  .parse();
const flags = command.opts<{ machine: string; registers?: string; profile?: string }>();
const whole = machineNamed(flags.machine);
const machine = flags.registers === undefined ? whole : limitRegisters(whole, Number(flags.registers));
const workloads = await loadWorkloads(readInputs(command.args), { profile: flags.profile });
await loadSolver();
console.log(
  formatTable("Modeled spill cost over the optimum (the paper: 1.32 for the plain scan, 1.11 with hints)", [
    ["workload", "split:", "total", "mean of functions", "% of ranges hinted", "functions proven"],
    ...workloads.flatMap((workload) => measure(workload, machine)),
  ]),
);
