/**
 * Stack slots, in two steps. A scan in dominance order first splits each web into groups whose members are never live
 * together, so that a phi in memory finds its inputs already in place. Groups whose spans of code do not overlap then
 * share the slots of the frame.
 */

import type { BasicBlock, Operand, Phi, ValueId } from "../contract.ts";
import { lastInstructionId } from "../shared/liveness.ts";
import { weightOf } from "./frequency.ts";
import { IN_MEMORY, NO_SLOT } from "./plan.ts";
import type { SpillContext } from "./spill-context.ts";
import { NO_VALUE, type Webs } from "./webs.ts";

export interface SlotGroups {
  /** By value; `NO_SLOT` for a constant, and for a web that never touches memory. */
  readonly groupOf: Int32Array;
  readonly count: number;
}

/** `spilled` has every value that must have a slot. */
export function groupSlots(context: SpillContext, webs: Webs, spilled: readonly ValueId[]): SlotGroups {
  const scan = new GroupScan(context, webs, spilled);
  for (const block of context.input.blocks) scan.visit(block);
  return { groupOf: scan.groupOf, count: scan.busyIn.length };
}

class GroupScan {
  readonly groupOf: Int32Array;
  /** By group, the id of the current block if a member is live. */
  readonly busyIn: number[] = [];
  private readonly context: SpillContext;
  private readonly webs: Webs;
  /** By web, its groups; undefined if it needs none. */
  private readonly groups: (number[] | undefined)[];
  private block = 0;

  constructor(context: SpillContext, webs: Webs, spilled: readonly ValueId[]) {
    const { length } = context.input.values;
    this.context = context;
    this.webs = webs;
    this.groupOf = new Int32Array(length).fill(NO_SLOT);
    this.groups = new Array<number[] | undefined>(length);
    for (const value of spilled) this.groups[webs.webOf[value]] ??= [];
  }

  visit(block: BasicBlock): void {
    const { groupOf, busyIn } = this;
    const { liveness, operandFlags, budget } = this.context;
    const liveIn = liveness.liveIn(block);
    this.block = block.id;
    for (let i = 0; i < liveIn.length; i++) if (groupOf[liveIn[i]] !== NO_SLOT) busyIn[groupOf[liveIn[i]]] = block.id;
    for (const phi of block.phis) if (liveness.isUsed(phi.value)) this.followInput(phi, block);
    for (const { value } of block.phis) if (liveness.isUsed(value)) this.define(value);
    for (const { uses, defs } of block.instructions) {
      // A result that is written straight to its slot must spare the slots that the instruction reads.
      for (let i = 0; i < defs.length; i++) if (operandFlags[defs[i].id] === IN_MEMORY) this.define(defs[i].value);
      this.releaseDead(uses);
      for (let i = 0; i < defs.length; i++) this.define(defs[i].value);
      this.releaseDead(defs);
    }
    budget.charge(liveIn.length + block.instructions.length + block.phis.length * block.predecessors.length);
  }

  private releaseDead(operands: readonly Operand[]): void {
    const { dies } = this.context.liveness;
    for (let i = 0; i < operands.length; i++) {
      const { id, value } = operands[i];
      if (dies[id] && this.groupOf[value] !== NO_SLOT) this.busyIn[this.groupOf[value]] = -1;
    }
  }

  private isFree(group: number): boolean {
    return group !== NO_SLOT && this.busyIn[group] !== this.block;
  }

  private join(value: ValueId, group: number): void {
    this.groupOf[value] = group;
    this.busyIn[group] = this.block;
  }

  private followInput({ value, inputs }: Phi, block: BasicBlock): void {
    const { webOf } = this.webs;
    let best = NO_SLOT;
    let bestWeight = 0;
    for (let edge = 0; edge < inputs.length; edge++) {
      const group = this.groupOf[inputs[edge]];
      const weight = weightOf(block.predecessors[edge]);
      if (weight <= bestWeight || !this.isFree(group) || webOf[inputs[edge]] !== webOf[value]) continue;
      best = group;
      bestWeight = weight;
    }
    if (best !== NO_SLOT) this.join(value, best);
  }

  private define(value: ValueId): void {
    const groups = this.groups[this.webs.webOf[value]];
    if (groups === undefined || this.groupOf[value] !== NO_SLOT || this.context.input.values[value].constant) return;
    const phi = this.webs.feeds[value];
    let group = phi === NO_VALUE ? NO_SLOT : this.groupOf[phi];
    for (let i = 0; i < groups.length && !this.isFree(group); i++) group = groups[i];
    if (!this.isFree(group)) {
      group = this.busyIn.push(-1) - 1;
      groups.push(group);
    }
    this.join(value, group);
  }
}

/** Gives a slot of the frame to each value in `inMemory`, the same one within a group. */
export function packSlots(
  context: SpillContext,
  { groupOf, count }: SlotGroups,
  inMemory: readonly ValueId[],
  memoryPhis: Uint8Array,
): { slotOf: Int32Array; slotCount: number } {
  const { definedAt, lastLiveAt } = context.liveness;
  const start = new Array<number>(count).fill(-1);
  const end = start.slice();
  const byStart: number[] = [];
  const cover = (group: number, instruction: number): void => {
    if (start[group] < 0) byStart.push(group);
    if (start[group] < 0 || instruction < start[group]) start[group] = instruction;
    if (instruction > end[group]) end[group] = instruction;
  };
  for (const value of inMemory) {
    cover(groupOf[value], definedAt[value]);
    cover(groupOf[value], lastLiveAt[value]);
    if (!memoryPhis[value]) continue;
    for (const edge of context.homeBlock(value).predecessors) cover(groupOf[value], lastInstructionId(edge));
  }
  byStart.sort((a, b) => start[a] - start[b]);
  const byEnd = byStart.slice().sort((a, b) => end[a] - end[b]);
  const slotOfGroup = start.slice();
  const free: number[] = [];
  let slotCount = 0;
  let ended = 0;
  for (const group of byStart) {
    while (end[byEnd[ended]] < start[group]) free.push(slotOfGroup[byEnd[ended++]]);
    slotOfGroup[group] = free.pop() ?? slotCount++;
  }
  const slotOf = new Int32Array(groupOf.length).fill(NO_SLOT);
  for (const value of inMemory) slotOf[value] = slotOfGroup[groupOf[value]];
  context.budget.charge(inMemory.length);
  return { slotOf, slotCount };
}
