/** Makes the live ranges of one function, weighs them, and reads the assignment off them. */

import { NOWHERE } from "../../../machine/location.ts";
import { instructionAt, positionOf } from "../../analysis/positions.ts";
import type { BasicBlock } from "../../contract.ts";
import type { SplitAssignment } from "../../spill/complete-assignment.ts";
import { SegmentTable } from "../../spill/segment-table.ts";
import type { AllocationContext } from "../allocation-context.ts";
import { endOfBlock, isResultOf, startOfBlock } from "../input-queries.ts";
import { segmentAfter } from "../live-segments.ts";
import { LiveRange, type Reference, type Span, type Variable } from "./live-range.ts";
import { buildVariables } from "./variables.ts";

/** A block that never ran counts as this share of a call, times `LOOP_WEIGHT` for each loop around it. */
const COLD = 2 ** -20;
const LOOP_WEIGHT = 4;
const MAX_DEPTH = 6;
/** Added to each length, in instructions, so that the weights of short ranges depend more on their gain. */
const LENGTH_BIAS = 5;
const NO_REFERENCES: readonly Reference[] = [];

/** The weight of a range over `[from, to)` within one block. */
export function localWeight(gain: number, from: number, to: number): number {
  return gain / (instructionAt(to - 1) + 1 - instructionAt(from) + LENGTH_BIAS);
}

export class Ranges {
  /** By id. */
  readonly all: LiveRange[] = [];
  /** By block id, runs per call of the function; never 0. */
  readonly frequencies: Float64Array;
  /** By value. */
  readonly variableOf: readonly Variable[];
  private readonly startOf: readonly number[];
  /** By instruction id, the summed frequencies of the instructions before it. */
  private readonly elapsed: Float64Array;

  constructor(readonly context: AllocationContext) {
    const { blocks, instructions } = context.input;
    const calls = blocks[0].frequency > 0 ? blocks[0].frequency : 1;
    this.frequencies = new Float64Array(blocks.length);
    for (const { id, frequency, loopDepth } of blocks) {
      this.frequencies[id] = frequency / calls + COLD * LOOP_WEIGHT ** Math.min(loopDepth, MAX_DEPTH);
    }
    this.elapsed = new Float64Array(instructions.length + 1);
    for (let id = 0; id < instructions.length; id++) {
      this.elapsed[id + 1] = this.elapsed[id] + this.frequencies[context.liveness.blockOf[id]];
    }
    ({ variableOf: this.variableOf, startOf: this.startOf } = buildVariables(context, this.frequencies));
  }

  /** One for each variable. */
  wholeVariables(): LiveRange[] {
    const variables = this.variableOf.filter(({ id, segments }, value) => id === value && segments.length > 0);
    return variables.map((variable) => {
      const { id, segments, references } = variable;
      const load = this.context.isConstant(id) ? this.loadCost(variable, this.blockAt(segments[0].from)) : 0;
      return this.create(variable, segments, references, load);
    });
  }

  child(parent: LiveRange, spans: readonly Span[]): LiveRange {
    const references: Reference[] = [];
    let cutCost = 0;
    for (const span of spans) {
      for (const reference of span.references) references.push(reference);
      const defined = span.references.length > 0 && span.references[0].kind === "definition";
      if (!span.liveIn && !defined) cutCost += this.loadCost(parent.variable, span.block);
    }
    const range = this.create(parent.variable, spans, references, cutCost);
    range.spans = spans;
    range.generation = parent.generation;
    return range;
  }

  private loadCost({ id }: Variable, block: BasicBlock): number {
    return this.frequencies[block.id] * this.context.loadCost(id);
  }

  spansOf(range: LiveRange): readonly Span[] {
    range.spans ??= this.cutAtBlocks(range, false);
    return range.spans;
  }

  /** Those of its spans that have references. A long range passes through far more blocks than refer to it. */
  referencedSpansOf(range: LiveRange): readonly Span[] {
    return range.spans?.filter(({ references }) => references.length > 0) ?? this.cutAtBlocks(range, true);
  }

  /** Whether the range has several spans. */
  isSpread({ spans, bounds }: LiveRange): boolean {
    if (spans !== undefined) return spans.length > 1;
    return bounds.length > 2 || this.blockAt(bounds[0]) !== this.blockAt(bounds[1] - 1);
  }

  assignment(): SplitAssignment {
    const { variableOf, startOf, context } = this;
    const segmentTable = new SegmentTable(variableOf.length);
    for (const { register, bounds, variable } of this.all) {
      if (register === NOWHERE) continue;
      this.context.budget.charge(bounds.length >> 1);
      for (let i = 0; i < bounds.length; i += 2) segmentTable.add(variable.id, bounds[i], bounds[i + 1], register);
    }
    const registerAt = segmentTable.finish();
    return (value, id) =>
      registerAt(variableOf[value].id, isResultOf(context.liveness, value, id) ? startOf[value] : positionOf(id));
  }

  private create(
    variable: Variable,
    parts: readonly { from: number; to: number }[],
    references: readonly Reference[],
    cutCost: number,
  ): LiveRange {
    this.context.budget.charge(parts.length + references.length);
    const bounds: number[] = [];
    for (const { from, to } of parts) {
      if (bounds.length > 0 && bounds[bounds.length - 1] >= from) bounds[bounds.length - 1] = to;
      else bounds.push(from, to);
    }
    const range = new LiveRange(this.all.length, variable, bounds, references);
    this.all.push(range);
    let gain = -cutCost;
    let hottest = 0;
    for (const reference of references) {
      gain += reference.gain;
      hottest = Math.max(hottest, reference.frequency);
    }
    let duration = 0;
    for (let i = 0; i < bounds.length; i += 2) {
      const [first, end] = [instructionAt(bounds[i]), instructionAt(bounds[i + 1] - 1) + 1];
      duration += this.elapsed[end] - this.elapsed[first];
    }
    range.gain = gain;
    // An instruction counts by how often it runs, so that a cold detour does not make a hot range light.
    range.weight = hottest === 0 ? 0 : gain / (duration / hottest + LENGTH_BIAS);
    return range;
  }

  private blockAt(position: number): BasicBlock {
    return this.context.liveness.blockAt(instructionAt(position));
  }

  private cutAtBlocks({ bounds, references, variable }: LiveRange, onlyReferenced: boolean): Span[] {
    const { segments } = variable;
    const { blockOf, definedAt } = this.context.liveness;
    const spans: Span[] = [];
    let next = 0;
    for (let i = 0; i < bounds.length; i += 2) {
      for (let from = bounds[i]; from < bounds[i + 1]; ) {
        if (onlyReferenced) {
          if (next === references.length || references[next].position >= bounds[i + 1]) break;
          from = Math.max(from, startOfBlock(this.blockAt(references[next].position)));
        }
        const block = this.blockAt(from);
        const end = endOfBlock(block);
        const to = Math.min(end, bounds[i + 1]);
        const first = next;
        while (next < references.length && references[next].position < to) next++;
        // A value is stored once, and at its definition if that is the colder place.
        const { value } = segments[segmentAfter(segments, from)];
        const stores = Math.min(this.frequencies[block.id], this.frequencies[blockOf[definedAt[value]]]);
        const liveOut = to === end && !this.endsAtJoin(variable, block);
        spans.push({
          block,
          from,
          to,
          liveIn: from === startOfBlock(block),
          liveOut,
          continues: liveOut,
          storeCost: stores * this.context.storeCost(variable.id),
          references: first === next ? NO_REFERENCES : references.slice(first, next),
        });
        from = to;
      }
    }
    this.context.budget.charge(spans.length);
    return spans;
  }

  /** Whether the variable leaves the block only as the input of another's phi. */
  private endsAtJoin({ segments }: Variable, { successors }: BasicBlock): boolean {
    if (successors.length !== 1) return successors.length === 0;
    const start = startOfBlock(successors[0]);
    const index = segmentAfter(segments, start);
    return index === segments.length || segments[index].from > start;
  }
}
