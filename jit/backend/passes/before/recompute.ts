/**
 * Rematerializes values just before their uses, so that they need no register where there are too few. Values are
 * taken from the last defined to the first, so an operand can follow the value that it feeds.
 */

import type { Node } from "../../../ir/graph.ts";
import { latencyOf } from "../../../machine/machine.ts";
import { firstInstructionId, lastInstructionId } from "../../../regalloc/analysis/liveness.ts";
import type { BasicBlock, ValueId } from "../../../regalloc/contract.ts";
import type { Budget } from "../../../support/budget.ts";
import { intArray } from "../../../support/int-array.ts";
import type { MachineInstruction } from "../../allocated.ts";
import { CodeMotion } from "./code-motion.ts";
import type { Pressure } from "./pressure.ts";

export interface RecomputePolicy {
  /** Whether excess pressure between two uses in one block counts, or only that on the way out of a block. */
  readonly withinBlocks: boolean;
  /** Whether one operand may have to live longer, if another is live anyway and nothing runs more often. */
  readonly extendsOperand: boolean;
}

/** Uses in one block that one computation serves, by instruction id. */
type Group = number[];

class Recomputer {
  private readonly motion: CodeMotion;
  /** By value, 1 if it must stay as it is: a frame state holds it, or another value is recomputed from it. */
  private readonly isPinned: Uint8Array;
  /** By value, the uses that recomputations have added. */
  private readonly addedUses = new Map<ValueId, number[]>();
  /** By block id, the latest value whose range was followed through its end. */
  private readonly reached: Int32Array;

  constructor(
    private readonly pressure: Pressure,
    private readonly policy: RecomputePolicy,
    private readonly budget: Budget,
  ) {
    const { fn } = pressure;
    this.motion = new CodeMotion(fn, budget);
    this.isPinned = new Uint8Array(fn.values.length);
    for (const { uses } of fn.instructions) for (const use of uses) if (use.frameState) this.isPinned[use.value] = 1;
    this.reached = intArray(fn.blocks.length, -1);
  }

  run(): boolean {
    const { instructions } = this.pressure.fn;
    this.budget.charge(instructions.length);
    for (let id = instructions.length - 1; id > 0; id--) {
      const definition = instructions[id];
      if (definition.defs.length !== 1 || this.isPinned[definition.defs[0].value]) continue;
      if (definition.node !== undefined && this.motion.isMovable(definition))
        this.consider(definition, definition.node);
    }
    return this.motion.apply();
  }

  private consider(definition: MachineInstruction, node: Node): void {
    const { fn, liveness, machine, excess } = this.pressure;
    const { value } = definition.defs[0];
    const relieved = new Set<BasicBlock>();
    const [served, ...groups] = this.groupUses(definition, relieved);
    if (groups.length === 0) return;
    const operands = new Set(definition.uses.map((use) => use.value).filter((it) => !fn.values[it].constant));
    const live = [...operands].filter((operand) => groups.every(([at]) => this.isLiveBefore(operand, at)));
    const extended = operands.size - live.length;
    if (extended > 0 && !(this.policy.extendsOperand && extended === 1 && live.length > 0)) return;

    this.findRelievedBlocks(definition, groups, relieved);
    if (relieved.size === 0) return;
    const frequencyAt = (id: number): number => liveness.blockAt(id).frequency;
    const runs = groups.reduce((sum, [at]) => sum + frequencyAt(at), 0);
    const addedRuns = runs - (served.length === 1 ? frequencyAt(definition.id) : 0);
    // An allocator would pay for a reload at each group, or else after the most frequent block with excess pressure.
    const reloads = Math.min(
      runs,
      [...relieved].reduce((most, { frequency }) => Math.max(most, frequency), 0),
    );
    const saved = extended > 0 ? 0 : reloads * machine.costs.reload;
    if (addedRuns * latencyOf(machine, node.op.name) * machine.costs.move > saved) return;

    for (const group of groups) this.recompute(node, group);
    if (served.length === 1) this.motion.removed.add(definition.id);
    for (const operand of operands) {
      const added = this.addedUses.get(operand) ?? [];
      this.addedUses.set(operand, added);
      for (const [at] of groups) added.push(at);
    }
    for (const operand of live) this.isPinned[operand] = 1;
    if (extended === 0) for (const { id } of relieved) excess[fn.values[value].registerClass][id]--;
  }

  /** The value's definition dominates the instruction. */
  private isLiveBefore(value: ValueId, id: number): boolean {
    const { liveness } = this.pressure;
    return liveness.nextUse(value, id) === id || liveness.isLiveAfter(value, id);
  }

  /** The first group is the definition itself and the uses that it still serves. */
  private groupUses(definition: MachineInstruction, relieved: Set<BasicBlock>): Group[] {
    const { liveness } = this.pressure;
    const { value } = definition.defs[0];
    const uses = [...liveness.uses.of(value), ...(this.addedUses.get(value) ?? [])].sort((a, b) => a - b);
    this.budget.charge(uses.length);
    const groups = [[definition.id]];
    let previous = definition.id;
    for (const id of uses) {
      if (id === previous || this.motion.removed.has(id)) continue;
      const block = liveness.blockAt(id);
      const sameBlock = block === liveness.blockAt(previous);
      const isSplit = sameBlock && this.policy.withinBlocks && this.hasExcess(value, block, previous + 1, id - 1);
      if (isSplit) relieved.add(block);
      if (sameBlock && !isSplit) groups[groups.length - 1].push(id);
      else groups.push([id]);
      previous = id;
    }
    return groups;
  }

  /** Adds the blocks with excess pressure that the value would no longer live through, into or out of. */
  private findRelievedBlocks(definition: MachineInstruction, groups: Group[], relieved: Set<BasicBlock>): void {
    const { liveness } = this.pressure;
    const { value } = definition.defs[0];
    const home = liveness.blockAt(definition.id);
    const pending = new Set(groups.map(([at]) => liveness.blockAt(at)));
    pending.delete(home);
    if (this.policy.withinBlocks) {
      for (const [at] of groups) {
        const block = liveness.blockAt(at);
        if (block !== home && this.hasExcess(value, block, firstInstructionId(block), at - 1)) relieved.add(block);
      }
    }
    // A set's iterator also visits what is added on the way.
    for (const { predecessors } of pending) {
      this.budget.charge(predecessors.length);
      for (const block of predecessors) {
        if (this.reached[block.id] === value) continue;
        this.reached[block.id] = value;
        const from = block === home ? definition.id + 1 : firstInstructionId(block);
        const isUsed = liveness.nextUse(value, from) <= lastInstructionId(block);
        if (!isUsed && this.hasExcess(value, block, from, lastInstructionId(block))) relieved.add(block);
        if (block !== home) pending.add(block);
      }
    }
  }

  private hasExcess(value: ValueId, block: BasicBlock, from: number, to: number): boolean {
    const { fn, excess, lastExcess } = this.pressure;
    const { registerClass } = fn.values[value];
    return excess[registerClass][block.id] > 0 && lastExcess[registerClass][to] >= from;
  }

  private recompute(node: Node, group: Group): void {
    const { fn, liveness } = this.pressure;
    const clone = fn.graph.newNode(node.op, node.type, node.inputs.slice(), node.imm, node.aux);
    clone.origin = node.origin;
    for (const id of group) {
      const instruction = fn.instructions[id];
      for (const user of [instruction.node, instruction.condition, ...(this.motion.added.get(id) ?? [])]) {
        if (user !== undefined) user.inputs = user.inputs.map((input) => (input === node ? clone : input));
      }
      const block = fn.graphBlocks[liveness.blockOf[id]];
      if (id !== lastInstructionId(liveness.blockAt(id)) || block.successors.length !== 1) continue;
      const { phis } = block.successors[0];
      this.budget.charge(phis.length);
      const edge = fn.flat.edgeIndex[block.id];
      for (const { inputs } of phis) if (inputs[edge] === node) inputs[edge] = clone;
    }
    this.motion.additionsBefore(group[0]).unshift(clone);
  }
}

/** Tells whether the graph changed, which leaves `pressure` out of date. */
export function recomputeValues(pressure: Pressure, policy: RecomputePolicy, budget: Budget): boolean {
  if (pressure.excess.every((byBlock) => byBlock.every((excess) => excess <= 0))) return false;
  return new Recomputer(pressure, policy, budget).run();
}
