import { Budget } from "../../jit/ir/budget.ts";
import type { MachineFunction } from "../../jit/regalloc/allocated.ts";
import type { Machine } from "../../jit/regalloc/machine.ts";
import { selectInstructions } from "../../jit/regalloc/select.ts";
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
