/** The tables of the dynamic program, and the four kinds of node that make them: leaf, introduce, forget and join. */

import type { Budget } from "../../../support/budget.ts";
import { appendTo, minBy } from "../../../support/collections.ts";
import { countRegisters, registersIn } from "../../analysis/register-mask.ts";
import { costAt, type Point, type Problem } from "./problem.ts";
import { type Choices, RegisterSymmetry, type Renaming, UNNAMED } from "./symmetry.ts";

/** How an entry came about, from which the choices of the variables that have left the table are read back. */
type Trace =
  | { readonly variables: readonly number[]; readonly before: Choices; readonly kept: Choices; readonly rest: Trace }
  | { readonly left: Trace; readonly right: Trace; readonly renaming: Renaming }
  | undefined;

interface Entry {
  /** Canonical. */
  readonly choices: Choices;
  /** The mask of the callee-saved registers that the subtree uses. `cost` includes saving them. */
  readonly saved: number;
  readonly cost: number;
  readonly trace: Trace;
}

export interface Table {
  readonly variables: readonly number[];
  /** For each of them, how many of the instructions where it is live are in the subtree. */
  readonly seen: readonly number[];
  /** The seed's choices for them, made canonical. */
  readonly seed: Choices;
  readonly entries: readonly Entry[];
}

function pick(choices: Choices, columns: readonly number[]): Choices {
  return String.fromCharCode(...columns.map((column) => choices.charCodeAt(column)));
}

function withoutColumns(choices: Choices, descending: readonly number[]): Choices {
  return descending.reduce((rest, column) => rest.slice(0, column) + rest.slice(column + 1), choices);
}

export class Tables {
  /** Whether an entry was dropped that might have led to the optimum. */
  wasCut = false;
  /** By variable, the number of instructions where it is live. */
  private readonly extent: Int32Array;
  /** By variable, its column in the table that was last given to `columnsOf`. It is stale for all other variables. */
  private readonly columnOf: Int32Array;
  private readonly symmetry: RegisterSymmetry;

  /** Entries that cost `ceiling` or more are dropped, since they cannot beat the assignment `seed`. */
  constructor(
    private readonly problem: Problem,
    private readonly seed: Int32Array,
    private readonly ceiling: number,
    private readonly cap: number,
    private readonly budget: Budget,
  ) {
    this.extent = new Int32Array(seed.length);
    this.columnOf = new Int32Array(seed.length);
    this.symmetry = new RegisterSymmetry(problem);
    for (const { variables } of problem.points) for (const variable of variables) this.extent[variable]++;
  }

  leaf(): Table {
    return { variables: [], seen: [], seed: "", entries: [{ choices: "", saved: 0, cost: 0, trace: undefined }] };
  }

  /** For each of the variables, its column in the table, or -1. */
  columnsOf({ variables }: Table, wanted: readonly number[]): number[] {
    const { columnOf } = this;
    for (let column = 0; column < variables.length; column++) columnOf[variables[column]] = column;
    return wanted.map((variable) => (variables[columnOf[variable]] === variable ? columnOf[variable] : -1));
  }

  introduce(table: Table, variable: number): Table {
    const { symmetry, problem } = this;
    const variables = [...table.variables, variable];
    const seed = this.seedFor(variables);
    const conflicting = this.conflictingColumns(table, variable);
    this.budget.charge(table.entries.length * (problem.memory + variables.length));
    const entries: Entry[] = [];
    for (const { choices, saved, cost, trace } of table.entries) {
      const open = symmetry.worthTrying(symmetry.registersOf(choices)) & ~this.registersAt(choices, conflicting);
      for (let choice = 0; choice <= problem.memory; choice++) {
        const bit = symmetry.bitOf(choice);
        if ((bit & ~open) !== 0) continue;
        const added = bit & problem.calleeSaved & ~saved;
        const total = cost + problem.ownCosts[variable][choice] + (added === 0 ? 0 : problem.saveCost);
        const extended = choices + String.fromCharCode(choice);
        if (total < this.ceiling || extended === seed) {
          entries.push({ choices: extended, saved: saved | added, cost: total, trace });
        }
      }
    }
    return { variables, seen: [...table.seen, 0], seed, entries: this.cut(entries, seed) };
  }

  /** Charges the instruction, and keeps the best entry for each assignment of the variables that are still needed. */
  forget(table: Table, point: Point): Table {
    const { problem, symmetry } = this;
    const columns = this.columnsOf(table, point.variables);
    const seen = table.seen.slice();
    for (const column of columns) seen[column]++;
    // A variable whose instructions are not connected is completed by a join, at an instruction that lacks it.
    const isNeeded = (_: number, column: number): boolean => seen[column] < this.extent[table.variables[column]];
    const leaving: number[] = [];
    for (let column = seen.length - 1; column >= 0; column--) if (!isNeeded(0, column)) leaving.push(column);
    const variables = leaving.length === 0 ? table.variables : table.variables.filter(isNeeded);
    const seed = leaving.length === 0 ? table.seed : this.seedFor(variables);
    this.budget.charge(1 + table.entries.length * columns.length);
    const best = new Map<string, Entry>();
    for (const { choices: before, saved, cost: below, trace: rest } of table.entries) {
      const cost = below + costAt(point, problem.memory, (index) => before.charCodeAt(columns[index]));
      const kept = withoutColumns(before, leaving);
      const choices = leaving.length === 0 ? kept : symmetry.canonical(kept);
      const key = saved === 0 ? choices : choices + saved;
      if (cost >= (best.get(key)?.cost ?? (choices === seed ? Infinity : this.ceiling))) continue;
      const trace = leaving.length === 0 ? rest : { variables: table.variables, before, kept, rest };
      best.set(key, { choices, saved, cost, trace });
    }
    return { variables, seen: seen.filter(isNeeded), seed, entries: [...best.values()] };
  }

  /** Pairs the entries that agree on the shared variables, once the registers of the right one are renamed. */
  join(left: Table, right: Table): Table {
    const { problem, symmetry } = this;
    const inLeft = this.columnsOf(left, right.variables);
    const shared = [...inLeft.keys()].filter((column) => inLeft[column] >= 0);
    const added = [...inLeft.keys()].filter((column) => inLeft[column] < 0);
    const sharedInLeft = shared.map((column) => inLeft[column]);
    const variables = [...left.variables, ...added.map((column) => right.variables[column])];
    const seen = [...left.seen, ...added.map((column) => right.seen[column])];
    for (const column of shared) seen[inLeft[column]] += right.seen[column];
    const conflicting = added.map((column) => this.conflictingColumns(left, right.variables[column]));
    const seed = this.seedFor(variables);

    // What each right entry adds to a left one, by its canonical choices for the shared variables.
    const additions = new Map<Choices, Entry[]>();
    for (const entry of right.entries) {
      let cost = entry.cost - countRegisters(entry.saved) * problem.saveCost;
      for (const column of shared) cost -= problem.ownCosts[right.variables[column]][entry.choices.charCodeAt(column)];
      const key = symmetry.canonical(pick(entry.choices, shared));
      appendTo(additions, key, { ...entry, cost });
    }

    let entries: Entry[] = [];
    for (const first of left.entries) {
      const taken = conflicting.map((columns) => this.registersAt(first.choices, columns));
      for (const second of additions.get(symmetry.canonical(pick(first.choices, sharedInLeft))) ?? []) {
        this.budget.charge(variables.length);
        if (first.cost + second.cost >= this.ceiling && !seed.startsWith(first.choices)) continue;
        const renaming = symmetry.emptyRenaming();
        for (const at of shared) renaming[second.choices.charCodeAt(at)] = first.choices.charCodeAt(inLeft[at]);
        this.forEachRenaming(first.choices, pick(second.choices, added), taken, renaming, (choices) => {
          const saved = first.saved | second.saved | (symmetry.registersOf(choices) & problem.calleeSaved);
          const cost = first.cost + second.cost + countRegisters(saved & ~first.saved) * problem.saveCost;
          if (cost >= this.ceiling && choices !== seed) return;
          const trace = { left: first.trace, right: second.trace, renaming: renaming.slice() };
          entries.push({ choices, saved, cost, trace });
        });
      }
      if (entries.length > 2 * this.cap) entries = this.cut(entries, seed);
    }
    return { variables, seen, seed, entries: this.cut(entries, seed) };
  }

  /** By variable, its choice in the cheapest entry of a table that all variables have left, if that beats the seed. */
  readRoot({ entries }: Table): Int32Array {
    const { symmetry } = this;
    const choices = this.seed.slice();
    const cheapest = minBy(entries, ({ cost }) => cost, this.ceiling);
    const pending: [Trace, Renaming][] = [[cheapest?.trace, symmetry.canonicalRenaming("")]];
    for (const [trace, outer] of pending) {
      if (trace === undefined) continue;
      const inner = "left" in trace ? symmetry.completed(trace.renaming) : symmetry.canonicalRenaming(trace.kept);
      const renaming = inner.map((choice) => outer[choice]);
      if ("left" in trace) pending.push([trace.left, outer], [trace.right, renaming]);
      else {
        trace.variables.forEach((variable, column) => {
          choices[variable] = renaming[trace.before.charCodeAt(column)];
        });
        pending.push([trace.rest, renaming]);
      }
    }
    return choices;
  }

  /**
   * Visits each way to append `added` to `choices` under some completion of `renaming`. `taken` has, for each added
   * variable, the registers that it may not get. The recursion is one level deep for each register.
   */
  private forEachRenaming(
    choices: Choices,
    added: Choices,
    taken: readonly number[],
    renaming: Renaming,
    visit: (joined: Choices) => void,
  ): void {
    const { symmetry } = this;
    let visits = 0;
    const extend = (prefix: Choices, index: number): void => {
      let joined = prefix;
      let at = index;
      for (; at < added.length && renaming[added.charCodeAt(at)] !== UNNAMED; at++) {
        const choice = renaming[added.charCodeAt(at)];
        if ((taken[at] & symmetry.bitOf(choice)) !== 0) return;
        joined += String.fromCharCode(choice);
      }
      this.budget.charge(1 + at - index);
      if (at === added.length) {
        // One pair of entries can have more renamings than any table may hold.
        if (++visits <= this.cap) visit(joined);
        else this.wasCut = true;
      } else {
        const register = added.charCodeAt(at);
        const open = symmetry.groupOf[register] & ~symmetry.namesIn(renaming) & ~taken[at];
        for (const name of registersIn(0, open & symmetry.worthTrying(symmetry.registersOf(joined)))) {
          renaming[register] = name;
          if (visits <= this.cap) extend(joined, at);
        }
        renaming[register] = UNNAMED;
      }
    };
    extend(choices, 0);
  }

  private seedFor(variables: readonly number[]): Choices {
    return this.symmetry.canonical(String.fromCharCode(...variables.map((variable) => this.seed[variable])));
  }

  private conflictingColumns({ variables }: Table, variable: number): number[] {
    return [...variables.keys()].filter((column) => this.problem.conflicts.has(variable, variables[column]));
  }

  private registersAt(choices: Choices, columns: readonly number[]): number {
    let mask = 0;
    for (const column of columns) mask |= this.symmetry.bitOf(choices.charCodeAt(column));
    return mask;
  }

  /**
   * Keeps the seed's entry and the cheapest others. Among equals, those nearest to the seed are the likeliest to find a
   * match at a join.
   */
  private cut(entries: Entry[], seed: Choices): Entry[] {
    if (entries.length <= this.cap) return entries;
    this.wasCut = true;
    const ranked = entries.map((entry) => {
      let distance = 0;
      for (let at = 0; at < seed.length; at++) if (entry.choices.charCodeAt(at) !== seed.charCodeAt(at)) distance++;
      // A save is paid early and serves later variables too, so counting it would drop all entries that make one.
      return { entry, distance, cost: entry.cost - countRegisters(entry.saved) * this.problem.saveCost };
    });
    ranked.sort((a, b) => a.cost - b.cost || a.distance - b.distance);
    const seedRank = ranked.findIndex(({ distance }) => distance === 0);
    if (seedRank >= this.cap) ranked[this.cap - 1] = ranked[seedRank];
    return ranked.slice(0, this.cap).map(({ entry }) => entry);
  }
}
