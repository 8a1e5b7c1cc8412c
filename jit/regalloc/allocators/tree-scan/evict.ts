/**
 * The spiller's walk over instructions, for one class: Belady's rule on each block, in reverse postorder. It keeps the
 * set of values in registers, and where an instruction needs more than there are, it evicts those whose registers are
 * worth least: the furthest next use, weighed by the cost of the reload and of a store that is not yet paid for.
 *
 * Entry sets are generous here. A value that was let in for nothing is the first victim, so it harms no other, and
 * trim.ts takes it out again with hindsight.
 */

import { floatArray, intArray } from "../../../support/int-array.ts";
import { allRegisters, countRegisters } from "../../analysis/register-mask.ts";
import type { BasicBlock, Instruction, Operand, ValueId } from "../../contract.ts";
import { Demands, MAX_CONTENDERS } from "./demands.ts";
import { EntrySets } from "./entry-set.ts";
import { NextUses } from "./next-use.ts";
import { IN_MEMORY } from "./plan.ts";
import type { Crowding } from "./pressure.ts";
import { AFTER, THROUGH } from "./room.ts";
import { BlockSeats, firstSeat, NO_SEAT, Seating } from "./seating.ts";
import type { SpillContext } from "./spill-context.ts";
import type { Survey } from "./survey.ts";

export function evictValues(context: SpillContext, { registerClass, hazards, contested }: Crowding): Seating {
  const { input, machine } = context.survey;
  const { blocks } = input;
  const seating = new Seating(registerClass, machine.classes[registerClass].registers.length, blocks.length);
  const nextUses = contested ? new NextUses(context, hazards) : undefined;
  const entrySets = new EntrySets(context, seating, nextUses);
  const evictor = new Evictor(context, seating, nextUses);
  for (let id = 0; id < blocks.length; id++) evictor.walk(blocks[id], entrySets.choose(blocks[id]));
  for (let id = 0; id < blocks.length; id++) if (blocks[id].predecessors.length > 1) entrySets.linkEdges(blocks[id]);
  return seating;
}

class Evictor {
  private readonly survey: Survey;
  private readonly demands: Demands;
  private readonly allSeats: number;
  /** By value. */
  private readonly seatOf: Int32Array;
  /** By value, the part of its need at this instruction that may be refused. */
  private readonly optional: Int32Array;
  /** The values that compete at one instruction, and the worth of each. */
  private readonly contenders: Int32Array;
  private readonly worths: Float64Array;
  private contenderCount = 0;
  private block: BasicBlock;
  /** Of the current block, whose `exit` and `exitValues` are the state of the walk. */
  private seats = new BlockSeats();
  private firstCell = 0;

  /** `nextUses` is undefined if there is never a victim to choose. */
  constructor(
    private readonly context: SpillContext,
    private readonly seating: Seating,
    private readonly nextUses: NextUses | undefined,
  ) {
    const { survey, operandFlags } = context;
    const { values, blocks } = survey.input;
    const mostContenders = Math.min(values.length, 2 * (seating.count + MAX_CONTENDERS));
    this.survey = survey;
    this.demands = new Demands(survey, operandFlags, seating.registerClass);
    this.allSeats = allRegisters(survey.machine.classes[seating.registerClass]);
    this.seatOf = intArray(values.length, NO_SEAT);
    this.optional = intArray(values.length);
    this.contenders = intArray(mostContenders);
    this.worths = floatArray(mostContenders);
    this.block = blocks[0];
  }

  walk(block: BasicBlock, entry: number): void {
    const { seatOf } = this;
    const { count, entryValues, exitValues, blocks } = this.seating;
    const { instructions } = block;
    const firstCell = block.id * count;
    const seats = new BlockSeats();
    blocks.push(seats);
    this.block = block;
    this.seats = seats;
    this.firstCell = firstCell;
    seats.entry = entry;
    seats.exit = entry;
    seats.inherited = entry;
    for (let mask = entry; mask !== 0; mask &= mask - 1) {
      const seat = firstSeat(mask);
      exitValues[firstCell + seat] = entryValues[firstCell + seat];
      seatOf[entryValues[firstCell + seat]] = seat;
    }
    let work = count;
    for (let i = 0; i < instructions.length; i++) {
      const instruction = instructions[i];
      if (!this.passIfEasy(instruction)) this.negotiate(instruction);
      this.define(instruction);
      work += 1 + instruction.uses.length;
    }
    for (let mask = seats.exit; mask !== 0; mask &= mask - 1) seatOf[exitValues[firstCell + firstSeat(mask)]] = NO_SEAT;
    this.survey.budget.charge(work);
  }

  /** Most instructions have no constraints, find their inputs seated, and have a seat for their result. */
  private passIfEasy({ id, uses, defs }: Instruction): boolean {
    const { seatOf, seats, nextUses } = this;
    const { classOf, constrained, liveness } = this.survey;
    const { registerClass } = this.seating;
    let easy = constrained[id] === 0;
    let read = 0;
    let dying = 0;
    for (let i = 0; i < uses.length; i++) {
      const use = uses[i];
      const seat = seatOf[use.value];
      if (seat !== NO_SEAT) dying |= liveness.dies[use.id] << seat;
      if (use.frameState) continue;
      nextUses?.pass(use);
      if (seat !== NO_SEAT) read |= 1 << seat;
      else if (classOf[use.value] === registerClass) easy = false;
    }
    if (!easy) return false;
    if (seats.exit === this.allSeats && defs.length > 0 && this.needsSeat(defs[0])) {
      const { tiedTo } = defs[0];
      if (tiedTo < 0 ? dying === 0 : !liveness.dies[uses[tiedTo].id]) return false;
    }
    seats.read |= read & seats.inherited;
    for (let mask = dying; mask !== 0; mask &= mask - 1) this.unseat(this.valueIn(firstSeat(mask)));
    return true;
  }

  private negotiate(instruction: Instruction): void {
    const { demands, seatOf, optional } = this;
    const { room, used } = demands;
    let bystanders = countRegisters(this.seats.exit);
    demands.collect(instruction);
    for (let i = 0; i < demands.usedCount; i++) {
      const value = used[i];
      const seated = seatOf[value] !== NO_SEAT;
      if (seated) bystanders--;
      // This is the nearest use of all, and a constant has no slot to be read from.
      if (seated || demands.holds(value) || this.survey.isConstant[value]) demands.favorMemoryOperand(value);
    }
    let loads = 0;
    for (let i = 0; i < demands.usedCount; i++) {
      const value = used[i];
      optional[value] = 0;
      if (seatOf[value] === NO_SEAT) {
        if (!demands.holds(value)) {
          if (!this.paysToLoad(value, instruction.id) || loads++ >= MAX_CONTENDERS) continue;
        } else if (demands.consumes(value) && !this.paysToCopy(value, instruction.id)) continue;
      }
      optional[value] = demands.needToKeep(value);
      room.take(optional[value], 1);
      if (optional[value] === 0) demands.keep(value);
    }
    room.take(THROUGH, bystanders);
    if (room.shortage() !== 0) this.makeRoom(instruction);
    this.settleUses(instruction);
  }

  /** A load costs what the memory operand would, so it pays if there is any further use. */
  private paysToLoad(value: ValueId, instruction: number): boolean {
    return !this.demands.ends(value) && this.nextUses?.useChance(value, instruction, this.block) !== 0;
  }

  /** A value that is loaded into a register that the instruction overwrites stays only through a move to another. */
  private paysToCopy(value: ValueId, instruction: number): boolean {
    if (this.demands.ends(value)) return true;
    const chance = this.nextUses?.useChance(value, instruction, this.block) ?? 0;
    return chance * this.context.reloadCost(value) > this.survey.machine.costs.move;
  }

  /** Refuses the optional needs of least worth until the rest fit. */
  private makeRoom(instruction: Instruction): void {
    const { demands, optional, seatOf } = this;
    const { room, used } = demands;
    const { liveness, machine } = this.survey;
    const { id, defs } = instruction;
    this.contenderCount = 0;
    for (let mask = this.seats.exit; mask !== 0; mask &= mask - 1) {
      const value = this.valueIn(firstSeat(mask));
      if (demands.uses(value)) continue;
      optional[value] = THROUGH;
      this.contend(value, this.worthOf(value, id));
    }
    for (let i = 0; i < demands.usedCount; i++)
      if (optional[used[i]] !== 0) this.contend(used[i], this.worthOf(used[i], id));
    for (let i = 0; i < defs.length; i++) {
      const def = defs[i];
      if (def.constraint !== "any" || !this.needsSeat(def)) continue;
      optional[def.value] = def.throughout ? THROUGH : AFTER;
      this.contend(def.value, liveness.dies[def.id] ? machine.costs.spill : this.worthOf(def.value, id));
    }
    for (let shortage = room.shortage(); shortage !== 0; shortage = room.shortage()) {
      const victim = this.cheapestFor(shortage, instruction);
      room.take(optional[victim], -1);
      optional[victim] = 0;
      if (seatOf[victim] !== NO_SEAT && !demands.uses(victim)) this.evict(victim, id);
    }
    for (let i = 0; i < defs.length; i++) {
      const def = defs[i];
      if (def.constraint === "any" && this.needsSeat(def) && optional[def.value] === 0) {
        this.context.operandFlags[def.id] = IN_MEMORY;
      }
    }
  }

  private contend(value: ValueId, worth: number): void {
    this.contenders[this.contenderCount] = value;
    this.worths[this.contenderCount++] = worth;
  }

  private cheapestFor(shortage: number, { id, name }: Instruction): ValueId {
    const { contenders, worths, optional } = this;
    const { input, machine, budget } = this.survey;
    let least = -1;
    for (let i = 0; i < this.contenderCount; i++) {
      if (optional[contenders[i]] & shortage && (least < 0 || worths[i] < worths[least])) least = i;
    }
    budget.charge(this.contenderCount);
    if (least >= 0) return contenders[least];
    const className = machine.classes[this.seating.registerClass].name;
    throw new Error(`${input.name}: instruction ${id} (${name}) needs too many ${className} registers`);
  }

  /** The cost that keeping the value in a register can be expected to save. */
  private worthOf(value: ValueId, instruction: number): number {
    const { nextUses, context, block } = this;
    if (nextUses === undefined) return 0;
    const chance = nextUses.useChance(value, instruction, block);
    const reload = chance * context.reloadCost(value);
    const weight = this.survey.weight[block.id];
    const store = this.wasReloaded(value) ? 0 : context.storeCost(value, weight) / weight;
    return store === 0 ? reload : reload + store * nextUses.lifelongChance(value, instruction, block, chance);
  }

  private wasReloaded(value: ValueId): boolean {
    const seat = this.seatOf[value];
    return seat !== NO_SEAT && (((this.seats.inherited | this.seats.defined) >> seat) & 1) === 0;
  }

  private settleUses({ id, uses }: Instruction): void {
    const { demands, seatOf, seats } = this;
    const { used } = demands;
    let refused = false;
    for (let i = 0; i < demands.usedCount; i++) {
      const value = used[i];
      if (this.optional[value] !== 0) demands.keep(value);
      const kept = demands.keeps(value);
      if (!kept) refused = true;
      if (seatOf[value] === NO_SEAT) continue;
      if (!demands.holds(value)) {
        this.evict(value, id);
        continue;
      }
      if (demands.reads(value)) seats.read |= seats.inherited & (1 << seatOf[value]);
      if (!kept) this.requireSlot(value);
      if (!kept || demands.ends(value)) this.unseat(value);
    }
    for (let i = 0; i < demands.usedCount; i++) {
      const value = used[i];
      if (seatOf[value] === NO_SEAT && demands.keeps(value) && !demands.ends(value)) this.seat(value);
    }
    if (refused) for (let i = 0; i < uses.length; i++) demands.flag(uses[i]);
  }

  private define({ defs }: Instruction): void {
    const { context } = this;
    const { classOf, isConstant, liveness } = this.survey;
    for (let i = 0; i < defs.length; i++) {
      const { value, id } = defs[i];
      if (classOf[value] !== this.seating.registerClass || isConstant[value]) continue;
      if (context.operandFlags[id] === IN_MEMORY) {
        context.bornInMemory.push(value);
        context.evictedWeight[value] = Infinity;
      } else if (!liveness.dies[id]) this.seats.defined |= 1 << this.seat(value);
    }
  }

  private needsSeat({ value, id }: Operand): boolean {
    return this.survey.classOf[value] === this.seating.registerClass && this.context.operandFlags[id] !== IN_MEMORY;
  }

  private evict(value: ValueId, instruction: number): void {
    this.context.evictions.add(instruction, value);
    this.seats.displaced |= this.seats.passing & (1 << this.seatOf[value]);
    this.requireSlot(value);
    this.unseat(value);
  }

  /** Whether an inherited value still needs its store is known only once the entry sets are trimmed. */
  private requireSlot(value: ValueId): void {
    const { seats, context, block } = this;
    if (this.wasReloaded(value) || this.survey.isConstant[value]) return;
    const bit = 1 << this.seatOf[value];
    if (seats.defined & bit) context.needs.add(value, block.id);
    else seats.spilled |= bit;
    context.evictedWeight[value] += this.survey.weight[block.id];
  }

  private valueIn(seat: number): ValueId {
    return this.seating.exitValues[this.firstCell + seat];
  }

  private seat(value: ValueId): number {
    const seat = firstSeat(~this.seats.exit);
    this.seats.exit |= 1 << seat;
    this.seating.exitValues[this.firstCell + seat] = value;
    this.seatOf[value] = seat;
    return seat;
  }

  private unseat(value: ValueId): void {
    const { seats } = this;
    const others = ~(1 << this.seatOf[value]);
    seats.exit &= others;
    seats.inherited &= others;
    seats.defined &= others;
    this.seatOf[value] = NO_SEAT;
  }
}
