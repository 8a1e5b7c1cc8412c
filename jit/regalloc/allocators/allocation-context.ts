/** The start and the end that the research allocators have in common: liveness before them, and completion after. */

import type { Machine } from "../../machine/machine.ts";
import type { Budget } from "../../support/budget.ts";
import { computeLiveness, type Liveness } from "../analysis/liveness.ts";
import { allRegisters } from "../analysis/register-mask.ts";
import type { Allocation, AllocationInput, Allocator, AllocatorOptions, ValueId } from "../contract.ts";
import {
  type CompletionOptions,
  completeAssignment,
  completeSplitAssignment,
  type SplitAssignment,
} from "../spill/complete-assignment.ts";

/** What all the steps of one allocation share. It is a plain object, so an allocator can extend it by spreading it. */
export interface AllocationContext {
  readonly input: AllocationInput;
  readonly liveness: Liveness;
  readonly machine: Machine;
  readonly budget: Budget;
  readonly options: AllocatorOptions;
  /** They become `Allocation.notes`. */
  readonly notes: Set<string>;
  classOf(value: ValueId): number;
  /** The masks of all the registers of the value's class, and of the caller-saved ones. */
  registersOf(value: ValueId): number;
  callerSavedOf(value: ValueId): number;
  isConstant(value: ValueId): boolean;
  /** The price of one reload and of one spill. A constant is rematerialized by a move, and is never stored. */
  loadCost(value: ValueId): number;
  storeCost(value: ValueId): number;
}

export function createContext(
  liveness: Liveness,
  machine: Machine,
  budget: Budget,
  options: AllocatorOptions = {},
): AllocationContext {
  const { classOf, isConstant } = liveness.fn;
  const { classes, costs } = machine;
  return {
    input: liveness.input,
    liveness,
    machine,
    budget,
    options,
    notes: new Set(),
    classOf: (value) => classOf[value],
    registersOf: (value) => allRegisters(classes[classOf[value]]),
    callerSavedOf: (value) => classes[classOf[value]].callerSaved,
    isConstant: (value) => isConstant[value] === 1,
    loadCost: (value) => (isConstant[value] ? costs.move : costs.reload),
    storeCost: (value) => (isConstant[value] ? 0 : costs.spill),
  };
}

/** Makes `Allocator.allocate` of a function that takes a context. */
export function withContext(allocate: (context: AllocationContext) => Allocation): Allocator["allocate"] {
  return (input, machine, budget, options) =>
    allocate(createContext(computeLiveness(input, budget), machine, budget, options));
}

/** Completes an assignment of either kind: by value, or by value and instruction. */
export function complete(
  context: AllocationContext,
  assignment: Int32Array | SplitAssignment,
  options?: CompletionOptions,
): Allocation {
  const { liveness, machine, budget, notes } = context;
  const withNotes = { notes: [...notes], ...options };
  if (typeof assignment === "function")
    return completeSplitAssignment(liveness, machine, budget, assignment, withNotes);
  return completeAssignment(liveness, machine, budget, assignment, withNotes);
}
