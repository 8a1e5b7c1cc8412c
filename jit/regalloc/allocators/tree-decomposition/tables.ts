/** The tables of the dynamic program, and the four kinds of node that make them. */

import type { Budget } from "../../../support/budget.ts";
import { costAt, type Point, type Problem } from "./problem.ts";

/** The choices for the variables that have left the table. */
type Trace =
  | { readonly variable: number; readonly choice: number; readonly rest: Trace }
  | { readonly left: Trace; readonly right: Trace }
  | undefined;

interface Entry {
  /** One character for each variable, whose code is its choice, so that the assignment is its own key. */
  readonly choices: string;
  readonly cost: number;
  /** How many of the choices differ from the greedy ones. */
  readonly distance: number;
  readonly trace: Trace;
}

export interface Table {
  readonly variables: readonly number[];
  /** For each of them, how many of the instructions where it is live are in the subtree. */
  readonly seen: readonly number[];
  readonly entries: readonly Entry[];
}

function pick(choices: string, columns: readonly number[]): string {
  return String.fromCharCode(...columns.map((column) => choices.charCodeAt(column)));
}

export class Tables {
  /** Whether an entry was dropped that might have led to the optimum. */
  wasCut = false;
  /** By variable, the number of instructions where it is live. */
  private readonly extent: Int32Array;

  /** `ceiling` is the cost of `greedy`. */
  constructor(
    private readonly problem: Problem,
    private readonly greedy: Int32Array,
    private readonly ceiling: number,
    private readonly cap: number,
    private readonly budget: Budget,
  ) {
    this.extent = new Int32Array(greedy.length);
    for (const { variables } of problem.points) for (const variable of variables) this.extent[variable]++;
  }

  leaf(): Table {
    return { variables: [], seen: [], entries: [{ choices: "", cost: 0, distance: 0, trace: undefined }] };
  }

  introduce(table: Table, variable: number): Table {
    const { variables, seen } = table;
    if (variables.includes(variable)) return table;
    const { memory, ownCosts, conflicts } = this.problem;
    const rivals = [...variables.keys()].filter((column) => conflicts[variable].has(variables[column]));
    this.budget.charge(table.entries.length * (memory + rivals.length));
    const entries: Entry[] = [];
    for (const { choices, cost, distance, trace } of table.entries) {
      let taken = 0;
      for (const column of rivals) if (choices.charCodeAt(column) !== memory) taken |= 1 << choices.charCodeAt(column);
      for (let choice = 0; choice <= memory; choice++) {
        if (choice !== memory && taken & (1 << choice)) continue;
        this.offer(entries, {
          choices: choices + String.fromCharCode(choice),
          cost: cost + ownCosts[variable][choice],
          distance: distance + Number(choice !== this.greedy[variable]),
          trace,
        });
      }
    }
    return { variables: [...variables, variable], seen: [...seen, 0], entries: this.finish(entries) };
  }

  /** Charges the instruction, and keeps the best entry for each assignment of the variables that are still needed. */
  forget(table: Table, point: Point): Table {
    const { variables } = table;
    const columns = point.variables.map((variable) => variables.indexOf(variable));
    const seen = table.seen.slice();
    for (const column of columns) seen[column]++;
    // A variable whose instructions are not connected is completed by a join, at an instruction that lacks it.
    const leaving = [...seen.keys()].filter((column) => seen[column] === this.extent[variables[column]]).reverse();
    this.budget.charge(1 + table.entries.length * columns.length);
    const best = new Map<string, Entry>();
    for (const entry of table.entries) {
      let { choices, distance, trace } = entry;
      const cost = entry.cost + costAt(point, this.problem.memory, (index) => entry.choices.charCodeAt(columns[index]));
      for (const column of leaving) {
        const [variable, choice] = [variables[column], choices.charCodeAt(column)];
        trace = { variable, choice, rest: trace };
        distance -= Number(choice !== this.greedy[variable]);
        choices = choices.slice(0, column) + choices.slice(column + 1);
      }
      if (cost < (best.get(choices)?.cost ?? Infinity)) best.set(choices, { choices, cost, distance, trace });
    }
    const stays = (_: number, column: number): boolean => !leaving.includes(column);
    return { variables: variables.filter(stays), seen: seen.filter(stays), entries: [...best.values()] };
  }

  join(left: Table, right: Table): Table {
    const { memory, ownCosts, conflicts } = this.problem;
    const inLeft = right.variables.map((variable) => left.variables.indexOf(variable));
    const shared = [...inLeft.keys()].filter((column) => inLeft[column] >= 0);
    const added = [...inLeft.keys()].filter((column) => inLeft[column] < 0);
    const variables = [...left.variables, ...added.map((column) => right.variables[column])];
    const seen = [...left.seen, ...added.map((column) => right.seen[column])];
    for (const column of shared) seen[inLeft[column]] += right.seen[column];
    const rivals: [number, number][] = [];
    for (let a = left.variables.length; a < variables.length; a++) {
      for (let b = 0; b < left.variables.length; b++)
        if (conflicts[variables[a]].has(variables[b])) rivals.push([a, b]);
    }

    // What the right entries add to the left ones, by their choices for the shared variables.
    const additions = new Map<string, Entry[]>();
    for (const entry of right.entries) {
      let { cost, distance } = entry;
      for (const column of shared) {
        const [variable, choice] = [right.variables[column], entry.choices.charCodeAt(column)];
        cost -= ownCosts[variable][choice];
        distance -= Number(choice !== this.greedy[variable]);
      }
      const key = pick(entry.choices, shared);
      const group = additions.get(key) ?? [];
      additions.set(key, group);
      group.push({ choices: pick(entry.choices, added), cost, distance, trace: entry.trace });
    }
    const sharedInLeft = shared.map((column) => inLeft[column]);
    const entries: Entry[] = [];
    for (const entry of left.entries) {
      const matches = additions.get(pick(entry.choices, sharedInLeft)) ?? [];
      this.budget.charge(variables.length + matches.length * (1 + rivals.length));
      for (const { choices: more, cost, distance, trace } of matches) {
        const choices = entry.choices + more;
        if (rivals.some(([a, b]) => choices[a] === choices[b] && choices.charCodeAt(a) !== memory)) continue;
        const both = { left: entry.trace, right: trace };
        this.offer(entries, { choices, cost: entry.cost + cost, distance: entry.distance + distance, trace: both });
      }
    }
    return { variables, seen, entries: this.finish(entries) };
  }

  /** By variable, its choice in the one entry of a table that all variables have left. */
  readRoot({ entries }: Table): Int32Array {
    const choices = this.greedy.slice();
    const pending = [entries[0].trace];
    for (const trace of pending) {
      if (trace === undefined) continue;
      if ("left" in trace) pending.push(trace.left, trace.right);
      else {
        choices[trace.variable] = trace.choice;
        pending.push(trace.rest);
      }
    }
    return choices;
  }

  private offer(entries: Entry[], entry: Entry): void {
    if (entry.cost < this.ceiling || entry.distance === 0) entries.push(entry);
  }

  /** Of equally cheap entries, those nearest to the greedy one are the likeliest to find a match at a join. */
  private finish(entries: Entry[]): Entry[] {
    if (entries.length <= this.cap) return entries;
    this.wasCut = true;
    entries.sort((a, b) => a.cost - b.cost || a.distance - b.distance);
    const greedy = entries.findIndex(({ distance }) => distance === 0);
    if (greedy >= this.cap) entries[this.cap - 1] = entries[greedy];
    entries.length = this.cap;
    return entries;
  }
}
