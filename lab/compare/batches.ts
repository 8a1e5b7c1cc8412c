/**
 * Cuts the workloads into batches of functions. A comparison holds the IR of one batch at a time, so its memory follows
 * the largest function and not the module.
 */

import type { MachineFunction } from "../../jit/backend/allocated.ts";
import { selectInstructions } from "../../jit/backend/select/select.ts";
import type { Machine } from "../../jit/machine/machine.ts";
import { Budget } from "../../jit/support/budget.ts";
import { sum } from "../aggregate.ts";
import { sizeOf, type Workload, type WorkloadFunction } from "../workload.ts";

/** In IR nodes. A batch is long enough to time, and the bundled programs together fit in one. */
const BATCH_SIZE = 50_000;

/** Consecutive functions of one workload. */
export interface Slice {
  readonly workload: Workload;
  /** The index in the workload of the first of them. */
  readonly first: number;
  readonly functions: readonly WorkloadFunction[];
  /** Their share of the workload's size, from 0 to 1. */
  readonly share: number;
}

export interface Batch {
  readonly slices: readonly Slice[];
  /** Its share of all workloads. */
  readonly share: number;
}

/** A slice with its instructions selected for one machine. */
export interface Selection extends Slice {
  readonly machine: Machine;
  readonly inputs: readonly MachineFunction[];
}

export function select(slice: Slice, machine: Machine): Selection {
  const inputs = slice.functions.map(({ graph }) => selectInstructions(graph, machine, new Budget()));
  return { ...slice, machine, inputs };
}

const totalSize = (sources: Workload["functions"]): number => sum(sources.map(({ size }) => size));

/** Every workload is in at least one slice, even if it has no functions. */
export function* batchesOf(workloads: readonly Workload[]): Generator<Batch> {
  const allSize = sum(workloads.map(({ functions }) => totalSize(functions))) || 1;
  let slices: Slice[] = [];
  let nodes = 0;
  let batchSize = 0;
  for (const workload of workloads) {
    const sources = workload.functions;
    const workloadSize = totalSize(sources) || 1;
    let next = 0;
    do {
      const first = next;
      const functions: WorkloadFunction[] = [];
      while (next < sources.length && nodes < BATCH_SIZE) {
        const fn = sources[next++].load();
        functions.push(fn);
        nodes += sizeOf(fn.graph);
      }
      const size = totalSize(sources.slice(first, next));
      slices.push({ workload, first, functions, share: size / workloadSize });
      batchSize += size;
      if (nodes < BATCH_SIZE) continue;
      yield { slices, share: batchSize / allSize };
      [slices, nodes, batchSize] = [[], 0, 0];
    } while (next < sources.length);
  }
  if (slices.length > 0) yield { slices, share: batchSize / allSize };
}
