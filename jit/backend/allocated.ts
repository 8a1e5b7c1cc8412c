/** What the back end hands to a target: selected instructions, their allocation, and the stack maps. */

import type { Block, Graph, Node } from "../ir/graph.ts";
import type { Machine } from "../machine/machine.ts";
import type { Allocation, AllocationInput, Instruction, Operand, StackMap } from "../regalloc/contract.ts";

/** An input that the allocator located, or a constant node that is encoded in the instruction. */
export type Source = Operand | Node;

export interface MachineInstruction extends Instruction {
  /**
   * Undefined for the first instruction, which defines the parameters in order, used or not. The results of a call
   * with several are all definitions of the call.
   */
  readonly node: Node | undefined;
  /** A comparison fused into this branch or guard. Its inputs then stand in for the first input. */
  readonly condition: Node | undefined;
  /** One for each input, frame state last. */
  readonly sources: readonly Source[];
}

export interface MachineFunction extends AllocationInput {
  readonly graph: Graph;
  readonly instructions: readonly MachineInstruction[];
  /** By block id, the graph's block. */
  readonly graphBlocks: readonly Block[];
  /** By value id, the node that gives it. */
  readonly nodeOf: readonly Node[];
}

export interface AllocatedFunction {
  readonly fn: MachineFunction;
  readonly machine: Machine;
  readonly allocation: Allocation;
  /** By instruction id, for each safepoint. */
  readonly stackMaps: ReadonlyMap<number, StackMap>;
}

export function isImmediate(source: Source): source is Node {
  return "op" in source;
}
