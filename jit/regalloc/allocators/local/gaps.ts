/** The local problem: between two references a value has a gap, during which it may be out of the registers. */

import type { Budget } from "../../../support/budget.ts";
import type { ValueId } from "../../contract.ts";
import type { Segment, Sequence } from "../local-family/sequence.ts";

/** Covers the steps strictly between `from` and `to`. */
export interface Gap {
  readonly id: number;
  readonly value: ValueId;
  readonly from: number;
  readonly to: number;
  /** Whether a reference ends it. The last gap of a value that lives on has none, and costs no load. */
  readonly reloads: boolean;
  readonly loadCost: number;
  /** Whether the sequence writes the value. */
  readonly dirty: boolean;
  /** What the value's first eviction costs: nothing if it is clean, or is stored at the exit anyway. */
  readonly storeCost: number;
}

/** By gap id, 1 if the value is out during the gap. */
export type Evictions = Uint8Array;

export interface LocalProblem {
  readonly sequence: Sequence;
  /** By ascending `from`. */
  readonly gaps: readonly Gap[];
  /** By step, the registers that are left for gaps. */
  readonly room: readonly number[];
  /** By step, how many of its gaps must be out. */
  readonly excess: readonly number[];
  /** The first loads and the stores at the exit, which no choice changes. */
  readonly fixedCost: number;
}

/** The registers are empty at the entry and at the exit. A value that never ends is live out. */
export function localProblem(sequence: Sequence, budget: Budget): LocalProblem {
  const { steps } = sequence;
  const lives = new Map<ValueId, { references: number[]; dirty: boolean; end: number }>();
  steps.forEach(({ reads, writes, ends }, step) => {
    budget.charge(1 + reads.length + writes.length + ends.length);
    for (const value of writes) lives.set(value, { references: [step], dirty: true, end: steps.length });
    for (const value of reads) {
      const life = lives.get(value);
      if (life === undefined) lives.set(value, { references: [step], dirty: false, end: steps.length });
      else life.references.push(step);
    }
    for (const value of ends) {
      const life = lives.get(value);
      if (life !== undefined) life.end = step;
    }
  });

  const found: Omit<Gap, "id">[] = [];
  let fixedCost = 0;
  for (const [value, { references, dirty, end }] of lives) {
    const liveOut = end === steps.length;
    const storeCost = dirty && !liveOut ? sequence.storeCost : 0;
    if (!dirty) fixedCost += sequence.loadCost(value);
    else if (liveOut) fixedCost += sequence.storeCost;
    references.forEach((from, index) => {
      const reloads = index + 1 < references.length;
      const to = reloads ? references[index + 1] : end + 1;
      if (!reloads && from === end) return;
      found.push({ value, from, to, reloads, loadCost: reloads ? sequence.loadCost(value) : 0, dirty, storeCost });
    });
  }
  const gaps = found.sort((a, b) => a.from - b.from).map((gap, id) => ({ id, ...gap }));
  const room = steps.map(({ capacity, reads, writes }) => Math.max(0, capacity - reads.length - writes.length));
  const excess = coverage(gaps, steps.length).map((count, step) => Math.max(0, count - room[step]));
  return { sequence, gaps, room, excess, fixedCost };
}

/** By step, the number of these gaps that cover it. */
export function coverage(gaps: readonly Gap[], length: number): number[] {
  const counts = new Array<number>(length + 2).fill(0);
  for (const { from, to } of gaps) {
    counts[from + 1]++;
    counts[to]--;
  }
  for (let step = 1; step < length; step++) counts[step] += counts[step - 1];
  return counts.slice(0, length);
}

/** The cost of all loads and stores. A value is stored at most once. */
export function costOf({ gaps, fixedCost }: LocalProblem, out: Evictions): number {
  const stored = new Set<ValueId>();
  let cost = fixedCost;
  for (const { id, value, loadCost, storeCost } of gaps) {
    if (out[id] === 0) continue;
    cost += loadCost + (stored.has(value) ? 0 : storeCost);
    stored.add(value);
  }
  return cost;
}

export function segmentsOf({ sequence: { steps }, gaps }: LocalProblem, out: Evictions): Segment[] {
  const segments: { value: ValueId; from: number; to: number }[] = [];
  const latest = new Map<ValueId, (typeof segments)[number]>();
  let next = 0;
  steps.forEach(({ reads, writes }, step) => {
    for (const value of [...reads, ...writes]) {
      if ((latest.get(value)?.to ?? -1) >= step) continue;
      const segment = { value, from: step, to: step };
      segments.push(segment);
      latest.set(value, segment);
    }
    for (; next < gaps.length && gaps[next].from === step; next++) {
      const { value, to, reloads } = gaps[next];
      const segment = latest.get(value);
      if (segment !== undefined && out[next] === 0) segment.to = reloads ? to : to - 1;
    }
  });
  return segments;
}
