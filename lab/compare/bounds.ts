/** The least cost that any allocation of a workload could have. */

import type { MachineFunction } from "../../jit/backend/allocated.ts";
import { computeBound, prepareBound } from "../../jit/regalloc/bound/bound.ts";
import type { AllocationInput } from "../../jit/regalloc/contract.ts";
import { sum } from "../aggregate.ts";
import type { WorkloadFunction } from "../workload.ts";
import { executionsOf } from "./figures.ts";
import type { Reporter } from "./measure.ts";
import type { WorkloadBound } from "./results.ts";
import type { Selection } from "./selection.ts";

/** The bound weighs whole blocks. A block counts as often as its end ran, so that a failed guard cannot undercut it. */
function completedOnly(fn: MachineFunction, departures: WorkloadFunction["departures"]): AllocationInput {
  if (!departures?.size) return fn;
  const executions = executionsOf(fn, departures);
  const blocks = fn.blocks.map((block) => ({
    ...block,
    frequency: executions[block.instructions[block.instructions.length - 1].id],
  }));
  for (const block of blocks) {
    block.predecessors = block.predecessors.map(({ id }) => blocks[id]);
    block.successors = block.successors.map(({ id }) => blocks[id]);
  }
  return { ...fn, blocks };
}

export async function computeBounds(
  selections: readonly Selection[],
  seconds: number | undefined,
  report: Reporter,
): Promise<WorkloadBound[]> {
  await prepareBound();
  const count = sum(selections.map(({ inputs }) => inputs.length));
  let done = 0;
  return selections.map(({ setting, workload, machine, inputs }) => {
    const bounds = inputs.map((fn, index) => {
      report(done++ / count, `bounding ${fn.name} of ${workload.name}`);
      if (fn.blocks.every(({ frequency }) => frequency === 0)) return { cost: 0, proven: null };
      return computeBound(completedOnly(fn, workload.functions[index].departures), machine, { seconds });
    });
    const functionCosts = bounds.map(({ cost }) => cost);
    const functionsProven = bounds.map(({ proven }) => proven);
    return {
      ...setting,
      cost: sum(functionCosts),
      proven: !functionsProven.includes(false),
      functionCosts,
      functionsProven,
    };
  });
}
