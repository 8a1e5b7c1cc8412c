/** Which values a join expects in which registers, from where its predecessors leave them. */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import { addTo } from "../../../support/collections.ts";
import { weightOf } from "../../analysis/frequency.ts";
import { firstInstructionId } from "../../analysis/liveness.ts";
import { allRegisters, registerBit } from "../../analysis/register-mask.ts";
import type { BasicBlock, ValueId } from "../../contract.ts";
import type { WalkContext } from "./block-walk.ts";
import { continuesAsPhi } from "./distances.ts";
import type { BlockPlan } from "./plan.ts";

/** By block id. A block that has not been allocated yet has none. */
type Plans = readonly (BlockPlan | undefined)[];

interface IncomingValue {
  readonly value: ValueId;
  /** The registers that it has yet to try, each with the weight of the edges that bring it there, ascending. */
  readonly choices: [register: Location, weight: number][];
  readonly distance: number;
}

/** The values that reach the join in a register on at least one edge. All others stay in memory. */
function collectIncoming(join: BasicBlock, plans: Plans, context: WalkContext): IncomingValue[] {
  const { liveness, budget } = context;
  const choicesOf = new Map<ValueId, Map<Location, number>>();
  const addIncoming = (value: ValueId, register: Location, weight: number): void => {
    const choices = choicesOf.get(value) ?? new Map<Location, number>();
    choicesOf.set(value, choices);
    if (register !== NOWHERE) addTo(choices, register, weight);
  };
  join.predecessors.forEach((predecessor, edge) => {
    const exit = plans[predecessor.id]?.exit;
    if (exit === undefined) return;
    const weight = weightOf(predecessor);
    budget.charge(1 + exit.size + join.phis.length);
    for (const { value, register } of exit.values())
      if (liveness.isLiveIn(join, value)) addIncoming(value, register, weight);
    for (const { value, inputs } of join.phis) {
      if (!liveness.isUsed(value)) continue;
      const register = exit.get(inputs[edge])?.register;
      if (register !== undefined) addIncoming(value, register, weight);
      else if (!continuesAsPhi(liveness, join, inputs[edge])) addIncoming(value, NOWHERE, weight);
    }
  });
  return Array.from(choicesOf, ([value, choices]) => ({
    value,
    choices: [...choices].sort((a, b) => a[1] - b[1]),
    distance: context.distance(join, firstInstructionId(join), value),
  }));
}

/**
 * Gives the value that each register holds on entry. The values with the nearest uses choose first. Each tries its
 * registers from the most frequent edge on, and displaces a value whose edges are less frequent. That value then tries
 * its next choice.
 */
export function entryState(join: BasicBlock, plans: Plans, context: WalkContext): Map<Location, ValueId> {
  const free = context.machine.classes.map(allRegisters);
  const claims = new Map<Location, { readonly incoming: IncomingValue; readonly weight: number }>();
  const nearestFirst = collectIncoming(join, plans, context).sort(
    (a, b) => Math.sign(a.distance - b.distance) || a.value - b.value,
  );
  for (const nearest of nearestFirst) {
    const registerClass = context.classOf(nearest.value);
    if (free[registerClass] === 0) continue;
    for (let incoming: IncomingValue | undefined = nearest; incoming !== undefined; ) {
      context.budget.charge(1);
      const [register, weight]: [Location, number] = incoming.choices.pop() ?? [
        context.choose(incoming.value, free[registerClass]),
        -1,
      ];
      const claim = claims.get(register);
      if (claim !== undefined && claim.weight >= weight) continue;
      claims.set(register, { incoming, weight });
      free[registerClass] &= ~registerBit(register);
      incoming = claim?.incoming;
    }
  }
  return new Map([...claims].map(([register, { incoming }]) => [register, incoming.value]));
}
