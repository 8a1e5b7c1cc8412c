/** The claims of the papers on scans. */

import { runAllocator } from "../../../jit/backend/backend.ts";
import { createContext } from "../../../jit/regalloc/allocators/allocation-context.ts";
import { resolveOptions } from "../../../jit/regalloc/allocators/allocator-spec.ts";
import { chaitin, colorPessimistically } from "../../../jit/regalloc/allocators/chaitin/chaitin.ts";
import { findLiveRanges } from "../../../jit/regalloc/allocators/coloring-family/live-ranges.ts";
import { assignByColoring } from "../../../jit/regalloc/allocators/coloring-family/spill-rounds.ts";
import { extendedScan, scanExtended } from "../../../jit/regalloc/allocators/extended-scan/extended-scan.ts";
import { poletto, scanLiveIntervals } from "../../../jit/regalloc/allocators/poletto/poletto.ts";
import { blockOrders } from "../../../jit/regalloc/allocators/scan-family/block-orders.ts";
import { SPILLED } from "../../../jit/regalloc/spill/complete-assignment.ts";
import { Budget } from "../../../jit/support/budget.ts";
import { median, sum } from "../../../lab/aggregate.ts";
import { formatNumber, plural } from "../../../lab/pages/numbers.ts";
import { takeTurns } from "../../measure.ts";
import { formatMultiple, quotient } from "../figures.ts";
import { code, listOf } from "../markdown.ts";
import { type Claim, describeWins, functionCostsOf } from "./claim.ts";

const LARGEST_FUNCTIONS = 8;
/** For each timed run of the plan. These runs are short, and the first half of them is the warm-up. */
const TURNS = 8;

export const blockOrderClaim: Claim = {
  title: "Reverse postorder spills least",
  paper: "Sagonas and Stenman, 2003",
  machine: "arm64",
  registers: 17,
  ratios: [{ name: "Spilled values, reverse postorder over the best other order", kind: "limit", paper: 1 }],
  method:
    "The paper counts 395 spilled temporaries in SSA form on a SPARC, against 451 in postorder, the next best. We " +
    "count the values that `poletto:calls=save` sends to memory. Our `layout` is another reverse postorder, and so " +
    "no rival.",
  differences:
    "The count gives a value in cold code the same weight as one in a hot loop, and where few values spill, one or two of them decide the order.",
  measure(setting) {
    const livenesses = setting.livenesses();
    const counts = Object.keys(blockOrders).map((order) => {
      const options = resolveOptions(poletto, { order, calls: "save" });
      const spilled = livenesses.map((liveness) => {
        const registers = scanLiveIntervals(createContext(liveness, setting.machine, new Budget(), options));
        return registers.filter((register, value) => register === SPILLED && liveness.isUsed(value)).length;
      });
      return { order, count: sum(spilled) };
    });
    counts.sort((a, b) => a.count - b.count);
    const own = counts.find(({ order }) => order === "reverse-postorder");
    const rival = counts.find((it) => it !== own && it.order !== "layout");
    const remark = `the counts are ${listOf(counts.map(({ order, count }) => `${code(order)} ${formatNumber(count)}`))}`;
    return { values: [quotient(own?.count, rival?.count)], remark };
  },
};

export const extendedScanClaim: Claim = {
  title: "Extended linear scan is 15 to 68 times faster than coloring",
  paper: "Sarkar and Barik, 2007",
  machine: "arm64",
  registers: 32,
  ratios: [{ name: "Time to assign, `chaitin` over `extended-scan`", kind: "effect", paper: 15 }],
  method:
    "The paper times the largest function of each of 8 programs on a POWER5. We time a suite's " +
    `${LARGEST_FUNCTIONS} largest, from liveness to the assignment of registers.`,
  differences:
    "The ratio depends on the colorer as much as on the scan. The paper's is its authors' own textbook one. Ours " +
    "builds its graph from sparse live sets. Our scan's time includes building intervals, and finding the " +
    "registers that calls forbid and moves prefer, which the paper's model does without.",
  measure(setting) {
    const { machine, plan } = setting;
    const largest = setting
      .livenesses()
      .sort((a, b) => b.input.instructions.length - a.input.instructions.length)
      .slice(0, LARGEST_FUNCTIONS);
    const steps: ((liveness: (typeof largest)[number]) => unknown)[] = [
      (it) =>
        assignByColoring(
          findLiveRanges(createContext(it, machine, new Budget(), resolveOptions(chaitin)), "all"),
          colorPessimistically,
        ),
      (it) => scanExtended(createContext(it, machine, new Budget(), resolveOptions(extendedScan))),
      ({ input }) => runAllocator(input, { machine, allocator: chaitin }),
      ({ input }) => runAllocator(input, { machine, allocator: extendedScan }),
    ];
    const timed = steps.map((step) => (): number => {
      const start = performance.now();
      for (const liveness of largest) step(liveness);
      return performance.now() - start;
    });
    const [coloring, scan, wholeColoring, wholeScan] = takeTurns(1 + TURNS * plan.repeats, timed).map((runs) =>
      median(runs.slice(runs.length >> 1)),
    );
    const size = plural(sum(largest.map(({ input }) => input.instructions.length)), "instruction");
    return {
      values: [quotient(coloring, scan)],
      remark:
        `coloring takes ${formatNumber(coloring)} ms and the scan ${formatNumber(scan)} ms for ${size}; with liveness ` +
        `and spill code, the ratio is ${formatMultiple(quotient(wholeColoring, wholeScan))}`,
    };
  },
};

export const expectedDistanceClaim: Claim = {
  title: "Expected distance executes 24% fewer stores and 14% fewer reloads than the nearest use",
  paper: "Burroughs, 2016",
  machine: "arm64",
  registers: 14,
  ratios: [
    { name: "Stores, expected distance over nearest use", kind: "effect", paper: 0.76 },
    { name: "Reloads, expected distance over nearest use", kind: "effect", paper: 0.86 },
  ],
  method:
    "The thesis gives the mean over 12 SPEC programs on an ARMv7, with a measured profile. We divide the totals of " +
    "`expected-distance` by those with `distance=nearest`.",
  differences:
    "The rules agree on uses in the same block, so a few functions can decide a total. Neither " +
    "knows which values are stored already, so either may buy fewer reloads with more stores. With static estimates " +
    "the thesis itself gains only 3% in stores.",
  async measure(setting) {
    const [expected, nearest] = await setting.totals(["expected-distance", "expected-distance:distance=nearest"]);
    const ratios = (["spills", "reloads", "cost"] as const).map((it) =>
      quotient(expected.figures[it], nearest.figures[it]),
    );
    const wins = describeWins(functionCostsOf(expected), functionCostsOf(nearest));
    return {
      values: ratios.slice(0, 2),
      remark: `the cost is ${formatMultiple(ratios[2])} that of the nearest use: ${wins}`,
    };
  },
};
