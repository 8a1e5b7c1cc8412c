/** The claim on local allocation, in its paper's own cost model. */

import { Budget } from "../../../jit/ir/budget.ts";
import { resolveOptions } from "../../../jit/regalloc/allocator-spec.ts";
import { costOf, localProblem } from "../../../jit/regalloc/local/gaps.ts";
import { chooseEvictions, local } from "../../../jit/regalloc/local/local.ts";
import { sequenceOf } from "../../../jit/regalloc/local/sequence.ts";
import type { Machine } from "../../../jit/regalloc/machine.ts";
import { limitRegisters } from "../../../jit/regalloc/machines/machines.ts";
import { selectInstructions } from "../../../jit/regalloc/select.ts";
import { computeLiveness } from "../../../jit/regalloc/shared/liveness.ts";
import { sum } from "../../compare/summary.ts";
import type { Workload } from "../../compare/workload.ts";
import { ratio } from "../../pages/numbers.ts";
import { formatChange } from "../figures.ts";
import { plain } from "../markdown.ts";
import type { Claim } from "./claim.ts";

/** The dearest memory in the paper, where its heuristics do worst. */
const MEMORY_COST = 16;
const FEW_REGISTERS = 4;
const POLICIES = ["optimal", "mix", "furthest-first"].map((policy) => resolveOptions(local, { policy }));

/** By policy, the executed instructions and the cost of the loads and stores. */
function modeledCosts({ functions }: Workload, machine: Machine, notes: Set<string>): number[] {
  const budget = new Budget();
  const priced = { ...machine, costs: { spill: MEMORY_COST, reload: MEMORY_COST, move: 1 } };
  const costs = POLICIES.map(() => 0);
  for (const { graph } of functions) {
    const liveness = computeLiveness(selectInstructions(graph, machine, budget), budget);
    for (const block of liveness.input.blocks.filter(({ frequency }) => frequency > 0)) {
      const problems = machine.classes.map((_, index) =>
        localProblem(sequenceOf(liveness, priced, [block], index, budget), budget),
      );
      POLICIES.forEach((options, policy) => {
        const memory = sum(problems.map((it) => costOf(it, chooseEvictions(it, options, budget, notes))));
        costs[policy] += block.frequency * (block.instructions.length + memory);
      });
    }
  }
  return costs;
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
    const notes = new Set<string>();
    const worst = (on: Machine): number[] => {
      const costs = suite.workloads.map((workload) => modeledCosts(workload, on, notes));
      return [1, 2].map((policy) => Math.max(...costs.map((it) => ratio(it[policy], it[0]))));
    };
    const values = worst(machine);
    const [mix, furthest] = worst(limitRegisters(machine, FEW_REGISTERS)).map(formatChange);
    const proofs = notes.size === 0 ? "every block's optimum is proven" : plain([...notes].join("; "));
    return {
      values,
      remark: `with ${FEW_REGISTERS} registers MIX is at ${mix} and furthest first at ${furthest}; ${proofs}`,
    };
  },
};
