/** What may move between blocks, and the edits that move it. Places are the ids of selected instructions. */

import type { Graph, Node } from "../../../ir/graph.ts";
import { ops } from "../../../ir/ops.ts";
import { isReference, storageOf } from "../../../ir/types.ts";
import type { BasicBlock } from "../../../regalloc/contract.ts";
import type { Budget } from "../../../support/budget.ts";
import type { MachineFunction, MachineInstruction } from "../../allocated.ts";

/** By node id, 1 for a reference, and for an integer that may hold an address taken from one. */
function findAddresses(graph: Graph, budget: Budget): Uint8Array {
  const isAddress = new Uint8Array(graph.nodeCount);
  const mayHoldAddress = ({ op, type, inputs }: Node): boolean => {
    if (isReference(type)) return true;
    const isInteger = storageOf(type) === "i32" || storageOf(type) === "i64";
    const computes = op === ops.phi || ((op.effect === "pure" || op.effect === "traps") && !op.compares);
    return isInteger && computes && inputs.some(({ id }) => isAddress[id] === 1);
  };
  for (let changed = true; changed; ) {
    changed = false;
    for (const { phis, nodes } of graph.blocks) {
      budget.charge(phis.length + nodes.length);
      for (const node of phis.length === 0 ? nodes : [...phis, ...nodes]) {
        if (isAddress[node.id] === 1 || !mayHoldAddress(node)) continue;
        isAddress[node.id] = 1;
        changed = true;
      }
    }
  }
  return isAddress;
}

/** Gives the block's graph the order of `instructions`, with a fused comparison just before its test. */
export function writeBlock(
  fn: MachineFunction,
  { id }: BasicBlock,
  instructions: readonly MachineInstruction[],
  motion?: CodeMotion,
): void {
  const block = fn.graphBlocks[id];
  block.nodes = [];
  for (const instruction of instructions) {
    const { node, condition, defs } = instruction;
    for (const added of motion?.added.get(instruction.id) ?? []) block.append(added);
    if (node?.isConstant || motion?.removed.has(instruction.id)) continue;
    if (condition !== undefined) block.append(condition);
    if (node !== undefined) block.append(node);
    // Parameters, and the results of a call with several.
    for (const { value } of defs) if (fn.nodeOf[value] !== node) block.append(fn.nodeOf[value]);
  }
}

export class CodeMotion {
  private readonly isAddress: Uint8Array;
  /** By instruction id, the nodes to put before it. */
  readonly added = new Map<number, Node[]>();
  /** The ids of the instructions to drop. */
  readonly removed = new Set<number>();

  constructor(
    private readonly fn: MachineFunction,
    budget: Budget,
  ) {
    this.isAddress = findAddresses(fn.graph, budget);
  }

  /**
   * Only pure operations without constraints move. Nothing that takes or gives an address does: past a safepoint a raw
   * one is stale, and above its guard a reference may be none.
   */
  isMovable({ node, uses, defs, clobbers }: MachineInstruction): boolean {
    if (node === undefined || node.op.effect !== "pure" || node.isConstant || node.op === ops.copy) return false;
    if (node.op.calls || clobbers.length > 0 || defs[0].constraint === "fixed") return false;
    if (uses.some(({ constraint }) => constraint === "fixed")) return false;
    return this.isAddress[node.id] === 0 && node.inputs.every(({ id }) => this.isAddress[id] === 0);
  }

  /** The list may be changed. */
  additionsBefore(id: number): Node[] {
    const nodes = this.added.get(id) ?? [];
    this.added.set(id, nodes);
    return nodes;
  }

  /** Carries out the edits, and tells whether there were any. */
  apply(): boolean {
    const { fn } = this;
    if (this.added.size === 0) return false;
    for (const block of fn.blocks) {
      if (!block.instructions.some(({ id }) => this.added.has(id) || this.removed.has(id))) continue;
      const instructions = block.instructions.map(({ id }) => fn.instructions[id]);
      writeBlock(fn, block, instructions, this);
    }
    return true;
  }
}
