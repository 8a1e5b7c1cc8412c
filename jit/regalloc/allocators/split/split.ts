/**
 * Split register allocation after Diouf, Cohen, Rastello and Cavazos, "Split Register Allocation: Linear Complexity
 * Without the Performance Penalty" (2010). What is split is the work, not the live ranges. Ahead of time, an integer
 * program finds the cheapest ranges to spill, and those that a linear scan would miss become hints. At run time the
 * scan spills each hinted range at its start and decides the rest itself. Any hints give a correct allocation.
 *
 * Where we depart from the paper:
 * - Live ranges are SSA values, and fixed operands are met by moves, so none is preassigned.
 * - The program is written more compactly; see optimum.ts.
 * - Portable hints are compressed at every register count and not only at the least, since the scan makes different
 *   mistakes at each, and by several replays; see hints.ts.
 */

import { loadSolver } from "../../../support/solver.ts";
import type { Allocator, ValueId } from "../../contract.ts";
import { complete, withContext } from "../allocation-context.ts";
import { compress } from "./hints.ts";
import { findOptimum, type OptimumLimits } from "./optimum.ts";
import { findRanges, type Ranges } from "./ranges.ts";
import { type ScanResult, scan } from "./scan.ts";

export const DEFAULT_LIMITS: OptimumLimits = { terms: 1_000_000, nodes: 20 };

function scanWithHints(ranges: Ranges): ScanResult {
  const { input, machine, options, notes, classOf } = ranges;
  if (options.hints === "none") return scan(ranges);
  if (options.hints === "stored") {
    const hints = input.spillHints;
    const has = (value: ValueId): boolean =>
      (hints?.mostRegisters.get(value) ?? 0) >= machine.classes[classOf(value)].registers.length;
    const flaw = hints === undefined ? "no hints are stored" : hints.flaw;
    const spills = hints?.mostRegisters.size ? "other spills" : "spills";
    if (flaw !== undefined) notes.add(`${flaw}, so the plain scan chose the ${spills}`);
    return scan(ranges, { mustSpill: { has } });
  }
  const limits = { terms: Number(options.terms), nodes: Number(options.nodes) };
  const { spilled, narrowed, proven } = findOptimum(ranges, new Set(), limits);
  if (!proven) notes.add(`past ${limits.terms} terms or ${limits.nodes} nodes, the spills are not proven optimal`);
  if (options.hints === "optimum") return scan({ ...ranges, permitted: narrowed }, { mustSpill: spilled });
  return scan(ranges, { mustSpill: compress(ranges, spilled, Number(options.replays)) });
}

export const split: Allocator = {
  name: "split",
  description: "A linear scan that follows spill hints, which an integer program has worked out ahead of time",
  source:
    'Diouf, Cohen, Rastello and Cavazos, "Split Register Allocation: Linear Complexity Without the Performance Penalty", 2010',
  complexity: "O(n k) with stored hints or none; otherwise exponential in v, up to its caps",
  options: {
    hints: {
      description:
        "Follows the hints of `build --annotate`, none, or fresh ones that it solves for and compresses now; " +
        "or takes the offline optimum itself",
      default: "stored",
      choices: ["stored", "none", "fresh", "optimum"],
    },
    linger: {
      description: "Lets a spilled value stay in a spare register; without it, each use is loaded, as in the paper",
      default: true,
    },
    replays: {
      description: "The most replays of the scan that compress fresh hints; the paper has one",
      default: 1,
      least: 1,
    },
    terms: { description: "The most terms in the rows of an offline program", default: DEFAULT_LIMITS.terms, least: 0 },
    nodes: {
      description: "The most nodes of branch and bound for one program",
      default: DEFAULT_LIMITS.nodes,
      least: 0,
    },
  },
  followsHints: true,
  async prepare(options) {
    if (options?.hints !== "stored" && options?.hints !== "none") await loadSolver();
  },
  allocate: withContext((context) =>
    complete(context, scanWithHints(findRanges(context)).registers, { linger: context.options.linger === true }),
  ),
};
