/**
 * Values that would like to share a place: a phi and its inputs, and the two ends of a copy or of a tied pair. A web is
 * only a hint. Its members may interfere, and the scans for registers and for slots part them where they do.
 */

import type { Budget } from "../../ir/budget.ts";
import type { Instruction, Operand, ValueId } from "../contract.ts";
import type { Liveness } from "../shared/liveness.ts";
import { weightOf } from "./frequency.ts";

export const NO_VALUE = -1;

export interface Webs {
  /** By value, the member that stands for its web. */
  readonly webOf: Int32Array;
  /** By value, the phi that it feeds most often, directly or through copies and tied pairs; or `NO_VALUE`. */
  readonly feeds: Int32Array;
  /** By value, the weight of that edge. */
  readonly feedWeight: Float32Array;
}

/** The use whose register the definition takes over, or would like to. */
export function donorOf({ uses, copy }: Instruction, def: Operand): Operand | undefined {
  if (def.tiedTo >= 0) return uses[def.tiedTo];
  return copy ? uses[0] : undefined;
}

export function findWebs(liveness: Liveness, budget: Budget): Webs {
  const { blocks, instructions, values } = liveness.input;
  const webOf = new Int32Array(values.length);
  const feeds = new Int32Array(values.length).fill(NO_VALUE);
  const feedWeight = new Float32Array(values.length);
  for (let value = 0; value < values.length; value++) webOf[value] = value;

  function find(value: ValueId): ValueId {
    let at = value;
    while (webOf[at] !== at) {
      webOf[at] = webOf[webOf[at]];
      at = webOf[at];
    }
    return at;
  }

  function link(source: ValueId, target: ValueId, phi: ValueId, weight: number): void {
    webOf[find(source)] = find(target);
    if (weight <= feedWeight[source]) return;
    feeds[source] = phi;
    feedWeight[source] = weight;
  }

  for (const block of blocks) {
    for (const { value, inputs } of block.phis) {
      if (!liveness.isUsed(value)) continue;
      for (let edge = 0; edge < inputs.length; edge++) {
        // An input that lives on beside the phi needs a copy whatever is done.
        if (inputs[edge] === value || liveness.isLiveIn(block, inputs[edge])) continue;
        link(inputs[edge], value, value, weightOf(block.predecessors[edge]));
      }
      budget.charge(inputs.length);
    }
  }
  for (let id = instructions.length - 1; id >= 0; id--) {
    const { defs } = instructions[id];
    for (let i = 0; i < defs.length; i++) {
      const donor = donorOf(instructions[id], defs[i]);
      const { value } = defs[i];
      if (donor !== undefined && liveness.dies[donor.id]) link(donor.value, value, feeds[value], feedWeight[value]);
    }
  }
  for (let value = 0; value < values.length; value++) webOf[value] = find(value);
  budget.charge(instructions.length);
  return { webOf, feeds, feedWeight };
}
