/** The claim on split allocation, in its paper's own cost model. */

import { createContext } from "../../../jit/regalloc/allocators/allocation-context.ts";
import { compress, MOST_REPLAYS } from "../../../jit/regalloc/allocators/split/hints.ts";
import { findOptimum } from "../../../jit/regalloc/allocators/split/optimum.ts";
import { findRanges, spillCost } from "../../../jit/regalloc/allocators/split/ranges.ts";
import { scan } from "../../../jit/regalloc/allocators/split/scan.ts";
import { DEFAULT_LIMITS } from "../../../jit/regalloc/allocators/split/split.ts";
import { Budget } from "../../../jit/support/budget.ts";
import { loadSolver } from "../../../jit/support/solver.ts";
import { sum } from "../../../lab/aggregate.ts";
import { plural } from "../../../lab/pages/numbers.ts";
import { formatMultiple, quotient } from "../figures.ts";
import type { Claim } from "./claim.ts";

export const splitClaim: Claim = {
  title: "Split allocation costs 1.11 times its optimum, against 1.32 for the plain scan",
  paper: "Diouf, Cohen, Rastello and Cavazos, 2010",
  machine: "x86-32",
  registers: 7,
  ratios: [
    { name: "Spill cost, `split` with hints over its optimum", kind: "limit", paper: 1.11 },
    { name: "Spill cost, `split` without hints over its optimum", kind: "effect", paper: 1.32 },
  ],
  method:
    "The paper gives the mean over 9 Java programs on x86 of the modeled cost of the spilled ranges. We divide the " +
    "totals of that cost over the functions whose optimum is proven, with the paper's compression of hints.",
  differences:
    "That compression replays the scan once, but a hinted range spills earlier than in the replay, which changes " +
    "later choices. `build --annotate` therefore replays until the hints are stable.",
  async measure(setting) {
    await loadSolver();
    const budget = new Budget();
    const all = setting.livenesses().map((liveness) => findRanges(createContext(liveness, setting.machine, budget)));
    const solved = all
      .map((ranges) => ({ ranges, ...findOptimum(ranges, new Set(), DEFAULT_LIMITS) }))
      .filter(({ proven }) => proven);
    const least = sum(solved.map(({ ranges, spilled }) => spillCost(ranges, spilled)));
    const [plain, once, stable] = [0, 1, MOST_REPLAYS].map((replays) => {
      const costs = solved.map(({ ranges, spilled }) => {
        const hints = compress(ranges, spilled, replays);
        return spillCost(ranges, scan(ranges, { mustSpill: hints }).spilled);
      });
      return quotient(sum(costs), least);
    });
    return {
      values: [once, plain],
      remark: `the optimum is proven for ${solved.length} of ${plural(all.length, "function")}, and stable hints give ${formatMultiple(stable)}`,
    };
  },
};
