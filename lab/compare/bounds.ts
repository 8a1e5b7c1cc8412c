/** The least cost that any allocation of a workload could have. */

import type { MachineFunction } from "../../jit/backend/allocated.ts";
import { computeBound, prepareBound } from "../../jit/regalloc/bound/bound.ts";
import type { AllocationInput } from "../../jit/regalloc/contract.ts";
import { sum } from "../aggregate.ts";
import type { WorkloadFunction } from "../workload.ts";
import { executionsOf } from "./figures.ts";
import type { CompareOptions } from "./options.ts";
import type { Reporter } from "./progress.ts";
import type { Setting, WorkloadBound } from "./results.ts";
import type { Selection } from "./selection.ts";

/** The bound weighs whole blocks. A block counts as often as its end ran, so that a failed guard cannot undercut it. */
function completedOnly(fn: MachineFunction, source: WorkloadFunction): AllocationInput {
  const executions = executionsOf(fn, source);
  if (executions === undefined) return fn;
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

/** Bounds one workload on one machine, slice by slice. */
export class BoundSearch {
  private readonly bounds: { readonly cost: number; readonly proven: boolean | null }[] = [];

  constructor(
    private readonly setting: Setting,
    private readonly seconds: number | undefined,
  ) {}

  add({ machine, functions, inputs }: Selection, report: Reporter): void {
    for (const [index, fn] of inputs.entries()) {
      report(index / inputs.length, `bounding ${fn.name} of ${this.setting.workload}`);
      const input = completedOnly(fn, functions[index]);
      const { graph, counts = graph.blocks.map(({ frequency }) => frequency) } = functions[index];
      const hasRun = counts.some((count) => count > 0);
      this.bounds.push(hasRun ? computeBound(input, machine, { seconds: this.seconds }) : { cost: 0, proven: null });
    }
  }

  result(): WorkloadBound {
    const functionCosts = this.bounds.map(({ cost }) => cost);
    const functionsProven = this.bounds.map(({ proven }) => proven);
    return {
      ...this.setting,
      cost: sum(functionCosts),
      proven: !functionsProven.includes(false),
      functionCosts,
      functionsProven,
    };
  }
}

/** Loads the solver. */
export async function prepareBoundSearch({ boundSeconds }: CompareOptions): Promise<(setting: Setting) => BoundSearch> {
  await prepareBound();
  return (setting) => new BoundSearch(setting, boundSeconds);
}
