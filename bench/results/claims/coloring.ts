/** The claims of the papers on graph coloring, of registers and of slots. */

import { runAllocator, runPassesAfter } from "../../../jit/backend/backend.ts";
import { shareSlots } from "../../../jit/backend/passes/share-slots.ts";
import { isSlot } from "../../../jit/machine/location.ts";
import type { Machine } from "../../../jit/machine/machine.ts";
import { createContext } from "../../../jit/regalloc/allocators/allocation-context.ts";
import { resolveOptions } from "../../../jit/regalloc/allocators/allocator-spec.ts";
import { briggs, colorOptimistically } from "../../../jit/regalloc/allocators/briggs/briggs.ts";
import { colorPessimistically } from "../../../jit/regalloc/allocators/chaitin/chaitin.ts";
import {
  type ConflictGraph,
  type GraphMove,
  type Node,
  registerOfNode,
} from "../../../jit/regalloc/allocators/coloring-family/graph/conflict-graph.ts";
import { WorkingGraph } from "../../../jit/regalloc/allocators/coloring-family/graph/working-graph.ts";
import { findLiveRanges } from "../../../jit/regalloc/allocators/coloring-family/live-ranges.ts";
import { assignByColoring, type Colorer } from "../../../jit/regalloc/allocators/coloring-family/spill-rounds.ts";
import {
  type Coalescer,
  coalesceAndColor,
  spillAndBuild,
} from "../../../jit/regalloc/allocators/ssa-coloring/ssa-coloring.ts";
import { computeLiveness, type Liveness } from "../../../jit/regalloc/analysis/liveness.ts";
import { registerBit } from "../../../jit/regalloc/analysis/register-mask.ts";
import type { Allocation, AllocationInput } from "../../../jit/regalloc/contract.ts";
import { SPILLED } from "../../../jit/regalloc/spill/complete-assignment.ts";
import { Budget } from "../../../jit/support/budget.ts";
import { sum } from "../../../lab/aggregate.ts";
import { formatNumber, plural } from "../../../lab/pages/numbers.ts";
import { formatMultiple, formatPercent, quotient } from "../figures.ts";
import { type Claim, describeWins } from "./claim.ts";

function spilledRanges(liveness: Liveness, machine: Machine, color: Colorer): number {
  const ranges = findLiveRanges(createContext(liveness, machine, new Budget(), resolveOptions(briggs)), "all");
  return assignByColoring(ranges, color).filter(
    (register, value) => register === SPILLED && ranges.rangeOf[value] === value && !ranges.rematerialized[value],
  ).length;
}

export const optimisticClaim: Claim = {
  title: "Optimistic coloring spills no more than Chaitin's",
  paper: "Briggs, Cooper, Kennedy and Torczon, 1989",
  machine: "arm64",
  registers: 16,
  ratios: [{ name: "Spilled live ranges, `briggs` over `chaitin`", kind: "limit", paper: 1 }],
  method:
    "In the paper, none of 28 routines on an RT/PC spills more, and in sum they spill 0.70 times as many live " +
    "ranges. We count the ranges that get no register in any round.",
  differences:
    "Optimism is sure to spill a subset only in the first round. The two then build different graphs, so a single " +
    "function can come out worse.",
  measure(setting) {
    const livenesses = setting.livenesses();
    const [optimistic, pessimistic] = [colorOptimistically, colorPessimistically].map((color) =>
      livenesses.map((liveness) => spilledRanges(liveness, setting.machine, color)),
    );
    return {
      values: [quotient(sum(optimistic), sum(pessimistic))],
      remark:
        `\`briggs\` spills ${formatNumber(sum(optimistic))} ranges against ${formatNumber(sum(pessimistic))}: ` +
        describeWins(optimistic, pessimistic),
    };
  },
};

export const tilesClaim: Claim = {
  title: "Callahan-Koblenz executes 20% fewer spill operations than Chaitin-Briggs",
  paper: "Cooper, Dasgupta and Eckhardt, 2005",
  machine: "x86-32",
  registers: 7,
  ratios: [{ name: "Spills and reloads, `callahan-koblenz` over `briggs`", kind: "effect", paper: 0.795 }],
  method: "The paper divides the executed totals of 9 programs on a Pentium 4, and so do we.",
  differences:
    "The paper's Chaitin-Briggs loads a spilled value at every use and guesses frequencies from loop depth. Ours has " +
    "the profile, keeps a loaded value while a register is spare and moves stores to colder places, which is part " +
    "of what tiles would gain.",
  async measure(setting) {
    const [tiles, flat] = (await setting.totals(["callahan-koblenz", "briggs"])).map(({ figures }) => figures);
    return {
      values: [quotient(tiles.spills + tiles.reloads, flat.spills + flat.reloads)],
      remark: `the cost, with moves, is ${formatMultiple(quotient(tiles.cost, flat.cost))} that of \`briggs\``,
    };
  },
};

function weightLeft(graph: ConflictGraph, coalescer: Coalescer): number {
  const colors = coalesceAndColor(new WorkingGraph(graph, new Budget()), coalescer, false);
  const colorOf = (node: Node): number => (node < 0 ? registerOfNode(node) : colors[node]);
  return sum(graph.moves.map(({ a, b, weight }) => (colorOf(a) === colorOf(b) ? 0 : weight)));
}

/** The copies that no coloring removes: their ends interfere, or have no register in common. */
function weightForced({ moves, nodes, adjacency }: ConflictGraph): number {
  const allowed = (node: Node): number => (node < 0 ? registerBit(registerOfNode(node)) : nodes.allowed[node]);
  const isForced = ({ a, b }: GraphMove): boolean => (allowed(a) & allowed(b)) === 0 || adjacency.of(a).includes(b);
  return sum(moves.filter(isForced).map(({ weight }) => weight));
}

export const bruteForceClaim: Claim = {
  title: "Brute force halves the copies that iterated coalescing leaves",
  paper: "Bouchez, 2009",
  machine: "x86-64",
  registers: 6,
  ratios: [{ name: "Weight of the copies left, brute force over iterated", kind: "effect", paper: 0.5 }],
  method:
    "The thesis sums the weights of the copies left in 474 graphs with 6 registers. We do so on the graphs of " +
    "`ssa-coloring`, without biased colors.",
  differences:
    "Its graphs are split at every instruction, which gives local rules far more copies to fail on. Ours are split " +
    "only at joins, reloads and constrained instructions, and hold copies that calls force on any coalescer.",
  measure(setting) {
    const graphs = setting
      .livenesses()
      .map((liveness) => spillAndBuild(createContext(liveness, setting.machine, new Budget())).graph);
    const [brute, iterated] = (["brute-force", "iterated"] as const).map((coalescer) =>
      sum(graphs.map((graph) => weightLeft(graph, coalescer))),
    );
    const forced = sum(graphs.map(weightForced));
    return {
      values: [quotient(brute, iterated)],
      remark:
        `${formatPercent(quotient(forced, iterated))} of what iterated coalescing leaves is beyond any coloring, and ` +
        `for the rest the ratio is ${formatMultiple(quotient(brute - forced, iterated - forced))}`,
    };
  },
};

/** The slots that the allocation would need if no two live ranges shared one. */
function unsharedSlots(input: AllocationInput, machine: Machine, { moves, locations }: Allocation): number {
  const { rangeOf } = findLiveRanges(createContext(computeLiveness(input, new Budget()), machine, new Budget()), "all");
  const operands = input.instructions.flatMap(({ uses, defs }) => [...uses, ...defs]);
  const inSlots = [
    ...operands.filter(({ id }) => isSlot(locations[id])),
    ...moves.filter(({ from, to }) => isSlot(from) || isSlot(to)),
  ];
  return new Set(inSlots.map(({ value }) => rangeOf[value])).size;
}

export const sharedSlotsClaim: Claim = {
  title: "Sharing slots shrinks frames",
  paper: "Harvey, 1998",
  machine: "arm64",
  registers: 32,
  ratios: [{ name: "Frames that shrink, shared slots over one for each range", kind: "effect", paper: 0.68 }],
  method:
    "In the thesis, 37 of the 59 routines that spill shrink, to 0.68 of their size. We compare the frames of `briggs` " +
    "after `share-slots` with a slot for each live range that it puts in memory.",
  differences: "Our allocators share slots by themselves, so the pass alone has less left to gain.",
  measure(setting) {
    const { machine } = setting;
    const frames = setting.inputs().map((fn) => {
      const own = runAllocator(fn, { machine, allocator: briggs });
      const shared = runPassesAfter(fn, own, { machine, passes: [shareSlots], verify: true }).allocation;
      return { unshared: unsharedSlots(fn, machine, own), own: own.slotCount, shared: shared.slotCount };
    });
    const shrunk = frames.filter(({ shared, unshared }) => shared < unshared);
    const ratio = (some: typeof frames, base: "own" | "unshared"): number | undefined =>
      quotient(sum(some.map(({ shared }) => shared)), sum(some.map((it) => it[base])));
    return {
      values: [ratio(shrunk, "unshared")],
      remark:
        `sharing shrinks ${shrunk.length} of the ${plural(frames.filter(({ unshared }) => unshared > 0).length, "frame")} with ` +
        `slots, and the pass alone takes all frames to ${formatMultiple(ratio(frames, "own"))}`,
    };
  },
};
