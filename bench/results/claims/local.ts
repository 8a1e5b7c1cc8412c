/** The claim on local allocation, in its paper's own cost model. */

import { selectInstructions } from "../../../jit/backend/select/select.ts";
import type { Machine } from "../../../jit/machine/machine.ts";
import { limitRegisters } from "../../../jit/machine/machines.ts";
import { createContext } from "../../../jit/regalloc/allocators/allocation-context.ts";
import { resolveOptions } from "../../../jit/regalloc/allocators/allocator-spec.ts";
import { local, localModelCost } from "../../../jit/regalloc/allocators/local/local.ts";
import { computeLiveness } from "../../../jit/regalloc/analysis/liveness.ts";
import { Budget } from "../../../jit/support/budget.ts";
import { sum } from "../../../lab/aggregate.ts";
import { ratio } from "../../../lab/pages/numbers.ts";
import type { Workload } from "../../../lab/workload.ts";
import { formatChange } from "../figures.ts";
import { type Claim, executedInstructions } from "./claim.ts";

/** The most expensive memory in the paper, where its heuristics do worst. */
const MEMORY_COST = 16;
const FEW_REGISTERS = 4;
const POLICIES = ["optimal", "mix", "furthest-first"].map((policy) => resolveOptions(local, { policy }));

/** By policy, the executed instructions and the cost of the loads and stores. */
function modeledCosts({ functions }: Workload, machine: Machine): { cost: number; proven: boolean }[] {
  const budget = new Budget();
  const priced = { ...machine, costs: { spill: MEMORY_COST, reload: MEMORY_COST, move: 1 } };
  const inputs = functions.map((source) => selectInstructions(source.load().graph, machine, budget));
  const work = sum(inputs.map(executedInstructions));
  return POLICIES.map((options) => {
    const costs = inputs.map((input) =>
      localModelCost(createContext(computeLiveness(input, budget), priced, budget, options)),
    );
    return { cost: work + sum(costs.map(({ cost }) => cost)), proven: costs.every(({ proven }) => proven) };
  });
}

export const localClaim: Claim = {
  title: "MIX is within 1% of the local optimum, and furthest first within 4%",
  paper: "Liberatore, Farach-Colton and Kremer, 1999",
  machine: "arm64",
  registers: 16,
  ratios: [
    { name: "Cost, MIX over the local optimum", kind: "limit", paper: 1.01 },
    { name: "Cost, furthest first over the local optimum", kind: "limit", paper: 1.04 },
  ],
  method:
    `These are the worst of 13 Fortran programs, where a load or store costs ${MEMORY_COST} and any other instruction ` +
    "1. We give a suite's worst workload in that model.",
  differences:
    "Only very long blocks set the paper's heuristics apart. MIX is furthest first unless over " +
    `${local.options?.pressure.default} written values are live at once.`,
  measure({ suite, machine }) {
    let proven = true;
    const worst = (on: Machine): number[] => {
      const costs = suite.workloads.map((workload) => modeledCosts(workload, on));
      proven &&= costs.every(([optimum]) => optimum.proven);
      return [1, 2].map((policy) => Math.max(...costs.map((it) => ratio(it[policy].cost, it[0].cost))));
    };
    const values = worst(machine);
    const [mix, furthest] = worst(limitRegisters(machine, FEW_REGISTERS)).map(formatChange);
    const proofs = `${proven ? "every" : "not every"} block's optimum is proven`;
    return {
      values,
      remark: `with ${FEW_REGISTERS} registers MIX is at ${mix} and furthest first at ${furthest}; ${proofs}`,
    };
  },
};
