/** Sums the counters of the steps, by method and in total. */

import type { MachineCounts, MachineStatistics } from "../../jit/target.ts";
import { Counts } from "./machine-code.ts";
import type { LoadedRoutine, Program } from "./program.ts";

type Totals = { -readonly [Key in keyof MachineCounts]: number };

function noCounts(): Totals {
  return { instructions: 0, cycles: 0, spills: 0, reloads: 0, moves: 0, calleeSaves: 0 };
}

function add(totals: Totals, { executions, stalls }: Program, { start, counts }: LoadedRoutine): void {
  for (let step = 0; step < counts.length; step++) {
    const times = executions[start + step];
    const issued = counts[step] & Counts.instruction ? times : 0;
    totals.instructions += issued;
    totals.cycles += issued + stalls[start + step];
    if (counts[step] & Counts.spill) totals.spills += times;
    if (counts[step] & Counts.reload) totals.reloads += times;
    if (counts[step] & Counts.move) totals.moves += times;
    if (counts[step] & Counts.calleeSave) totals.calleeSaves += times;
  }
}

/** All code of one name counts as one method. The one with the most cycles comes first. */
export function gatherStatistics(program: Program): MachineStatistics {
  const total = noCounts();
  const byName = new Map<string, Totals>();
  for (const routine of program.routines) {
    const totals = byName.get(routine.name) ?? noCounts();
    byName.set(routine.name, totals);
    add(totals, program, routine);
    add(total, program, routine);
  }
  const methods = Array.from(byName, ([method, totals]) => ({ method, ...totals }));
  return { ...total, methods: methods.sort((a, b) => b.cycles - a.cycles) };
}
