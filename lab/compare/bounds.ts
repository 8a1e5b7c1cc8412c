/** The least cost that any allocation of a workload could have. */

import type { MachineFunction } from "../../jit/backend/allocated.ts";
import { computeBound, computeMemoryBound, computeSpillBound, prepareBound } from "../../jit/regalloc/bound/bound.ts";
import type { AllocationInput } from "../../jit/regalloc/contract.ts";
import { sum } from "../aggregate.ts";
import type { WorkloadFunction } from "../workload.ts";
import type { Selection } from "./batches.ts";
import { executionsOf } from "./figures.ts";
import type { Reporter } from "./progress.ts";
import type { BoundFigures, Setting, WorkloadBound } from "./results.ts";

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

/** `proven` is null for a function that never ran. */
interface FunctionBound {
  readonly cost: number;
  readonly proven: boolean | null;
}

const NEVER_RAN: FunctionBound = { cost: 0, proven: null };

function totalOf(bounds: readonly FunctionBound[]): BoundFigures {
  const functionCosts = bounds.map(({ cost }) => cost);
  const functionsProven = bounds.map(({ proven }) => proven);
  return { cost: sum(functionCosts), proven: !functionsProven.includes(false), functionCosts, functionsProven };
}

const COMPUTATIONS = [computeBound, computeMemoryBound, computeSpillBound];

/** Bounds one workload on one machine, slice by slice. `prepareBound` must have loaded the solver. */
export class BoundSearch {
  /** By computation and function. */
  private readonly bounds = COMPUTATIONS.map((): FunctionBound[] => []);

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
      for (const [kind, compute] of COMPUTATIONS.entries()) {
        this.bounds[kind].push(hasRun ? compute(input, machine, { seconds: this.seconds }) : NEVER_RAN);
      }
    }
  }

  result(): WorkloadBound {
    const [whole, memory, spills] = this.bounds.map(totalOf);
    return { ...this.setting, ...whole, memory, spills };
  }
}

export { prepareBound };
