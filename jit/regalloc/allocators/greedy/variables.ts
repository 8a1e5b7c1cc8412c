/** Leaves SSA for the allocator: joins the values that moves connect, most frequent first, unless they overlap. */

import { NOWHERE } from "../../../machine/location.ts";
import { collectAffinities } from "../../analysis/affinities.ts";
import { stepOfUse } from "../../analysis/build-intervals.ts";
import { lastInstructionId } from "../../analysis/liveness.ts";
import { positionOf } from "../../analysis/positions.ts";
import type { Instruction, Operand, ValueId } from "../../contract.ts";
import type { AllocationContext } from "../allocation-context.ts";
import { sourceOf, startOfBlock } from "../input-queries.ts";
import { buildSegments, joinSegments } from "../live-segments.ts";
import type { Reference, Variable } from "./live-range.ts";

export interface Variables {
  /** By value. */
  readonly variableOf: readonly Variable[];
  /** By value, where it starts to need a place. */
  readonly startOf: readonly number[];
}

/** `frequencies` is by block id. */
export function buildVariables(context: AllocationContext, frequencies: Float64Array): Variables {
  const { input, liveness, budget } = context;
  const segments = buildSegments(context);
  const startOf = segments.map((own) => own[0]?.from ?? 0);
  // A fixed definition is a move out of its register in the next gap, as a fixed use is a move into one.
  for (const { id, defs } of input.instructions) {
    for (const { value, constraint } of defs) {
      if (constraint !== "fixed") continue;
      startOf[value] = positionOf(id + 1);
      segments[value][0] = { ...segments[value][0], from: startOf[value] };
      if (segments[value][0].to === startOf[value]) segments[value].shift();
    }
  }
  // Where the profile has no counts, the estimate at the definition breaks ties.
  const estimate = (value: ValueId): number => frequencies[liveness.blockOf[liveness.definedAt[value]]];
  const moves = collectAffinities(input, budget).sort(
    (a, b) => b.frequency - a.frequency || estimate(b.source) - estimate(a.source),
  );
  const sets = joinSegments(segments, moves, context);
  const own = input.values.map(({ id, registerClass, constant }): Variable => {
    return { id, registerClass, constant, segments: segments[id], references: [] };
  });
  const variables = { variableOf: own.map(({ id }) => own[sets.find(id)]), startOf };
  collectReferences(variables, context, frequencies);
  for (const { references } of own) references.sort(inOrder);
  return variables;
}

function collectReferences(
  { variableOf, startOf }: Variables,
  context: AllocationContext,
  frequencies: Float64Array,
): void {
  const { input, liveness, machine, budget, isConstant, loadCost } = context;
  const { spill, reload, move } = machine.costs;
  // A move is left between registers unless a hint is met, which is taken to happen half of the time.
  const likelyMove = move / 2;
  let frequency = 0;
  /** `other` is the value at the other end of a move. `operand` is missing at the ends of a phi's move. */
  const add = (
    value: ValueId,
    kind: Reference["kind"],
    position: number,
    saving: number,
    other?: ValueId,
    operand?: Operand,
  ): void => {
    const variable = variableOf[value];
    const partner =
      other === undefined || variableOf[other] === variable || isConstant(other) ? -1 : variableOf[other].id;
    const gain = Math.max(0, saving) * frequency;
    const isMovedFrom = kind === "use" && other !== undefined;
    const needsRegister = !isMovedFrom && (operand?.constraint === "register" || operand?.constraint === "tied");
    const fixed = operand?.register ?? NOWHERE;
    variable.references.push({ position, kind, frequency, gain, needsRegister, fixed, partner });
  };
  const addUse = (instruction: Instruction, use: Operand, index: number): void => {
    const { id, defs } = instruction;
    const target = defs.find((def) => sourceOf(instruction, def) === use)?.value;
    const moved = use.constraint === "fixed" || (target !== undefined && variableOf[target] !== variableOf[use.value]);
    // A constant is rematerialized in the register that needs it, which costs no more than a move.
    if (moved && isConstant(use.value)) return;
    const position = positionOf(id, stepOfUse(liveness.fn, id, liveness.fn.firstUse[id] + index));
    add(use.value, "use", position, loadCost(use.value) - (moved ? likelyMove : 0), target, use);
  };
  const addDefinition = (instruction: Instruction, def: Operand): void => {
    const { value, constraint } = def;
    if (isConstant(value) || (constraint === "fixed" && !liveness.isUsed(value))) return;
    const saving = constraint === "fixed" ? spill - likelyMove : spill;
    add(value, "definition", startOf[value], saving, sourceOf(instruction, def)?.value, def);
  };

  for (const block of input.blocks) {
    for (const { value, inputs } of block.phis) {
      if (!liveness.isUsed(value)) continue;
      budget.charge(inputs.length);
      block.predecessors.forEach((from, edge) => {
        const source = inputs[edge];
        if (variableOf[source] === variableOf[value]) return;
        frequency = frequencies[from.id];
        add(value, "phi", startOfBlock(block), spill - move, source);
        if (!isConstant(source)) add(source, "use", positionOf(lastInstructionId(from)), reload - likelyMove, value);
      });
    }
    frequency = frequencies[block.id];
    for (const instruction of block.instructions) {
      budget.charge(1 + instruction.uses.length + instruction.defs.length);
      for (const [index, use] of instruction.uses.entries()) if (!use.frameState) addUse(instruction, use, index);
      for (const def of instruction.defs) addDefinition(instruction, def);
    }
  }
}

function inOrder(a: Reference, b: Reference): number {
  return a.position - b.position || Number(a.kind === "use") - Number(b.kind === "use");
}
