/** The quality of one allocated function. */

import type { AllocatedFunction, MachineFunction } from "../../jit/backend/allocated.ts";
import { CONSTANT } from "../../jit/machine/location.ts";
import type { AllocationInput } from "../../jit/regalloc/contract.ts";
import { measureCost, type Traffic } from "../../jit/regalloc/cost.ts";
import { ratio } from "../pages/numbers.ts";
import type { WorkloadFunction } from "../workload.ts";

const SLOT_BYTES = 8;

export interface Quality extends Traffic {
  readonly memoryCost: number;
  readonly codeSize: number;
  readonly frameBytes: number;
}

type Placed = Pick<AllocatedFunction, "machine" | "allocation"> & { readonly fn: AllocationInput };

type Counted = Pick<WorkloadFunction, "departures" | "counts">;

/**
 * By instruction id; undefined if the frequencies of the blocks tell it all. What follows a guard ran less often than
 * its block, by the times that the guard failed.
 */
export function executionsOf(fn: MachineFunction, { departures, counts }: Counted): Float64Array | undefined {
  if (counts === undefined && !departures?.size) return undefined;
  const executions = new Float64Array(fn.instructions.length);
  for (const block of fn.blocks) {
    const original = fn.graphBlocks[block.id];
    // The copies that a pass makes of a block share its count and its departures.
    const share = ratio(block.frequency, original.frequency);
    let times = counts === undefined ? block.frequency : counts[original.id] * share;
    for (const { id } of block.instructions) {
      executions[id] = times;
      const { node } = fn.instructions[id];
      const departed = node && departures?.get(node.id);
      if (departed) times = Math.max(0, times - departed * share);
    }
  }
  return executions;
}

export function qualityOf(allocated: AllocatedFunction, counted: Counted): Quality {
  return qualityOfPlacement(allocated, executionsOf(allocated.fn, counted));
}

export function qualityOfPlacement(allocated: Placed, executions?: Float64Array): Quality {
  const { fn, machine, allocation } = allocated;
  const { weighted } = measureCost(fn, machine, allocation, executions);
  return {
    ...weighted,
    memoryCost: weighted.spills * machine.costs.spill + weighted.reloads * machine.costs.reload,
    codeSize: codeSizeOf(allocated),
    frameBytes: SLOT_BYTES * allocation.slotCount,
  };
}

function codeSizeOf({ fn, allocation: { locations, moves } }: Placed): number {
  let size = 0;
  for (const { from, to } of moves) if (from !== to) size++;
  for (const { defs, uses, copy } of fn.instructions) {
    const vanishes = defs.length === 1 && locations[defs[0].id] === (copy ? locations[uses[0].id] : CONSTANT);
    if (!vanishes) size++;
  }
  return size;
}
