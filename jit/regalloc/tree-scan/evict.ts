/**
 * The spiller's walk over instructions, for one class: Belady's rule on each block, in reverse postorder. It keeps the
 * set of values in registers, and where an instruction needs more than there are, it evicts those whose registers are
 * worth least: the furthest next use, weighed by the cost of the reload and of a store that is not yet paid for.
 *
 * Entry sets are generous here. A value that was let in for nothing is the first victim, so it harms no other, and
 * trim.ts takes it out again with hindsight.
 */

import type { BasicBlock, Instruction, Operand, ValueId } from "../contract.ts";
import { clobberedBy, registerBit } from "../shared/register-mask.ts";
import { chooseEntrySet } from "./entry-set.ts";
import { weightOf } from "./frequency.ts";
import type { NextUses } from "./next-use.ts";
import { EVICTED, IN_MEMORY } from "./plan.ts";
import { AFTER, BEFORE, Room, THROUGH, TIED } from "./room.ts";
import {
  ABSENT,
  type BlockSummary,
  DEFINED,
  DISPLACED,
  EXPIRES,
  INHERITED,
  PASSES,
  READ,
  RELOADED,
  type SpillContext,
  UNTOUCHED,
} from "./spill-context.ts";

/** What the uses of one instruction ask of a value. Each `_LATE` is its neighbor shifted left by one. */
const MUST = 1;
const MUST_LATE = 2;
const MAY = 4;
const MAY_LATE = 8;
const STATE = 16;
const STATE_LATE = 32;
/** A fixed or tied use has a register for it that other reads can share. */
const PLACED = 64;
/** A fixed use has it in a register that the instruction leaves intact. */
const SHELTERED = 128;
const SHELTERED_LATE = 256;
const DYING = 512;
/** Outcomes: it has a register when ordinary uses are read, and when late ones are. */
const HELD = 1024;
const HELD_LATE = 2048;

/** Operands that could do without a register compete for one only up to this number, to bound the choice. */
const MAX_CONTENDERS = 64;

export class Evictor {
  private readonly context: SpillContext;
  private readonly registerClass: number;
  private readonly registerCount: number;
  /** Undefined if there is never a victim to choose. */
  private readonly nextUses: NextUses | undefined;
  private readonly room = new Room();
  private readonly residents: ValueId[] = [];
  /** By value. */
  private readonly origin: Uint8Array;
  private readonly entryIndex: Int32Array;
  private readonly asks: Uint16Array;
  private readonly scratch: Float64Array;
  /** By value, the part of its need at this instruction that may be refused. */
  private readonly optional: Uint8Array;
  /** The first `usedCount` are the values that this instruction uses. */
  private readonly used: ValueId[] = [];
  private usedCount = 0;
  private readonly contenders: ValueId[] = [];
  private readonly worths: number[] = [];
  private summary: BlockSummary;
  private weight = 0;

  constructor(context: SpillContext, registerClass: number, nextUses: NextUses | undefined) {
    const valueCount = context.input.values.length;
    this.context = context;
    this.registerClass = registerClass;
    this.registerCount = context.machine.classes[registerClass].registers.length;
    this.nextUses = nextUses;
    this.origin = new Uint8Array(valueCount);
    this.entryIndex = new Int32Array(valueCount);
    this.asks = new Uint16Array(valueCount);
    this.scratch = new Float64Array(valueCount);
    this.optional = new Uint8Array(valueCount);
    this.summary = context.summaries[0];
  }

  walk(block: BasicBlock): void {
    const { context, origin, residents } = this;
    const summary = context.summaries[block.id];
    this.summary = summary;
    this.weight = weightOf(block);
    this.nextUses?.enter(block);
    chooseEntrySet(context, block, this.registerClass, this.nextUses, this.scratch, residents);
    for (const value of residents) {
      origin[value] = UNTOUCHED;
      this.entryIndex[value] = summary.entry.push(value) - 1;
      summary.fates.push(PASSES);
    }
    let work = residents.length;
    for (const instruction of block.instructions) {
      this.step(instruction);
      work += 1 + instruction.uses.length;
    }
    for (let value = residents.pop(); value !== undefined; value = residents.pop()) {
      summary.exit.push(value);
      summary.exitOrigins.push(origin[value]);
      origin[value] = ABSENT;
    }
    context.budget.charge(work);
  }

  private step(instruction: Instruction): void {
    const { room, used, asks, origin } = this;
    this.collectDemands(instruction);
    let bystanders = this.residents.length;
    let undecided = false;
    for (let i = 0; i < this.usedCount; i++) {
      const value = used[i];
      const ask = asks[value];
      if (origin[value] !== ABSENT) bystanders--;
      if (ask & (MUST | MUST_LATE)) this.grant(value, (ask & MUST_LATE) !== 0);
      if (ask & (MAY | MAY_LATE)) undecided = true;
    }
    if (undecided) for (let i = 0; i < this.usedCount; i++) this.spareMemoryOperand(used[i]);
    let contenders = 0;
    for (let i = 0; i < this.usedCount; i++) contenders += this.offerRegister(used[i], instruction, contenders);
    room.take(THROUGH, bystanders);
    if (room.shortage() !== 0) this.makeRoom(instruction);
    this.finishUses(instruction);
    this.finishDefinitions(instruction);
  }

  /** Fills `used` and `asks`, and opens `room` with the definitions taken out. */
  private collectDemands(instruction: Instruction): void {
    const { room, asks, registerClass, context } = this;
    const { classOf, liveness, operandFlags } = context;
    const { uses, defs } = instruction;
    const clobbers = clobberedBy(instruction, registerClass);
    let fixedBefore = 0;
    let fixedAfter = 0;
    room.clear();
    this.usedCount = 0;
    for (let i = 0; i < defs.length; i++) {
      const def = defs[i];
      if (classOf[def.value] !== registerClass) continue;
      if (context.input.values[def.value].constant) operandFlags[def.id] = IN_MEMORY;
      else if (def.register >= 0) {
        fixedAfter |= registerBit(def.register);
        if (def.throughout) fixedBefore |= registerBit(def.register);
      } else if (def.tiedTo >= 0) {
        room.take(TIED, 1);
        this.ask(uses[def.tiedTo].value, PLACED);
      } else if (i >= MAX_CONTENDERS && def.constraint === "any") operandFlags[def.id] = IN_MEMORY;
      else room.take(def.throughout ? THROUGH : AFTER, 1);
    }
    const overwritten = fixedAfter | clobbers;
    for (let i = 0; i < uses.length; i++) {
      const use = uses[i];
      const { value } = use;
      if (classOf[value] !== registerClass) continue;
      const dying = liveness.dies[use.id] ? DYING : 0;
      const late = use.throughout ? 1 : 0;
      if (use.frameState) {
        if (dying) this.ask(value, DYING | (STATE << late));
        continue;
      }
      this.nextUses?.pass(value, use.id);
      this.ask(value, dying | ((use.constraint === "any" ? MAY : MUST) << late));
      if (use.register < 0) continue;
      const bit = registerBit(use.register);
      fixedBefore |= bit;
      if (late) fixedAfter |= bit;
      asks[value] |= (bit & overwritten) !== 0 ? PLACED : PLACED | (SHELTERED << late);
    }
    room.supply(this.registerCount, fixedBefore, fixedAfter, clobbers);
  }

  private ask(value: ValueId, ask: number): void {
    if (this.asks[value] === 0) this.used[this.usedCount++] = value;
    this.asks[value] |= ask;
  }

  /** What it takes, beyond what the value has been granted, to hold it until the reads or to the end. */
  private needOf(value: ValueId, late: boolean): number {
    const ask = this.asks[value];
    if (ask & HELD_LATE) return 0;
    if (!late) return ask & (PLACED | HELD) ? 0 : BEFORE;
    if (ask & SHELTERED_LATE) return 0;
    if (ask & SHELTERED) return AFTER;
    return (ask & (PLACED | HELD)) === HELD ? THROUGH & ~BEFORE : THROUGH;
  }

  private grant(value: ValueId, late: boolean): void {
    this.room.take(this.needOf(value, late), 1);
    this.asks[value] |= late ? HELD | HELD_LATE : HELD;
  }

  /** An operand that may be in a slot is the nearest use of all, so it keeps a register unless others must have it. */
  private spareMemoryOperand(value: ValueId): void {
    const ask = this.asks[value];
    if ((ask & (MAY | MAY_LATE)) === 0) return;
    if (this.origin[value] === ABSENT && (ask & HELD) === 0 && !this.context.input.values[value].constant) return;
    const late = (ask & MAY_LATE) !== 0;
    const need = this.needOf(value, late);
    this.room.take(need, 1);
    const fits = this.room.shortage() === 0;
    this.room.take(need, -1);
    if (fits) this.grant(value, late);
  }

  /** Claims, subject to `makeRoom`, what keeps a used value in a register as long as it lives. Gives 1 for a load. */
  private offerRegister(value: ValueId, instruction: Instruction, loads: number): number {
    const ask = this.asks[value];
    const load = this.origin[value] === ABSENT && (ask & HELD) === 0;
    this.optional[value] = 0;
    // A load costs what the memory operand would, so it pays if there is any further use.
    if (load && (ask & DYING || loads >= MAX_CONTENDERS || this.nextUses?.useChance(value, instruction.id) === 0))
      return 0;
    const late = (ask & DYING) === 0 || (ask & (STATE_LATE | MAY_LATE)) !== 0;
    this.optional[value] = this.needOf(value, late);
    this.room.take(this.optional[value], 1);
    if (this.optional[value] === 0) this.asks[value] |= late ? HELD | HELD_LATE : HELD;
    return load ? 1 : 0;
  }

  /** Refuses the optional needs of least worth until the rest fit. */
  private makeRoom(instruction: Instruction): void {
    const { room, asks, optional, contenders, worths, residents, context } = this;
    const { id, defs } = instruction;
    let count = 0;
    for (let i = 0; i < residents.length; i++) {
      if (asks[residents[i]] !== 0) continue;
      optional[residents[i]] = THROUGH;
      contenders[count++] = residents[i];
    }
    for (let i = 0; i < this.usedCount; i++) if (optional[this.used[i]] !== 0) contenders[count++] = this.used[i];
    for (let i = 0; i < count; i++) worths[i] = this.worthOf(contenders[i], id);
    const firstDefinition = count;
    for (const def of defs) {
      if (!this.isOptionalDefinition(def)) continue;
      optional[def.value] = def.throughout ? THROUGH : AFTER;
      worths[count] = context.liveness.dies[def.id] ? context.machine.costs.spill : this.worthOf(def.value, id);
      contenders[count++] = def.value;
    }
    for (let shortage = room.shortage(); shortage !== 0; shortage = room.shortage()) {
      let least = -1;
      for (let i = 0; i < count; i++) {
        if (optional[contenders[i]] & shortage && (least < 0 || worths[i] < worths[least])) least = i;
      }
      if (least < 0) {
        const { name } = context.machine.classes[this.registerClass];
        throw new Error(
          `${context.input.name}: instruction ${id} (${instruction.name}) needs too many ${name} registers`,
        );
      }
      const victim = contenders[least];
      room.take(optional[victim], -1);
      optional[victim] = 0;
      if (least < firstDefinition && asks[victim] === 0) this.evict(victim, id);
      context.budget.charge(count);
    }
    if (count === firstDefinition) return;
    for (const def of defs) {
      if (this.isOptionalDefinition(def) && optional[def.value] === 0) context.operandFlags[def.id] = IN_MEMORY;
    }
  }

  private isOptionalDefinition({ constraint, value, id }: Operand): boolean {
    return constraint === "any" && this.context.classOf[value] === this.registerClass && !this.context.operandFlags[id];
  }

  /** The cost that keeping the value in a register can be expected to save. */
  private worthOf(value: ValueId, instruction: number): number {
    const { nextUses, context, weight } = this;
    if (nextUses === undefined) return 0;
    const reload = context.reloadCost(value) * nextUses.useChance(value, instruction);
    const store = this.origin[value] === RELOADED ? 0 : context.storeCost(value, weight) / weight;
    return store === 0 ? reload : reload + store * nextUses.survivalChance(value, instruction);
  }

  private evict(value: ValueId, instruction: number): void {
    this.context.evictions.add(instruction, value);
    this.requireSlot(value);
    this.release(value, DISPLACED);
  }

  private requireSlot(value: ValueId): void {
    if (this.origin[value] === RELOADED || this.context.input.values[value].constant) return;
    this.summary.spilled.push(value);
    this.context.evictedWeight[value] += this.weight;
  }

  private release(value: ValueId, fate: number): void {
    const { residents } = this;
    if (this.origin[value] === UNTOUCHED) this.summary.fates[this.entryIndex[value]] = fate;
    this.origin[value] = ABSENT;
    residents[residents.indexOf(value)] = residents[residents.length - 1];
    residents.pop();
  }

  private finishUses(instruction: Instruction): void {
    const { asks, origin, used } = this;
    let refused = false;
    for (let i = 0; i < this.usedCount; i++) {
      const value = used[i];
      const wantsLate = (asks[value] & DYING) === 0 || (asks[value] & (STATE_LATE | MAY_LATE)) !== 0;
      if (this.optional[value] !== 0) asks[value] |= wantsLate ? HELD | HELD_LATE : HELD;
      const ask = asks[value];
      const served = (ask & (wantsLate ? HELD_LATE : HELD)) !== 0;
      refused ||= !served;
      if ((ask & HELD) === 0) {
        if (origin[value] !== ABSENT) this.evict(value, instruction.id);
        continue;
      }
      if (origin[value] === ABSENT) {
        origin[value] = RELOADED;
        this.residents.push(value);
      } else if (origin[value] === UNTOUCHED && ask & (MUST | MUST_LATE | MAY | MAY_LATE)) {
        origin[value] = INHERITED;
        this.summary.fates[this.entryIndex[value]] = READ;
      }
      if (!served) this.requireSlot(value);
      if (!served || ask & DYING) this.release(value, EXPIRES);
    }
    if (refused) for (const use of instruction.uses) if (asks[use.value] !== 0) this.flagUse(use);
    for (let i = 0; i < this.usedCount; i++) asks[used[i]] = 0;
  }

  private flagUse({ id, value, constraint, throughout }: Operand): void {
    const ask = this.asks[value];
    if (ask & HELD_LATE) return;
    const inMemory = constraint === "any" && (throughout || (ask & HELD) === 0);
    this.context.operandFlags[id] = (inMemory ? IN_MEMORY : 0) | (ask & DYING ? 0 : EVICTED);
  }

  private finishDefinitions({ defs }: Instruction): void {
    const { classOf, liveness, operandFlags, input, bornInMemory } = this.context;
    for (let i = 0; i < defs.length; i++) {
      const { value, id } = defs[i];
      if (classOf[value] !== this.registerClass) continue;
      if (operandFlags[id] === IN_MEMORY) {
        if (input.values[value].constant) continue;
        bornInMemory.push(value);
        this.context.evictedWeight[value] = Infinity;
      } else if (!liveness.dies[id]) {
        this.origin[value] = DEFINED;
        this.residents.push(value);
      }
    }
  }
}
