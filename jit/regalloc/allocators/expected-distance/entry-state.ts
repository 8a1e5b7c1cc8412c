/** Which values a join expects in which registers, from where its predecessors leave them. */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import { firstInstructionId } from "../../analysis/liveness.ts";
import { registerBit } from "../../analysis/register-mask.ts";
import type { BasicBlock, ValueId } from "../../contract.ts";
import type { WalkContext } from "./block-walk.ts";
import { continuesAsPhi } from "./distances.ts";
import { type BlockPlan, weightOf } from "./stretch.ts";

interface Arrival {
  readonly value: ValueId;
  /** The registers that it has yet to try, each with the weight of the edges that bring it there. */
  readonly choices: { readonly register: Location; weight: number }[];
  readonly distance: number;
}

/** Those that come in a register on some edge. The others stay in memory. */
function collectArrivals(join: BasicBlock, plans: readonly (BlockPlan | undefined)[], context: WalkContext): Arrival[] {
  const { liveness, budget } = context;
  const arrivals = new Map<ValueId, Arrival>();
  const arrive = (value: ValueId, register: Location, weight: number): void => {
    let arrival = arrivals.get(value);
    if (arrival === undefined) {
      arrival = { value, choices: [], distance: context.distance(join, firstInstructionId(join), value) };
      arrivals.set(value, arrival);
    }
    if (register === NOWHERE) return;
    const choice = arrival.choices.find((it) => it.register === register);
    if (choice === undefined) arrival.choices.push({ register, weight });
    else choice.weight += weight;
  };
  join.predecessors.forEach((predecessor, edge) => {
    const exit = plans[predecessor.id]?.exit;
    if (exit === undefined) return;
    const weight = weightOf(predecessor);
    budget.charge(1 + exit.size + join.phis.length);
    for (const { value, register } of exit.values())
      if (liveness.isLiveIn(join, value)) arrive(value, register, weight);
    for (const { value, inputs } of join.phis) {
      if (!liveness.isUsed(value)) continue;
      const register = exit.get(inputs[edge])?.register;
      if (register !== undefined) arrive(value, register, weight);
      else if (!continuesAsPhi(liveness, join, inputs[edge])) arrive(value, NOWHERE, weight);
    }
  });
  return [...arrivals.values()];
}

/**
 * By register, its value. The nearest are served first. Each tries its registers from the heaviest, and displaces a
 * lighter claimant, which goes on to its next choice.
 */
export function entryState(
  join: BasicBlock,
  plans: readonly (BlockPlan | undefined)[],
  context: WalkContext,
): Map<Location, ValueId> {
  const { values } = context.liveness.input;
  const free = [...context.all];
  const claims = new Map<Location, { readonly arrival: Arrival; readonly weight: number }>();
  const nearestFirst = collectArrivals(join, plans, context).sort(
    (a, b) => Math.sign(a.distance - b.distance) || a.value - b.value,
  );
  for (const newcomer of nearestFirst) {
    const { registerClass } = values[newcomer.value];
    if (free[registerClass] === 0) continue;
    newcomer.choices.sort((a, b) => a.weight - b.weight);
    for (let arrival: Arrival | undefined = newcomer; arrival !== undefined; ) {
      context.budget.charge(1);
      const choice: Arrival["choices"][number] | undefined = arrival.choices.pop();
      const register: Location = choice?.register ?? context.choose(arrival.value, free[registerClass]);
      const weight = choice?.weight ?? -1;
      const claim = claims.get(register);
      if (claim !== undefined && claim.weight >= weight) continue;
      claims.set(register, { arrival, weight });
      free[registerClass] &= ~registerBit(register);
      arrival = claim?.arrival;
    }
  }
  return new Map([...claims].map(([register, { arrival }]) => [register, arrival.value]));
}
