/**
 * The spiller's walk over instructions, for one class: Belady's rule on each block, in reverse postorder. It keeps the
 * working set, and where an instruction needs more registers than there are, it evicts the values whose registers are
 * worth least: the furthest next use, weighed by the cost of the reload and of a store that is not yet paid for.
 *
 * Entry sets are generous here. Live-in values that the block never uses are evicted first, so they harm no other, and
 * trim.ts takes them out afterward.
 */

import { keepingClass } from "../../../../support/hidden-classes.ts";
import { floatArray, intArray } from "../../../../support/int-array.ts";
import { ANY, FRAME_STATE, isJoin, THROUGHOUT, TIED } from "../../../analysis/flat-function.ts";
import { countRegisters, lowBits } from "../../../analysis/register-mask.ts";
import type { ValueId } from "../../../contract.ts";
import { type Context, isConstrained, registerCount } from "../context.ts";
import { EVICTED, IN_MEMORY } from "../plan.ts";
import { AFTER, THROUGH } from "./capacity.ts";
import { Demands, MAX_CANDIDATES } from "./demands.ts";
import { EntrySets } from "./entry-set.ts";
import { NextUses } from "./next-use.ts";
import type { Excess } from "./pressure.ts";
import type { SpillState } from "./spill-state.ts";
import { ABSENT, BlockSummary, firstIndex, WorkingSets } from "./working-sets.ts";

export function evictValues(state: SpillState, { registerClass, hazards, hasChoice }: Excess): WorkingSets {
  const { fn, registers } = state.context;
  const sets = new WorkingSets(registerClass, countRegisters(registers.anywhere[registerClass]), fn.blockCount);
  const nextUses = hasChoice ? new NextUses(state, hazards) : undefined;
  const entrySets = keepingClass(new EntrySets(state, sets, nextUses));
  const evictor = keepingClass(new Evictor(state, sets, nextUses));
  for (let block = 0; block < fn.blockCount; block++) evictor.walk(block, entrySets.choose(block));
  for (let block = 0; block < fn.blockCount; block++) if (isJoin(fn, block)) entrySets.linkEdges(block);
  return sets;
}

class Evictor {
  private readonly context: Context;
  private readonly demands: Demands;
  /** By value, its index in the working set. */
  private readonly indexOf: Int32Array;
  /** By value, the latest instruction so far that reads or defines it. */
  private readonly touchedAt: Int32Array;
  /** By value, the part of its need at this instruction that may be refused. */
  private readonly optional: Int32Array;
  /** The values that could be evicted at one instruction, and the worth of each. */
  private readonly candidates: Int32Array;
  private readonly worths: Float64Array;
  private candidateCount = 0;
  private block = 0;
  /** The mask of a full working set in this block. */
  private full = 0;
  /** Of the current block, whose `exit` and `exitValues` are the working set during the walk. */
  private summary = new BlockSummary();
  private firstCell = 0;

  /** `nextUses` is undefined if there is never a victim to choose. */
  constructor(
    private readonly state: SpillState,
    private readonly sets: WorkingSets,
    private readonly nextUses: NextUses | undefined,
  ) {
    const { context, decisions } = state;
    const { valueCount } = context.fn;
    const mostCandidates = Math.min(valueCount, 2 * (sets.size + MAX_CANDIDATES));
    this.context = context;
    this.demands = new Demands(context, decisions, sets.registerClass);
    this.indexOf = intArray(valueCount, ABSENT);
    this.touchedAt = intArray(valueCount, -1);
    this.optional = intArray(valueCount);
    this.candidates = intArray(mostCandidates);
    this.worths = floatArray(mostCandidates);
  }

  walk(block: number, entry: number): void {
    const { indexOf } = this;
    const { size, entryValues, exitValues, blocks } = this.sets;
    const { firstInstruction, firstUse } = this.context.fn;
    const first = firstInstruction[block];
    const end = firstInstruction[block + 1];
    const firstCell = block * size;
    const summary = new BlockSummary();
    blocks.push(summary);
    this.block = block;
    this.full = lowBits(registerCount(this.context, block, this.sets.registerClass));
    this.summary = summary;
    this.firstCell = firstCell;
    summary.entry = entry;
    summary.exit = entry;
    summary.inherited = entry;
    for (let mask = entry; mask !== 0; mask &= mask - 1) {
      const index = firstIndex(mask);
      exitValues[firstCell + index] = entryValues[firstCell + index];
      indexOf[entryValues[firstCell + index]] = index;
    }
    for (let id = first; id < end; id++) {
      if (!this.passIfEasy(id)) this.fit(id);
      this.define(id);
    }
    for (let mask = summary.exit; mask !== 0; mask &= mask - 1)
      indexOf[exitValues[firstCell + firstIndex(mask)]] = ABSENT;
    this.context.budget.charge(size + firstUse[end] - firstUse[first]);
  }

  /** Most instructions have no constraints, find their inputs in registers, and have one for their result. */
  private passIfEasy(id: number): boolean {
    const { indexOf, summary, nextUses } = this;
    const { fn, liveness } = this.context;
    const { operandValue, operandFlags } = fn;
    const { operandDies } = liveness;
    const def = fn.firstDef[id];
    let easy = !isConstrained(fn, id);
    let read = 0;
    let dying = 0;
    for (let use = fn.firstUse[id]; use < def; use++) {
      const value = operandValue[use];
      const index = indexOf[value];
      if (index !== ABSENT) dying |= operandDies[use] << index;
      if (operandFlags[use] & FRAME_STATE) continue;
      nextUses?.pass(use, value);
      this.touchedAt[value] = id;
      if (index !== ABSENT) read |= 1 << index;
      else if (fn.classOf[value] === this.sets.registerClass) easy = false;
    }
    if (!easy) return false;
    if (summary.exit === this.full && def < fn.firstUse[id + 1] && this.needsRegister(def)) {
      if (operandFlags[def] & TIED ? !operandDies[fn.operandDetail[def]] : dying === 0) return false;
    }
    summary.read |= read & summary.inherited;
    for (let mask = dying; mask !== 0; mask &= mask - 1) this.remove(this.valueAt(firstIndex(mask)));
    return true;
  }

  private fit(id: number): void {
    const { demands, indexOf, optional } = this;
    const { capacity, used } = demands;
    let liveThrough = countRegisters(this.summary.exit);
    demands.collect(id);
    for (let i = 0; i < demands.usedCount; i++) {
      const value = used[i];
      const present = indexOf[value] !== ABSENT;
      if (present) liveThrough--;
      // This is the nearest use of all, and a constant has no slot to be read from.
      if (present || demands.holds(value) || this.context.fn.isConstant[value]) demands.favorMemoryOperand(value);
    }
    let loads = 0;
    for (let i = 0; i < demands.usedCount; i++) {
      const value = used[i];
      optional[value] = 0;
      if (indexOf[value] === ABSENT) {
        if (!demands.holds(value)) {
          if (!this.paysToLoad(value, id) || loads++ >= MAX_CANDIDATES) continue;
        } else if (demands.consumes(value) && !this.paysToCopy(value, id)) continue;
      }
      optional[value] = demands.needToKeep(value);
      capacity.take(optional[value], 1);
      if (optional[value] === 0) demands.keep(value);
    }
    capacity.take(THROUGH, liveThrough);
    if (capacity.shortage() !== 0) this.lowerPressure(id);
    this.updateUses(id);
  }

  /** A load costs what the memory operand would, so it pays if there is any further use. */
  private paysToLoad(value: ValueId, id: number): boolean {
    return !this.demands.ends(value) && this.nextUses?.useChance(value, id, this.block) !== 0;
  }

  /** A value that is loaded into a register that the instruction overwrites stays only through a move to another. */
  private paysToCopy(value: ValueId, id: number): boolean {
    if (this.demands.ends(value)) return true;
    const chance = this.nextUses?.useChance(value, id, this.block) ?? 0;
    return chance * this.state.reloadCost(value) > this.context.machine.costs.move;
  }

  /** Refuses the optional needs of least worth until the rest fit. */
  private lowerPressure(id: number): void {
    const { demands, optional, indexOf } = this;
    const { capacity, used } = demands;
    const { fn, liveness, machine } = this.context;
    const { operandValue, operandFlags } = fn;
    const end = fn.firstUse[id + 1];
    this.candidateCount = 0;
    for (let mask = this.summary.exit; mask !== 0; mask &= mask - 1) {
      const value = this.valueAt(firstIndex(mask));
      if (demands.uses(value)) continue;
      optional[value] = THROUGH;
      this.addCandidate(value, this.worthOf(value, id));
    }
    for (let i = 0; i < demands.usedCount; i++) {
      if (optional[used[i]] !== 0) this.addCandidate(used[i], this.worthOf(used[i], id));
    }
    for (let def = fn.firstDef[id]; def < end; def++) {
      if (!(operandFlags[def] & ANY) || !this.needsRegister(def)) continue;
      const value = operandValue[def];
      optional[value] = operandFlags[def] & THROUGHOUT ? THROUGH : AFTER;
      this.addCandidate(value, liveness.operandDies[def] ? machine.costs.spill : this.worthOf(value, id));
    }
    for (let shortage = capacity.shortage(); shortage !== 0; shortage = capacity.shortage()) {
      const victim = this.cheapestFor(shortage, id);
      capacity.take(optional[victim], -1);
      optional[victim] = 0;
      if (indexOf[victim] !== ABSENT && !demands.uses(victim)) this.evict(victim, id);
    }
    for (let def = fn.firstDef[id]; def < end; def++) {
      const refused = operandFlags[def] & ANY && this.needsRegister(def) && optional[operandValue[def]] === 0;
      if (refused) this.state.decisions[def] = IN_MEMORY;
    }
  }

  private addCandidate(value: ValueId, worth: number): void {
    this.candidates[this.candidateCount] = value;
    this.worths[this.candidateCount++] = worth;
  }

  private cheapestFor(shortage: number, id: number): ValueId {
    const { candidates, worths, optional } = this;
    const { fn, machine, budget } = this.context;
    let least = -1;
    for (let i = 0; i < this.candidateCount; i++) {
      if (optional[candidates[i]] & shortage && (least < 0 || worths[i] < worths[least])) least = i;
    }
    budget.charge(this.candidateCount);
    if (least >= 0) return candidates[least];
    const className = machine.classes[this.sets.registerClass].name;
    throw new Error(`${fn.name}: instruction ${id} (${fn.names[fn.opcode[id]]}) needs too many ${className} registers`);
  }

  /** The cost that keeping the value in a register can be expected to save. */
  private worthOf(value: ValueId, id: number): number {
    const { nextUses, state, block } = this;
    if (nextUses === undefined) return 0;
    const chance = nextUses.useChance(value, id, block);
    const reload = chance * state.reloadCost(value);
    const weight = this.context.weight[block];
    const store = this.wasReloaded(value) ? 0 : state.storeCost(value, weight) / weight;
    return store === 0 ? reload : reload + store * nextUses.lifelongChance(value, id, block, chance);
  }

  private wasReloaded(value: ValueId): boolean {
    const index = this.indexOf[value];
    return index !== ABSENT && (((this.summary.inherited | this.summary.defined) >> index) & 1) === 0;
  }

  /** Brings the working set up to date with what the uses were granted. */
  private updateUses(id: number): void {
    const { demands, indexOf, summary } = this;
    const { used } = demands;
    let refused = false;
    for (let i = 0; i < demands.usedCount; i++) {
      const value = used[i];
      if (this.optional[value] !== 0) demands.keep(value);
      const kept = demands.keeps(value);
      if (!kept) refused = true;
      if (indexOf[value] === ABSENT) continue;
      if (!demands.holds(value)) {
        this.evict(value, id);
        continue;
      }
      if (demands.reads(value)) summary.read |= summary.inherited & (1 << indexOf[value]);
      if (!kept) this.requireSlot(value);
      if (!kept || demands.ends(value)) this.remove(value);
    }
    for (let i = 0; i < demands.usedCount; i++) {
      const value = used[i];
      if (indexOf[value] === ABSENT && demands.keeps(value) && !demands.ends(value)) this.add(value);
    }
    const { firstUse, firstDef } = this.context.fn;
    if (refused) for (let use = firstUse[id]; use < firstDef[id]; use++) demands.record(use);
  }

  private define(id: number): void {
    const { state } = this;
    const { fn, liveness } = this.context;
    for (let def = fn.firstDef[id], end = fn.firstUse[id + 1]; def < end; def++) {
      const value = fn.operandValue[def];
      if (fn.classOf[value] !== this.sets.registerClass || fn.isConstant[value]) continue;
      this.touchedAt[value] = id;
      if (state.decisions[def] === IN_MEMORY) {
        state.definedInMemory.push(value);
        state.evictedWeight[value] = Infinity;
      } else if (!liveness.operandDies[def]) this.summary.defined |= 1 << this.add(value);
    }
  }

  private needsRegister(def: number): boolean {
    const { classOf, operandValue } = this.context.fn;
    return classOf[operandValue[def]] === this.sets.registerClass && this.state.decisions[def] !== IN_MEMORY;
  }

  private evict(value: ValueId, id: number): void {
    if (this.touchedAt[value] === id) this.state.evictions.add(id, value);
    else this.leaveEarly(value);
    this.summary.evictedUnread |= this.summary.liveThrough & (1 << this.indexOf[value]);
    this.requireSlot(value);
    this.remove(value);
  }

  /**
   * The register has been idle since its last read. Giving it up there saves the moves that would have preserved it.
   */
  private leaveEarly(value: ValueId): void {
    const { decisions, evictions } = this.state;
    const { firstInstruction, firstUse, firstDef, operandValue, instructionFlags } = this.context.fn;
    const id = this.touchedAt[value];
    evictions.add(Math.max(id + 1, firstInstruction[this.block]), value);
    if (id < firstInstruction[this.block] || instructionFlags[id] & THROUGHOUT) return;
    for (let use = firstUse[id]; use < firstDef[id]; use++) if (operandValue[use] === value) decisions[use] |= EVICTED;
  }

  /** Whether an inherited value still needs its store is known only once the entry sets are trimmed. */
  private requireSlot(value: ValueId): void {
    const { summary, state, block } = this;
    if (this.wasReloaded(value) || this.context.fn.isConstant[value]) return;
    const bit = 1 << this.indexOf[value];
    if (summary.defined & bit) state.needs.add(value, block);
    else summary.spilled |= bit;
    state.evictedWeight[value] += this.context.weight[block];
  }

  private valueAt(index: number): ValueId {
    return this.sets.exitValues[this.firstCell + index];
  }

  private add(value: ValueId): number {
    const index = firstIndex(~this.summary.exit);
    this.summary.exit |= 1 << index;
    this.sets.exitValues[this.firstCell + index] = value;
    this.indexOf[value] = index;
    return index;
  }

  private remove(value: ValueId): void {
    const { summary } = this;
    const others = ~(1 << this.indexOf[value]);
    summary.exit &= others;
    summary.inherited &= others;
    summary.defined &= others;
    this.indexOf[value] = ABSENT;
  }
}
