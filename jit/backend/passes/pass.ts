/** An optional pass around allocation. It knows nothing of the allocator, and charges its work to the budget. */

import type { Graph } from "../../ir/graph.ts";
import type { Machine } from "../../machine/machine.ts";
import type { Allocation } from "../../regalloc/contract.ts";
import type { Budget } from "../../support/budget.ts";
import type { MachineFunction } from "../allocated.ts";

/** A function with an allocation of it, before stack maps are derived. */
export interface PlacedFunction {
  readonly fn: MachineFunction;
  readonly allocation: Allocation;
}

interface Described {
  readonly name: string;
  readonly description: string;
  /** The paper: authors, title and year. */
  readonly source: string;
}

export interface PassBefore extends Described {
  readonly stage: "before";
  /** Changes the lowered graph in place. */
  run(graph: Graph, machine: Machine, budget: Budget): void;
}

export interface PassAfter extends Described {
  readonly stage: "after";
  /** Leaves its argument alone. The result has another `fn` if the pass duplicated code. */
  run(placed: PlacedFunction, machine: Machine, budget: Budget): PlacedFunction;
}

export type AllocationPass = PassBefore | PassAfter;
