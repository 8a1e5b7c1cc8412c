/**
 * Stack slots, in two steps. A scan in dominance order first splits each web into groups whose members are never live
 * together, so that a phi in memory finds its inputs already in place. Groups whose spans of code do not overlap then
 * share the slots of the frame.
 */

import { byteArray, intArray } from "../../../support/int-array.ts";
import { PriorityQueue } from "../../../support/priority-queue.ts";
import { lastInstructionId, NEVER } from "../../analysis/liveness.ts";
import type { BasicBlock, Instruction, Operand, Phi, ValueId } from "../../contract.ts";
import { IN_MEMORY, NO_SLOT } from "./plan.ts";
import type { SpillContext } from "./spill-context.ts";
import type { Survey } from "./survey.ts";
import { NO_VALUE, type Webs } from "./webs.ts";

export interface SlotGroups {
  /** By value; `NO_SLOT` for a constant, and for a web that never touches memory. */
  readonly groupOf: Int32Array;
  readonly count: number;
}

/** `spilled` has every value that must have a slot. */
export function groupSlots(context: SpillContext, webs: Webs, spilled: readonly ValueId[]): SlotGroups {
  const scan = new GroupScan(context, webs, spilled);
  const { blocks } = context.survey.input;
  const hasChoice = scan.groupLoners();
  for (let id = 0; id < blocks.length; id++) if (hasChoice[id]) scan.visit(blocks[id]);
  return { groupOf: scan.groupOf, count: scan.older.length };
}

/** Marks a web that needs slots and has no group yet. */
const NO_GROUP_YET = -2;

class GroupScan {
  readonly groupOf: Int32Array;
  /** By group, the one that its web had before. */
  readonly older: number[] = [];
  /** By group, the id of the current block if a member is live. */
  private readonly busyIn: Int32Array;
  /** By web, its latest group; `NO_SLOT` if it needs none. */
  private readonly newest: Int32Array;
  private readonly survey: Survey;
  private block = 0;

  constructor(
    private readonly context: SpillContext,
    private readonly webs: Webs,
    spilled: readonly ValueId[],
  ) {
    this.survey = context.survey;
    const { length } = this.survey.input.values;
    this.groupOf = intArray(length, NO_SLOT);
    this.busyIn = intArray(length, -1);
    this.newest = intArray(length, NO_SLOT);
    for (let i = 0; i < spilled.length; i++) this.newest[webs.webOf(spilled[i])] = NO_GROUP_YET;
  }

  /** A value that is a web by itself needs no scan. Gives, by block id, 1 if the block defines any that does. */
  groupLoners(): Uint8Array {
    const { survey, webs, newest } = this;
    const hasChoice = byteArray(survey.input.blocks.length);
    for (let value = 0; value < newest.length; value++) {
      if (!webs.isLinked[value]) {
        if (newest[value] !== NO_SLOT) this.groupOf[value] = this.older.push(NO_GROUP_YET) - 1;
      } else if (newest[webs.webOf(value)] !== NO_SLOT) hasChoice[survey.homeOf(value)] = 1;
    }
    return hasChoice;
  }

  visit(block: BasicBlock): void {
    const { groupOf, busyIn } = this;
    const { liveness, budget } = this.survey;
    const { start, items } = liveness.liveInSets;
    const { id, phis, instructions } = block;
    this.block = id;
    for (let i = start[id]; i < start[id + 1]; i++) if (groupOf[items[i]] !== NO_SLOT) busyIn[groupOf[items[i]]] = id;
    for (let i = 0; i < phis.length; i++) if (this.awaitsGroup(phis[i].value)) this.followInput(phis[i], block);
    for (let i = 0; i < phis.length; i++) if (liveness.isUsed(phis[i].value)) this.define(phis[i].value);
    // The last instruction defines nothing, and the next block starts afresh.
    for (let i = 0; i < instructions.length - 1; i++) this.step(instructions[i]);
    budget.charge(start[id + 1] - start[id] + instructions.length + phis.length * block.predecessors.length);
  }

  private awaitsGroup(phi: ValueId): boolean {
    return this.newest[this.webs.webOf(phi)] !== NO_SLOT && this.groupOf[phi] === NO_SLOT;
  }

  private step({ uses, defs }: Instruction): void {
    // A result that is written straight to its slot must spare the slots that the instruction reads.
    for (let i = 0; i < defs.length; i++)
      if (this.context.operandFlags[defs[i].id] === IN_MEMORY) this.define(defs[i].value);
    this.releaseDead(uses);
    for (let i = 0; i < defs.length; i++) this.define(defs[i].value);
    this.releaseDead(defs);
  }

  private releaseDead(operands: readonly Operand[]): void {
    const { dies } = this.survey.liveness;
    for (let i = 0; i < operands.length; i++) {
      const { id, value } = operands[i];
      if (dies[id] && this.groupOf[value] !== NO_SLOT) this.busyIn[this.groupOf[value]] = -1;
    }
  }

  private isFree(group: number): boolean {
    return group >= 0 && this.busyIn[group] !== this.block;
  }

  private join(value: ValueId, group: number): void {
    this.groupOf[value] = group;
    this.busyIn[group] = this.block;
  }

  private followInput({ value, inputs }: Phi, block: BasicBlock): void {
    const { webs } = this;
    let best = NO_SLOT;
    let bestWeight = 0;
    for (let edge = 0; edge < inputs.length; edge++) {
      const group = this.groupOf[inputs[edge]];
      const weight = this.survey.weight[block.predecessors[edge].id];
      if (weight <= bestWeight || !this.isFree(group) || webs.webOf(inputs[edge]) !== webs.webOf(value)) continue;
      best = group;
      bestWeight = weight;
    }
    if (best !== NO_SLOT) this.join(value, best);
  }

  private define(value: ValueId): void {
    const { newest, older, groupOf } = this;
    const web = this.webs.webOf(value);
    if (newest[web] === NO_SLOT || groupOf[value] !== NO_SLOT || this.survey.isConstant[value]) return;
    const phi = this.webs.feeds[value];
    let group = phi !== NO_VALUE && this.isFree(groupOf[phi]) ? groupOf[phi] : newest[web];
    while (group >= 0 && !this.isFree(group)) group = older[group];
    if (group < 0) {
      group = older.push(newest[web]) - 1;
      newest[web] = group;
    }
    this.join(value, group);
  }
}

/** Gives a slot of the frame to each value in `inMemory`, the same one within a group. */
export function packSlots(
  survey: Survey,
  { groupOf, count }: SlotGroups,
  inMemory: readonly ValueId[],
  memoryPhis: Uint8Array,
): { slotOf: Int32Array; slotCount: number } {
  const { definedAt, lastLiveAt } = survey.liveness;
  const start = intArray(count, NEVER);
  const end = intArray(count);
  const byStart: number[] = [];
  const cover = (group: number, instruction: number): void => {
    if (start[group] === NEVER) byStart.push(group);
    start[group] = Math.min(start[group], instruction);
    end[group] = Math.max(end[group], instruction);
  };
  for (const value of inMemory) {
    cover(groupOf[value], definedAt[value]);
    cover(groupOf[value], lastLiveAt[value]);
    if (!memoryPhis[value]) continue;
    for (const edge of survey.input.blocks[survey.homeOf(value)].predecessors)
      cover(groupOf[value], lastInstructionId(edge));
  }
  byStart.sort((a, b) => start[a] - start[b]);
  const slotOfGroup = intArray(count);
  const held = new PriorityQueue<number>();
  const free: number[] = [];
  let slotCount = 0;
  for (const group of byStart) {
    while (held.leastPriority < start[group]) free.push(held.pop());
    slotOfGroup[group] = free.pop() ?? slotCount++;
    held.push(slotOfGroup[group], end[group]);
  }
  const slotOf = intArray(groupOf.length, NO_SLOT);
  for (const value of inMemory) slotOf[value] = slotOfGroup[groupOf[value]];
  survey.budget.charge(inMemory.length);
  return { slotOf, slotCount };
}
