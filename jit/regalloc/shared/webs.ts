import type { Budget } from "../../ir/budget.ts";
import type { AllocationInput } from "../contract.ts";
import { UnionFind } from "./union-find.ts";

/**
 * Joins the values that would like one location: a phi and its inputs, the two sides of a copy, and a tied
 * definition and its use. Members of a web may interfere. Constants stay alone, since one would tie together all the
 * variables that it initializes.
 */
export function computeWebs({ blocks, values }: AllocationInput, budget: Budget): UnionFind {
  const webs = new UnionFind(values.length);
  for (const { phis, instructions, predecessors } of blocks) {
    budget.charge(instructions.length + phis.length * predecessors.length);
    for (const { value, inputs } of phis)
      for (const input of inputs) if (!values[input].constant) webs.union(input, value);
    for (const { uses, defs, copy } of instructions) {
      for (const def of defs) {
        if (!copy && def.tiedTo < 0) continue;
        const source = uses[copy ? 0 : def.tiedTo].value;
        if (!values[source].constant) webs.union(source, def.value);
      }
    }
  }
  return webs;
}
