/**
 * What an allocation costs, in the same terms for every allocator and for the simulated machine.
 *
 *   spill    a write to a slot, by a move, a copy or a definition
 *   reload   a read of a slot, by a move, a copy or a use that is not part of a frame state
 *   move     a register filled from another register, or with a constant
 *
 * So slot to slot is a spill and a reload, and a move or copy that stays in place is nothing.
 */

import { CONSTANT, isSlot, type Location } from "../machine/location.ts";
import type { Machine } from "../machine/machine.ts";
import type { Allocation, AllocationInput, Instruction } from "./contract.ts";

export interface Traffic {
  readonly spills: number;
  readonly reloads: number;
  readonly moves: number;
  /** Their sum under the machine's weights. */
  readonly cost: number;
}

export interface AllocationCost {
  /** Each place in the code counts once. */
  readonly static: Traffic;
  /** Each counts as often as it runs. */
  readonly weighted: Traffic;
}

export function transferCost({ costs }: Machine, from: Location, to: Location): number {
  if (from === to) return 0;
  if (isSlot(to)) return costs.spill + (isSlot(from) ? costs.reload : 0);
  return isSlot(from) ? costs.reload : costs.move;
}

class Tally {
  spills = 0;
  reloads = 0;
  moves = 0;

  transfer(from: Location, to: Location, times: number): void {
    if (from === to) return;
    if (isSlot(from)) this.reloads += times;
    if (isSlot(to)) this.spills += times;
    else if (!isSlot(from)) this.moves += times;
  }

  operands(input: AllocationInput, { locations }: Allocation, { uses, defs, copy }: Instruction, times: number): void {
    if (copy) {
      this.transfer(locations[uses[0].id], locations[defs[0].id], times);
      return;
    }
    for (const use of uses) if (!use.frameState && isSlot(locations[use.id])) this.reloads += times;
    for (const def of defs) {
      if (input.values[def.value].constant) this.transfer(CONSTANT, locations[def.id], times);
      else if (isSlot(locations[def.id])) this.spills += times;
    }
  }

  total({ costs }: Machine): Traffic {
    const { spills, reloads, moves } = this;
    return { spills, reloads, moves, cost: spills * costs.spill + reloads * costs.reload + moves * costs.move };
  }
}

/**
 * `executions` tells, by instruction id, how often the instruction and the moves before it ran. Without it, the
 * frequency of the block stands in.
 */
export function measureCost(
  input: AllocationInput,
  machine: Machine,
  allocation: Allocation,
  executions?: ArrayLike<number>,
): AllocationCost {
  const { moves } = allocation;
  const once = new Tally();
  const weighted = new Tally();
  let nextMove = 0;
  for (const block of input.blocks) {
    for (const instruction of block.instructions) {
      const times = executions === undefined ? block.frequency : executions[instruction.id];
      while (nextMove < moves.length && moves[nextMove].before === instruction.id) {
        const { from, to } = moves[nextMove++];
        once.transfer(from, to, 1);
        weighted.transfer(from, to, times);
      }
      once.operands(input, allocation, instruction, 1);
      weighted.operands(input, allocation, instruction, times);
    }
  }
  return { static: once.total(machine), weighted: weighted.total(machine) };
}
