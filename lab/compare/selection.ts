import type { MachineFunction } from "../../jit/backend/allocated.ts";
import { selectInstructions } from "../../jit/backend/select/select.ts";
import type { Machine } from "../../jit/machine/machine.ts";
import { Budget } from "../../jit/support/budget.ts";
import type { Slice } from "./batches.ts";

/** A slice of a workload, with its instructions selected for one machine. */
export interface Selection extends Slice {
  readonly machine: Machine;
  readonly inputs: readonly MachineFunction[];
}

export function select(slice: Slice, machine: Machine): Selection {
  const inputs = slice.functions.map(({ graph }) => selectInstructions(graph, machine, new Budget()));
  return { ...slice, machine, inputs };
}
