/**
 * Allocation as a partitioned Boolean quadratic program, after Hames and Scholz, "Nearly Optimal Register Allocation
 * with PBQP" (2006), as Shin and Sung (about 2021) describe it. Each live range chooses a register or memory. Its cost
 * vector has the spill cost and the moves to its fixed operands. Cost matrices forbid one register to ranges that
 * interfere, and charge a move whose ends get different registers. So one solver decides spilling and coalescing
 * together. The spilled ranges are replaced by short temporaries, and the problem is solved again until none spills.
 *
 * Departures from the paper:
 * - Its nodes are the variables of a program that is not in SSA, so ours are phi webs.
 * - Only its heuristic solver is implemented, not its branch and bound.
 * - Spill costs follow Chaitin's local rules, and calls are treated as `caller-save` says.
 */

import { type Location, NOWHERE, registerIndex, registerLocation } from "../../../machine/location.ts";
import { weightOf } from "../../analysis/frequency.ts";
import { registerBit, registersIn, registersToSave } from "../../analysis/register-mask.ts";
import type { Allocator } from "../../contract.ts";
import { calleeSaveCost } from "../../cost.ts";
import type { AllocationContext } from "../allocation-context.ts";
import {
  type ConflictGraph,
  callerSaveCost,
  type GraphMove,
  prohibitiveCost,
  registerOfNode,
} from "../coloring-family/graph/conflict-graph.ts";
import type { WorkingGraph } from "../coloring-family/graph/working-graph.ts";
import { allocateByColoring, CALLER_SAVE_OPTION } from "../coloring-family/spill-rounds.ts";
import { PbqpSolver, SPILL } from "./solver.ts";

/**
 * Saving a callee-saved register costs the same however many ranges use it, which no vector or matrix can say. So each
 * range pays this share of that cost, which is enough to break ties.
 */
const SAVE_SHARE = 1e-3;

/** By node, the cost of `SPILL` and then of each register of its class. */
function costVectors({ machine, nodes, moves }: ConflictGraph, saveCost: number): Float64Array[] {
  const choiceCount = 1 + Math.max(...machine.classes.map(({ registers }) => registers.length));
  const forcedSpillCost = prohibitiveCost(nodes.spillCost);
  const vectors = nodes.registerClass.map((registerClass, node) => {
    const costs = new Float64Array(choiceCount).fill(Infinity);
    const toSave = registersToSave(machine, registerClass);
    costs[SPILL] = nodes.unspillable[node] ? forcedSpillCost : nodes.spillCost[node];
    for (const register of registersIn(registerClass, nodes.allowed[node])) {
      const calleeSave = (toSave & registerBit(register)) !== 0 ? saveCost : 0;
      costs[choiceOf(register)] = callerSaveCost(nodes, node, register) + calleeSave;
    }
    return costs;
  });
  for (const { a, b, weight } of moves) {
    if (b >= 0) continue;
    const fixed = choiceOf(registerOfNode(b));
    for (let choice = SPILL + 1; choice < choiceCount; choice++) if (choice !== fixed) vectors[a][choice] += weight;
  }
  return vectors;
}

function choiceOf(register: Location): number {
  return 1 + registerIndex(register);
}

/** The load or store of a spilled end replaces the move, and two spilled ends can share a slot. */
function moveCost({ weight, refund }: GraphMove, ofA: number, ofB: number): number {
  if (ofA === SPILL || ofB === SPILL) return ofA === ofB ? -refund : 0;
  return ofA === ofB ? 0 : weight;
}

/** Gives, by node, a register or `NOWHERE`. */
function colorByPbqp(work: WorkingGraph, { input, machine, budget, options }: AllocationContext): Int32Array {
  const graph = options.coalescing ? work.graph : { ...work.graph, moves: [] };
  const saveCost = SAVE_SHARE * weightOf(input.blocks[0]) * calleeSaveCost(machine);
  const solver = new PbqpSolver(costVectors(graph, saveCost), graph.adjacency, budget);
  for (const move of graph.moves) {
    if (move.b < 0 || graph.adjacency.has(move.a, move.b)) continue;
    solver.addEdgeCosts(move.a, move.b, (ofA, ofB) => moveCost(move, ofA, ofB));
  }
  const { registerClass } = graph.nodes;
  return solver
    .solve()
    .map((choice, node) => (choice === SPILL ? NOWHERE : registerLocation(registerClass[node], choice - 1)));
}

export const pbqp: Allocator = {
  name: "pbqp",
  description: "Decides spills and moves together, as a partitioned Boolean quadratic program",
  source: 'Hames and Scholz, "Nearly Optimal Register Allocation with PBQP", 2006',
  complexity: "O(r (e + k³ v + k² m)) for e interferences, m moves and r rounds of spilling",
  options: {
    coalescing: { description: "Gives the solver the costs of moves, not only those of spills", default: true },
    ...CALLER_SAVE_OPTION,
  },
  allocate: allocateByColoring("phis", colorByPbqp),
};
