/** Which values a join expects in which registers, from where its predecessors leave them. */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import { weightOf } from "../../analysis/frequency.ts";
import { firstInstructionId } from "../../analysis/liveness.ts";
import { registerBit } from "../../analysis/register-mask.ts";
import type { BasicBlock, ValueId } from "../../contract.ts";
import type { WalkContext } from "./block-walk.ts";
import { continuesAsPhi } from "./distances.ts";
import type { BlockPlan } from "./plan.ts";

interface IncomingValue {
  readonly value: ValueId;
  /** The registers that it has yet to try, each with the weight of the edges that bring it there. */
  readonly choices: { readonly register: Location; weight: number }[];
  readonly distance: number;
}

/** The values that reach the join in a register on at least one edge. All others stay in memory. */
function collectIncoming(
  join: BasicBlock,
  plans: readonly (BlockPlan | undefined)[],
  context: WalkContext,
): IncomingValue[] {
  const { liveness, budget } = context;
  const incomingValues = new Map<ValueId, IncomingValue>();
  const addIncoming = (value: ValueId, register: Location, weight: number): void => {
    let incoming = incomingValues.get(value);
    if (incoming === undefined) {
      incoming = { value, choices: [], distance: context.distance(join, firstInstructionId(join), value) };
      incomingValues.set(value, incoming);
    }
    if (register === NOWHERE) return;
    const choice = incoming.choices.find((it) => it.register === register);
    if (choice === undefined) incoming.choices.push({ register, weight });
    else choice.weight += weight;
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
  return [...incomingValues.values()];
}

/**
 * Gives the value that each register holds on entry. The values with the nearest uses choose first. Each tries its
 * registers from the most frequent edge on, and displaces a value whose edges are less frequent. That value then tries
 * its next choice.
 */
export function entryState(
  join: BasicBlock,
  plans: readonly (BlockPlan | undefined)[],
  context: WalkContext,
): Map<Location, ValueId> {
  const { values } = context.liveness.input;
  const free = [...context.all];
  const claims = new Map<Location, { readonly incoming: IncomingValue; readonly weight: number }>();
  const nearestFirst = collectIncoming(join, plans, context).sort(
    (a, b) => Math.sign(a.distance - b.distance) || a.value - b.value,
  );
  for (const nearest of nearestFirst) {
    const { registerClass } = values[nearest.value];
    if (free[registerClass] === 0) continue;
    nearest.choices.sort((a, b) => a.weight - b.weight);
    for (let incoming: IncomingValue | undefined = nearest; incoming !== undefined; ) {
      context.budget.charge(1);
      const choice: IncomingValue["choices"][number] | undefined = incoming.choices.pop();
      const register: Location = choice?.register ?? context.choose(incoming.value, free[registerClass]);
      const weight = choice?.weight ?? -1;
      const claim = claims.get(register);
      if (claim !== undefined && claim.weight >= weight) continue;
      claims.set(register, { incoming, weight });
      free[registerClass] &= ~registerBit(register);
      incoming = claim?.incoming;
    }
  }
  return new Map([...claims].map(([register, { incoming }]) => [register, incoming.value]));
}
