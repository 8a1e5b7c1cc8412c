/** The two rules that pick a victim whenever the registers are full: furthest first, and clean first. */

import type { Budget } from "../../../support/budget.ts";
import type { ValueId } from "../../contract.ts";
import type { Evictions, Gap, LocalProblem } from "./gaps.ts";

/** The gap with the highest score is evicted. `distance` is from 0 up to `limit`, exclusive. */
type Score = (distance: number, clean: boolean, limit: number) => number;

export function furthestFirst(problem: LocalProblem, budget: Budget): Evictions {
  return evictBy(problem, (distance, clean) => 2 * distance + Number(clean), budget);
}

export function cleanFirst(problem: LocalProblem, budget: Budget): Evictions {
  return evictBy(problem, (distance, clean, limit) => distance + (clean ? limit : 0), budget);
}

function evictBy({ gaps, room }: LocalProblem, score: Score, budget: Budget): Evictions {
  const out = new Uint8Array(gaps.length);
  const stored = new Set<ValueId>();
  const scoreOf = ({ value, to, reloads, dirty }: Gap): number =>
    score(reloads ? to : room.length, !dirty || stored.has(value), room.length + 1);
  let held: Gap[] = [];
  let next = 0;
  for (let step = 0; step < room.length; step++) {
    while (next < gaps.length && gaps[next].from < step) held.push(gaps[next++]);
    held = held.filter(({ to }) => to > step);
    budget.charge(1 + held.length);
    while (held.length > room[step]) {
      const victim = held.reduce((best, gap) => (scoreOf(gap) > scoreOf(best) ? gap : best));
      budget.charge(held.length);
      held.splice(held.indexOf(victim), 1);
      out[victim.id] = 1;
      stored.add(victim.value);
    }
  }
  return out;
}
