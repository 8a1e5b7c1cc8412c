/**
 * BB-OPT: one pass over a sequence with a set of register configurations. When the registers are full, each
 * configuration branches on every victim. Every `depth` branchings, only the `width` cheapest go on.
 */

import type { Budget } from "../../../support/budget.ts";
import { appendTo, sumOf } from "../../../support/collections.ts";
import { lowerBound } from "../../../support/int-list.ts";
import type { ValueId } from "../../contract.ts";
import type { Sequence, Step } from "../local-family/sequence.ts";

/** The values in registers, ascending. Each is doubled, and has 1 added if it is dirty. */
export type Configuration = readonly number[];

export const clean = (value: ValueId): number => 2 * value;
export const dirty = (value: ValueId): number => 2 * value + 1;
export const valueIn = (entry: number): ValueId => entry >> 1;
export const isDirty = (entry: number): boolean => (entry & 1) === 1;

export function configurationOf(entries: Iterable<number>): Configuration {
  return [...entries].sort((a, b) => a - b);
}

/** The value leaves its register before the step. */
export interface Eviction {
  readonly step: number;
  readonly value: ValueId;
  readonly previous: Eviction | undefined;
}

export interface State {
  readonly held: Configuration;
  readonly cost: number;
  readonly last: Eviction | undefined;
}

export interface BeamLimits {
  readonly width: number;
  readonly depth: number;
}

/** More states than this are pruned at once, whatever the depth. */
export const MAX_STATES = 4096;

export class Beam {
  /** Whether a state has been dropped, so that the cheapest result may not be the optimum. */
  pruned = false;
  /** By value, the steps that read it. */
  private readonly readsOf = new Map<ValueId, number[]>();

  constructor(
    private readonly sequence: Sequence,
    private readonly limits: BeamLimits,
    private readonly budget: Budget,
  ) {
    for (const [step, { reads }] of sequence.steps.entries())
      for (const value of reads) appendTo(this.readsOf, value, step);
  }

  /** The exit configurations, each at the least cost found. */
  exitsFrom(start: Configuration): State[] {
    const { steps } = this.sequence;
    let states: State[] = [{ held: start, cost: 0, last: undefined }];
    let branchings = 0;
    steps.forEach((step, index) => {
      states = states.map((state) => this.access(state, step));
      while (states.some(({ held }) => held.length > step.capacity)) {
        states = this.distinct(states.flatMap((state) => this.branch(state, step, index)));
        if (++branchings % this.limits.depth === 0 || states.length > MAX_STATES) states = this.prune(states, index);
      }
      if (step.ends.length === 0) return;
      const lives = (entry: number): boolean => !step.ends.includes(valueIn(entry));
      states = this.distinct(states.map((state) => ({ ...state, held: state.held.filter(lives) })));
    });
    return this.prune(this.distinct(states), steps.length);
  }

  /** Keeps the cheapest states. Among equals it prefers those whose values are read soonest after the step. */
  prune<S extends Omit<State, "last">>(states: S[], step: number): S[] {
    const { width } = this.limits;
    if (states.length <= width) return states;
    this.pruned = true;
    this.budget.charge(states.length * (1 + states[0].held.length));
    const { length } = this.sequence.steps;
    const nearness = (entry: number): number => {
      const reads = this.readsOf.get(valueIn(entry));
      // A value that is not read again in this pass is read in the next.
      return reads === undefined ? 0 : 2 * length - (reads[lowerBound(reads, step + 1)] ?? reads[0] + length);
    };
    const ranked = states.map((state) => ({ state, near: sumOf(state.held, nearness) }));
    ranked.sort((a, b) => a.state.cost - b.state.cost || b.near - a.near);
    return ranked.slice(0, width).map(({ state }) => state);
  }

  /** Brings in the step's operands, which may overfill the registers. */
  private access({ held, cost, last }: State, { reads, writes }: Step): State {
    this.budget.charge(1 + held.length);
    const missed = reads.filter((value) => !held.includes(clean(value)) && !held.includes(dirty(value)));
    if (missed.length + writes.length === 0) return { held, cost, last };
    const kept = held.filter((entry) => !writes.includes(valueIn(entry)));
    return {
      held: configurationOf([...kept, ...missed.map(clean), ...writes.map(dirty)]),
      cost: missed.reduce((sum, value) => sum + this.sequence.loadCost(value), cost),
      last,
    };
  }

  private branch(state: State, { capacity, reads, writes }: Step, step: number): State[] {
    const { held, cost, last } = state;
    if (held.length <= capacity) return [state];
    this.budget.charge(held.length * held.length);
    const victims = held.filter((entry) => !reads.includes(valueIn(entry)) && !writes.includes(valueIn(entry)));
    if (victims.length === 0) throw new Error(`a step of the loop needs more than its ${capacity} registers`);
    return victims.map((victim) => ({
      held: held.filter((entry) => entry !== victim),
      cost: cost + (isDirty(victim) ? this.sequence.storeCost : 0),
      last: { step, value: valueIn(victim), previous: last },
    }));
  }

  private distinct(states: State[]): State[] {
    if (states.length === 1) return states;
    const cheapest = new Map<string, State>();
    for (const state of states) {
      const key = state.held.join();
      if (state.cost < (cheapest.get(key)?.cost ?? Infinity)) cheapest.set(key, state);
    }
    return [...cheapest.values()];
  }
}
