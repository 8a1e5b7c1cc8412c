/**
 * Finds the cheapest assignment: a greedy seed first, then the dynamic program with cut tables, then with whole ones.
 */

import type { Budget } from "../../../support/budget.ts";
import { minBy } from "../../../support/collections.ts";
import { registersIn } from "../../analysis/register-mask.ts";
import type { Decomposition } from "./decompose.ts";
import { type Problem, totalCost } from "./problem.ts";
import { type Table, Tables } from "./tables.ts";

export interface Caps {
  /** The most entries of a table in the first run, which drops the most expensive ones and goes on. */
  readonly cut: number;
  /** The most entries of a table in the second run, which gives up instead. */
  readonly proof: number;
}

/** Choices are by variable: the index of a register, or `Problem.memory`. */
export interface SearchResult {
  readonly seed: Int32Array;
  /** It costs no more than `seed`. */
  readonly best: Int32Array;
  readonly proven: boolean;
}

/** A gain below this share of the cost may be a rounding error. */
const ROUNDING = 1e-12;

export function findBestAssignment(problem: Problem, tree: Decomposition, caps: Caps, budget: Budget): SearchResult {
  const tablesToBeat = (known: Int32Array, cap: number): Tables =>
    new Tables(problem, known, totalCost(problem, known) * (1 - ROUNDING), cap, budget);
  // No single variable may gain enough to pay for a callee-saved register that several would share, so try both.
  const seeds = [problem.saveCost, 0].map((saveCost) => assignGreedily(problem, saveCost, budget));
  const seed = minBy(seeds, (it) => totalCost(problem, it)) ?? seeds[0];
  const cut = tablesToBeat(seed, caps.cut);
  const best = solve(problem, tree, cut, false) ?? seed;
  if (!cut.wasCut || caps.proof <= caps.cut) return { seed, best, proven: !cut.wasCut };
  const optimum = solve(problem, tree, tablesToBeat(best, caps.proof), true);
  return { seed, best: optimum ?? best, proven: optimum !== undefined };
}

/** With `exact`, it gives undefined as soon as a table has to be cut. */
function solve(problem: Problem, tree: Decomposition, tables: Tables, exact: boolean): Int32Array | undefined {
  /** By instruction, the join of the tables of its children so far. */
  const waiting = new Map<number, Table>();
  let table = tables.leaf();
  for (const instruction of tree.order) {
    table = waiting.get(instruction) ?? tables.leaf();
    waiting.delete(instruction);
    const point = problem.points[instruction];
    const columns = tables.columnsOf(table, point.variables);
    for (const variable of point.variables.filter((_, index) => columns[index] < 0)) {
      table = tables.introduce(table, variable);
      if (exact && tables.wasCut) return undefined;
    }
    table = tables.forget(table, point);
    const sibling = waiting.get(tree.parent[instruction]);
    waiting.set(tree.parent[instruction], sibling === undefined ? table : tables.join(sibling, table));
    if (exact && tables.wasCut) return undefined;
  }
  return tables.readRoot(table);
}

/** The variables that lose most in memory choose first, and each takes what is cheapest for it then. */
function assignGreedily(problem: Problem, saveCost: number, budget: Budget): Int32Array {
  const { ownCosts, conflicts, points, memory } = problem;
  const partners = ownCosts.map((): [partner: number, cost: number][] => []);
  for (const { variables, moves, moveCost } of points) {
    for (const { from, to } of moves) {
      partners[variables[from]].push([variables[to], moveCost]);
      partners[variables[to]].push([variables[from], moveCost]);
    }
  }
  const choices = new Int32Array(ownCosts.length).fill(memory);
  let unsaved = problem.calleeSaved;
  for (const variable of [...ownCosts.keys()].sort((a, b) => ownCosts[b][memory] - ownCosts[a][memory])) {
    budget.charge(memory + conflicts.sizeOf(variable));
    const costs = ownCosts[variable].slice();
    for (const register of registersIn(0, unsaved)) costs[register] += saveCost;
    for (const [partner, cost] of partners[variable]) if (choices[partner] !== memory) costs[choices[partner]] -= cost;
    for (const other of conflicts.of(variable)) if (choices[other] !== memory) costs[choices[other]] = Infinity;
    choices[variable] = costs.indexOf(Math.min(...costs));
    if (choices[variable] !== memory) unsaved &= ~(1 << choices[variable]);
  }
  return choices;
}
