/**
 * Region splitting. An edge bundle is a set of edges that must agree on where a value is: those into one join, or
 * those out of one branch. For each register, the bundles are chosen at which the range should be in it, given what
 * is in the way in each block. The best register's region is cut out, and the rest is a range of its own.
 */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import { groupBy } from "../../../support/collections.ts";
import { intArray } from "../../../support/int-array.ts";
import { MinimumCut } from "../../../support/minimum-cut.ts";
import { UnionFind } from "../../../support/union-find.ts";
import type { BasicBlock } from "../../contract.ts";
import { endOf, type LiveRange, type Span, sliceSpan, startOf } from "./live-range.ts";
import type { Ranges } from "./ranges.ts";
import { ANY_RANGE, type Blocks, CLEAR, NO_RANGE, type RegisterMatrix } from "./register-matrix.ts";

const NO_NODE = -1;

export interface RegionSplit {
  readonly register: Location;
  /** The connected parts of the region. */
  readonly inside: readonly (readonly Span[])[];
  readonly outside: readonly Span[];
}

interface Candidate {
  /** `NOWHERE` stands for a register with nothing in the way. */
  readonly register: Location;
  /** The ranges that are in the way. The others can be evicted. */
  readonly blocks: Blocks;
  /** Whether the rest of the range is in another register rather than in memory, so that only moves are at stake. */
  readonly forHint: boolean;
}

export class RegionSplitter {
  private readonly placement: MinimumCut;
  /** By bundle, its node for the range in question. */
  private readonly nodeOf: Int32Array;
  private bundles: number[] = [];

  constructor(
    private readonly ranges: Ranges,
    private readonly matrix: RegisterMatrix,
  ) {
    const { length } = ranges.context.input.blocks;
    this.placement = new MinimumCut(ranges.context.budget);
    this.nodeOf = intArray(2 * length, NO_NODE);
  }

  /** Undefined if no region gains anything over spilling the range between blocks. */
  split(range: LiveRange, registers: readonly Location[]): RegionSplit | undefined {
    const referenced = this.ranges.referencedSpansOf(range);
    const promising = registers.filter((register) => referenced.some((span) => this.mayGain(range, span, register)));
    if (promising.length === 0) return undefined;
    this.numberBundles(range);
    let best: { candidate: Candidate; chosen: number[] } | undefined;
    let most = 0;
    for (const register of promising) {
      const candidate = { register, blocks: ANY_RANGE, forHint: false };
      const gain = this.solve(range, candidate, most);
      if (gain === 0) continue;
      most = gain;
      best = { candidate, chosen: this.placement.chosen.slice(0, this.bundles.length) };
    }
    return best === undefined ? undefined : this.cut(range, best.candidate, best.chosen);
  }

  /** For a range that has a register: the region where `hint` is free and saves more than `toBeat` in moves. */
  splitAroundHint(range: LiveRange, hint: Location, toBeat: number): RegionSplit | undefined {
    this.numberBundles(range);
    const candidate = { register: hint, blocks: ANY_RANGE, forHint: true };
    return this.solve(range, candidate, toBeat) === 0 ? undefined : this.cut(range, candidate);
  }

  /** The region of `register` between the instructions that take it, if it keeps `share` of what a free one gains. */
  splitAroundClobbers(range: LiveRange, register: Location, share: number): RegionSplit | undefined {
    this.numberBundles(range);
    const candidate = { register, blocks: NO_RANGE, forHint: false };
    const ideal = this.solve(range, { ...candidate, register: NOWHERE }, 0);
    return this.solve(range, candidate, share * ideal) === 0 ? undefined : this.cut(range, candidate);
  }

  /** A region gains only at a reference from which the register is free up to the start or the end of the block. */
  private mayGain(range: LiveRange, { from, to, liveIn, liveOut, references }: Span, register: Location): boolean {
    const isFree = (start: number, end: number): boolean =>
      this.matrix.firstConflict(range, register, start, end, ANY_RANGE) === CLEAR;
    if (liveIn && isFree(from, references[0].kind === "phi" ? from + 1 : endOf(references[0]))) return true;
    const definition = references.findLast(({ kind }) => kind === "definition");
    return liveOut && definition !== undefined && isFree(startOf(definition), to);
  }

  private numberBundles(range: LiveRange): void {
    for (const bundle of this.bundles) this.nodeOf[bundle] = NO_NODE;
    this.bundles = [];
    for (const { block, liveIn, liveOut } of this.ranges.spansOf(range)) {
      if (liveIn) this.number(entryBundle(block));
      if (liveOut) this.number(exitBundle(block));
    }
  }

  private number(bundle: number): void {
    if (this.nodeOf[bundle] === NO_NODE) this.nodeOf[bundle] = this.bundles.push(bundle) - 1;
  }

  private entryNode({ block, liveIn }: Span): number {
    return liveIn ? this.nodeOf[entryBundle(block)] : NO_NODE;
  }

  private exitNode({ block, liveOut }: Span): number {
    return liveOut ? this.nodeOf[exitBundle(block)] : NO_NODE;
  }

  /**
   * Prices each span against having the value in memory on both sides of it, and finds the best region. Gives its gain,
   * or 0 unless that is more than `toBeat`.
   */
  private solve(range: LiveRange, { register, blocks, forHint }: Candidate, toBeat: number): number {
    const { placement, matrix, ranges } = this;
    const { machine, budget, loadCost } = ranges.context;
    const spans = ranges.spansOf(range);
    const reload = loadCost(range.variable.id);
    placement.reset(this.bundles.length);
    for (const span of spans) {
      const entry = this.entryNode(span);
      const exit = this.exitNode(span);
      if (entry === NO_NODE && exit === NO_NODE) continue;
      const { from, to, references, block } = span;
      const first = register === NOWHERE ? CLEAR : matrix.firstConflict(range, register, from, to, blocks);
      const last =
        first === CLEAR || exit === NO_NODE ? first : matrix.lastConflict(range, register, first, to, blocks);
      const move = ranges.frequencies[block.id] * machine.costs.move;
      let entryGain = 0;
      let exitGain = 0;
      let touched = false;
      let defined = false;
      let reachesExit = false;
      for (const reference of references) {
        if (forHint && reference.fixed !== register) continue;
        const { kind } = reference;
        const gain = forHint ? move : reference.gain;
        if (kind === "phi") {
          entryGain += gain;
          continue;
        }
        const servedOnEntry = first === CLEAR || endOf(reference) <= first;
        reachesExit = startOf(reference) > last;
        // Only the first use gains, since a load for it would serve the others too.
        if (!touched && kind === "use" && servedOnEntry) entryGain += gain;
        if (kind === "definition" && reachesExit) exitGain = gain;
        if (kind === "definition" && servedOnEntry) defined = true;
        touched = true;
      }
      const load = reachesExit ? 0 : forHint ? move : ranges.frequencies[block.id] * reload;
      const store = defined || (first === CLEAR && !span.continues) ? 0 : forHint ? move : span.storeCost;
      if (first === CLEAR && entry !== NO_NODE && exit !== NO_NODE) placement.link(entry, exit, store, load);
      else {
        entryGain = first === from ? -Infinity : entryGain - store;
        exitGain = last === to - 1 ? -Infinity : exitGain - load;
      }
      if (entry !== NO_NODE) placement.addGain(entry, entryGain);
      if (exit !== NO_NODE) placement.addGain(exit, exitGain);
    }
    budget.charge(spans.length + range.references.length);
    return placement.solve(toBeat);
  }

  private cut(range: LiveRange, { register, blocks, forHint }: Candidate, chosen = this.placement.chosen): RegionSplit {
    const components = new UnionFind(this.bundles.length);
    const parts: { node: number; span: Span }[] = [];
    const outside: Span[] = [];
    for (const span of this.ranges.spansOf(range)) {
      const { from, to, references } = span;
      const [entry, exit] = [this.entryNode(span), this.exitNode(span)];
      const enters = entry !== NO_NODE && chosen[entry] === 1;
      const leaves = exit !== NO_NODE && chosen[exit] === 1;
      if (!enters && !leaves) {
        outside.push(span);
        continue;
      }
      const first = this.matrix.firstConflict(range, register, from, to, blocks);
      if (first === CLEAR && enters && (leaves || !span.continues)) {
        if (leaves) components.union(entry, exit);
        parts.push({ node: entry, span });
        continue;
      }
      const last = this.matrix.lastConflict(range, register, from, to, blocks);
      // The references before `head` go with the entry, and those from `tail` on with the exit.
      let head = 0;
      let tail = references.length;
      if (enters) while (head < tail && (first === CLEAR || endOf(references[head]) <= first)) head++;
      if (leaves)
        while (tail > head && references[tail - 1].kind !== "phi" && startOf(references[tail - 1]) > last) tail--;
      const before = enters ? sliceSpan(span, 0, head, true) : undefined;
      const after = leaves ? sliceSpan(span, tail, references.length, false, true) : undefined;
      if (before !== undefined) parts.push({ node: entry, span: before });
      if (after !== undefined) parts.push({ node: exit, span: after });
      const [liveIn, liveOut] = [span.liveIn && !enters, span.liveOut && !leaves];
      const rest = sliceSpan(span, head, tail, liveIn, liveOut);
      const between = { from: before?.to ?? from, to: after?.from ?? to };
      if (forHint && between.from < between.to) outside.push({ ...rest, ...between });
      else if (!forHint && (head < tail || liveIn || liveOut)) outside.push(rest);
    }
    const connected = groupBy(parts, ({ node }) => components.find(node));
    return { register, inside: Array.from(connected.values(), (own) => own.map(({ span }) => span)), outside };
  }
}

/** No edge is critical, so a bundle is named after its one join or its one branch. */
function entryBundle({ id, predecessors }: BasicBlock): number {
  return predecessors.length === 1 ? 2 * predecessors[0].id + 1 : 2 * id;
}

function exitBundle({ id, successors }: BasicBlock): number {
  return successors.length === 1 ? entryBundle(successors[0]) : 2 * id + 1;
}
