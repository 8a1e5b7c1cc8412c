/** Leaves SSA for the allocator: joins the values that moves connect, most frequent first, unless they overlap. */

import { NOWHERE } from "../../../machine/location.ts";
import type { MachineCosts } from "../../../machine/machine.ts";
import type { Budget } from "../../../support/budget.ts";
import { intArray } from "../../../support/int-array.ts";
import { UnionFind } from "../../../support/union-find.ts";
import { collectAffinities } from "../../analysis/affinities.ts";
import { buildIntervals, stepOfUse } from "../../analysis/build-intervals.ts";
import { firstInstructionId, type Liveness, lastInstructionId } from "../../analysis/liveness.ts";
import { positionOf } from "../../analysis/positions.ts";
import type { Instruction, Operand, ValueId } from "../../contract.ts";
import type { Reference, Segment, Variable } from "./live-range.ts";

export interface Variables {
  /** By the id of a value. */
  readonly of: readonly Variable[];
  /** By value, where it starts to need a place. */
  readonly startOf: Int32Array;
}

export function buildVariables(
  liveness: Liveness,
  costs: MachineCosts,
  frequencies: Float64Array,
  budget: Budget,
): Variables {
  const { values, instructions } = liveness.input;
  const variables: Variable[] = [];
  for (const { id, registerClass, constant } of values) {
    variables.push({ id, registerClass, constant, segments: [], references: [] });
  }
  const startOf = intArray(values.length);
  // A fixed definition is a move out of its register in the next gap, as a fixed use is a move into one.
  for (const { id, defs } of instructions) {
    for (const def of defs) if (def.constraint === "fixed") startOf[def.value] = positionOf(id + 1);
  }
  for (const interval of buildIntervals(liveness, budget)) {
    const { value } = interval;
    startOf[value] = Math.max(startOf[value], interval.from);
    for (const [start, to] of interval.ranges()) {
      const from = Math.max(start, startOf[value]);
      if (from < to) variables[value].segments.push({ from, to, value });
    }
  }
  const sets = coalesceSegments(variables, liveness, frequencies, budget);
  for (let value = 0; value < values.length; value++) variables[value] = variables[sets.find(value)];
  collectReferences({ of: variables, startOf }, liveness, costs, frequencies, budget);
  return { of: variables, startOf };
}

function coalesceSegments(
  variables: readonly Variable[],
  liveness: Liveness,
  frequencies: Float64Array,
  budget: Budget,
): UnionFind {
  const sets = new UnionFind(variables.length);
  // Where the profile has no counts, the estimate at the definition breaks ties.
  const estimate = (value: ValueId): number => frequencies[liveness.blockOf[liveness.definedAt[value]]];
  const affinities = collectAffinities(liveness.input, budget).sort(
    (a, b) => b.frequency - a.frequency || estimate(b.source) - estimate(a.source),
  );
  for (const { source, target } of affinities) {
    const a = variables[sets.find(source)];
    const b = variables[sets.find(target)];
    if (a === b || a.registerClass !== b.registerClass) continue;
    const [small, large] = a.segments.length < b.segments.length ? [a, b] : [b, a];
    budget.charge(1 + small.segments.length);
    if (small.segments.some((segment) => overlaps(large.segments, segment))) continue;
    budget.charge(mergeInto(large.segments, small.segments));
    small.segments = [];
    sets.union(large.id, small.id);
  }
  return sets;
}

/** The index of the first segment that ends after the position. */
export function segmentAfter(segments: readonly Segment[], position: number): number {
  let low = 0;
  for (let high = segments.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (segments[middle].to <= position) low = middle + 1;
    else high = middle;
  }
  return low;
}

function overlaps(segments: readonly Segment[], { from, to }: Segment): boolean {
  const index = segmentAfter(segments, from);
  return index < segments.length && segments[index].from < to;
}

/** Merges from the back, so that what precedes all of `added` is not touched. Gives the number of steps. */
function mergeInto(segments: Segment[], added: readonly Segment[]): number {
  let old = segments.length - 1;
  for (const segment of added) segments.push(segment);
  let at = segments.length - 1;
  for (let next = added.length - 1; next >= 0; at--) {
    segments[at] = old >= 0 && segments[old].from > added[next].from ? segments[old--] : added[next--];
  }
  return segments.length - at;
}

function collectReferences(
  variables: Variables,
  liveness: Liveness,
  costs: MachineCosts,
  frequencies: Float64Array,
  budget: Budget,
): void {
  const { of, startOf } = variables;
  let frequency = 0;
  const add = (
    value: ValueId,
    position: number,
    kind: Reference["kind"],
    saving: number,
    needsRegister: boolean,
    fixed: number,
    other: ValueId,
  ): void => {
    const partner = other < 0 || of[other] === of[value] || of[other].constant ? -1 : of[other].id;
    const gain = Math.max(0, saving) * frequency;
    of[value].references.push({ position, kind, frequency, gain, needsRegister, fixed, partner });
  };
  // A move is left between registers unless a hint is met, which is taken to happen half of the time.
  const likelyMove = costs.move / 2;
  const addUse = (instruction: Instruction, use: Operand, index: number): void => {
    const { uses, defs, copy } = instruction;
    let target = copy ? defs[0].value : -1;
    for (const def of defs) if (def.tiedTo >= 0 && uses[def.tiedTo] === use) target = def.value;
    const moved = use.constraint === "fixed" || (target >= 0 && of[target] !== of[use.value]);
    // A constant is rematerialized in the register that needs it, which costs no more than a move.
    if (moved && of[use.value].constant) return;
    const load = of[use.value].constant ? costs.move : costs.reload;
    const position = positionOf(
      instruction.id,
      stepOfUse(liveness.fn, instruction.id, liveness.fn.firstUse[instruction.id] + index),
    );
    const needsRegister = use.constraint === "register" && target < 0;
    add(use.value, position, "use", moved ? load - likelyMove : load, needsRegister, use.register, target);
  };
  const addDefinition = ({ uses, copy }: Instruction, { value, constraint, register, tiedTo }: Operand): void => {
    if (of[value].constant || (constraint === "fixed" && !liveness.isUsed(value))) return;
    const source = copy || tiedTo >= 0 ? uses[Math.max(tiedTo, 0)].value : -1;
    const saving = constraint === "fixed" ? costs.spill - likelyMove : costs.spill;
    add(
      value,
      startOf[value],
      "definition",
      saving,
      constraint === "register" || constraint === "tied",
      register,
      source,
    );
  };

  for (const block of liveness.input.blocks) {
    for (const { value, inputs } of block.phis) {
      if (!liveness.isUsed(value)) continue;
      budget.charge(inputs.length);
      for (let i = 0; i < inputs.length; i++) {
        if (of[inputs[i]] === of[value]) continue;
        const from = block.predecessors[i];
        frequency = frequencies[from.id];
        add(value, positionOf(firstInstructionId(block)), "phi", costs.spill - costs.move, false, NOWHERE, inputs[i]);
        if (of[inputs[i]].constant) continue;
        add(inputs[i], positionOf(lastInstructionId(from)), "use", costs.reload - likelyMove, false, NOWHERE, value);
      }
    }
    frequency = frequencies[block.id];
    for (const instruction of block.instructions) {
      budget.charge(1 + instruction.uses.length + instruction.defs.length);
      for (const [index, use] of instruction.uses.entries()) if (!use.frameState) addUse(instruction, use, index);
      for (const def of instruction.defs) addDefinition(instruction, def);
    }
  }
  for (let id = 0; id < of.length; id++) if (of[id].id === id) of[id].references.sort(inOrder);
}

function inOrder(a: Reference, b: Reference): number {
  return a.position - b.position || Number(a.kind === "use") - Number(b.kind === "use");
}
