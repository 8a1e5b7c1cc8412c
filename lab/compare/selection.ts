import type { MachineFunction } from "../../jit/backend/allocated.ts";
import { selectInstructions } from "../../jit/backend/select/select.ts";
import type { Machine } from "../../jit/machine/machine.ts";
import { Budget } from "../../jit/support/budget.ts";
import type { Workload } from "../workload.ts";
import type { Setting } from "./results.ts";

/** A workload's functions, selected for one machine. */
export interface Selection {
  readonly setting: Setting;
  readonly workload: Workload;
  readonly machine: Machine;
  readonly inputs: readonly MachineFunction[];
}

export function select(workload: Workload, machine: Machine, registers: number): Selection {
  const inputs = workload.functions.map(({ graph }) => selectInstructions(graph, machine, new Budget()));
  return { setting: { workload: workload.name, machine: machine.name, registers }, workload, machine, inputs };
}
