/** One pass of the inner loop over the blocks. */

import { classOfRegister, FIRST_SLOT, type Location, MAX_CLASSES, NOWHERE } from "../../../machine/location.ts";
import { minBy, sumOf } from "../../../support/collections.ts";
import { fixedRegisters } from "../../analysis/fixed-operands.ts";
import type { Liveness } from "../../analysis/liveness.ts";
import { bitInClass, firstRegister, registerBit, registersIn } from "../../analysis/register-mask.ts";
import type { BasicBlock, Instruction, Operand, ValueId } from "../../contract.ts";
import { SPILLED } from "../../spill/complete-assignment.ts";
import type { AllocationContext } from "../allocation-context.ts";
import type { Preferences } from "../scan-family/preferences.ts";

export interface PassContext extends AllocationContext {
  readonly order: readonly BasicBlock[];
  /** By value, the registers whose pre-allocated operands and clobbers it overlaps. */
  readonly forbidden: Int32Array;
  /** By value, the cost of the spill and fill moves that splitting it would add. */
  readonly costs: Float64Array;
  /** By value, 1 once a failure has split it. Only this is kept from one pass to the next. */
  readonly split: Uint8Array;
  readonly preferences: Preferences;
}

const NO_VALUE: ValueId = -1;

/** Rogers's test, in the form that knows the order within a block. It looks only at the two definitions. */
export function liveAtTheSameTime(liveness: Liveness, a: ValueId, b: ValueId): boolean {
  const { definedAt, isPhi } = liveness;
  if (definedAt[a] === definedAt[b] && isPhi[a] === isPhi[b]) return true;
  return isLiveAtDefinition(liveness, a, b) || isLiveAtDefinition(liveness, b, a);
}

function isLiveAtDefinition(liveness: Liveness, value: ValueId, defined: ValueId): boolean {
  const at = liveness.definedAt[defined];
  return liveness.isPhi[defined] ? liveness.isLiveIn(liveness.blockAt(at), value) : liveness.isLiveAfter(value, at);
}

export class Pass {
  /** By value. */
  readonly registers: Int32Array;
  failures = 0;
  overlapQueries = 0;
  /** By register, the value that is in it now, and those that will be in it later in the scan. */
  private readonly active = new Int32Array(FIRST_SLOT).fill(NO_VALUE);
  private readonly futureActive: (Set<ValueId> | undefined)[] = new Array(FIRST_SLOT).fill(undefined);
  /** By class, the registers that have an active value. */
  private readonly occupied = new Int32Array(MAX_CLASSES);
  /** By value, the number of unvisited blocks that define it or have it live in. */
  private readonly blocksLeft: Int32Array;
  /** By value, the last instruction so far that needs it in a register, where splitting it would free nothing. */
  private readonly neededAt: Int32Array;
  /** The id of the current instruction, or -1 between blocks. */
  private instruction = -1;

  constructor(private readonly context: PassContext) {
    const { liveness, order, budget } = context;
    const { length } = liveness.input.values;
    this.registers = new Int32Array(length).fill(SPILLED);
    this.neededAt = new Int32Array(length).fill(-2);
    this.blocksLeft = new Int32Array(length).fill(1);
    for (const block of order) for (const value of liveness.liveIn(block)) this.blocksLeft[value]++;
    context.preferences.forget();
    for (const block of order) {
      this.enter(block);
      for (const instruction of block.instructions) {
        budget.charge(1 + instruction.uses.length + instruction.defs.length);
        this.visit(instruction);
      }
      this.instruction = -1;
      if (block.successors.length === 1) this.reservePhis(block.successors[0]);
    }
  }

  private enter(block: BasicBlock): void {
    const { liveness, budget } = this.context;
    for (let index = 0; index < MAX_CLASSES; index++) {
      for (let rest = this.occupied[index]; rest !== 0; rest &= rest - 1) {
        const value = this.active[firstRegister(index, rest)];
        if (!liveness.isLiveIn(block, value)) this.expire(value);
      }
    }
    const liveIn = liveness.liveIn(block);
    budget.charge(2 * liveIn.length + block.phis.length);
    for (let i = 0; i < liveIn.length; i++) this.start(liveIn[i]);
    for (const { value } of block.phis) if (liveness.isUsed(value)) this.start(value);
  }

  private visit({ id, uses, defs }: Instruction): void {
    const { dies } = this.context.liveness;
    this.instruction = id;
    for (const use of uses) if (use.constraint === "register") this.neededAt[use.value] = id;
    this.makeRoom(uses);
    for (const use of uses) if (dies[use.id]) this.expire(use.value);
    // A value that lives on may be split now that it has been read.
    for (const use of uses) this.neededAt[use.value] = -2;
    for (const def of defs) if (this.needsRegister(def)) this.neededAt[def.value] = id;
    for (const def of defs) this.start(def.value);
    this.makeRoom(defs);
    for (const def of defs) if (dies[def.id]) this.expire(def.value);
  }

  /** A phi shares a register with the moves that end its predecessors, so the first of those reserves it. */
  private reservePhis({ phis }: BasicBlock): void {
    const { liveness, split, budget } = this.context;
    budget.charge(phis.length);
    for (const { value } of phis) {
      if (!liveness.isUsed(value) || split[value] || this.registers[value] !== SPILLED) continue;
      if (this.allocate(value)) this.reserve(value);
    }
  }

  private start(value: ValueId): void {
    this.blocksLeft[value]--;
    if (this.context.split[value] || (this.registers[value] === SPILLED && !this.allocate(value))) return;
    const register = this.registers[value];
    if (this.active[register] === value) return;
    this.futureActive[register]?.delete(value);
    this.active[register] = value;
    this.occupied[classOfRegister(register)] |= registerBit(register);
  }

  /** Frees the value's register, or pauses the value if the scan will meet it again. */
  private expire(value: ValueId): void {
    if (this.deactivate(value) && this.blocksLeft[value] > 0) this.reserve(value);
  }

  private deactivate(value: ValueId): boolean {
    const register = this.registers[value];
    if (register === SPILLED || this.active[register] !== value) return false;
    this.active[register] = NO_VALUE;
    this.occupied[classOfRegister(register)] &= ~registerBit(register);
    return true;
  }

  private reserve(value: ValueId): void {
    const register = this.registers[value];
    this.futureActive[register] = (this.futureActive[register] ?? new Set<ValueId>()).add(value);
  }

  /** Tells whether the value got a register. */
  private allocate(value: ValueId): boolean {
    const { liveness, classOf, registersOf, forbidden, preferences } = this.context;
    const allowed = registersOf(value) & ~forbidden[value];
    // A phi that is being reserved is not live yet, so it may follow an active value.
    const isLive = this.instruction >= 0 || this.blocksLeft[value] === 0 || !liveness.isPhi[value];
    let untried = isLive ? allowed & ~this.occupied[classOf(value)] : allowed;
    let register = preferences.choose(value, untried);
    while (register !== NOWHERE && this.conflicts(value, register, isLive).length > 0) {
      untried &= ~registerBit(register);
      register = preferences.choose(value, untried);
    }
    if (register === NOWHERE) register = this.repair(value, allowed, isLive);
    if (register === NOWHERE) return false;
    this.registers[value] = register;
    preferences.note(value, register);
    return true;
  }

  /** The active and future-active values of the register that are live at the same time as `value`. */
  private conflicts(value: ValueId, register: Location, isLive: boolean): ValueId[] {
    const conflicts: ValueId[] = [];
    const holder = this.active[register];
    if (holder !== NO_VALUE && (isLive || this.overlap(value, holder))) conflicts.push(holder);
    for (const other of this.futureActive[register] ?? []) if (this.overlap(value, other)) conflicts.push(other);
    return conflicts;
  }

  private overlap(a: ValueId, b: ValueId): boolean {
    this.overlapQueries++;
    this.context.budget.charge(1);
    return liveAtTheSameTime(this.context.liveness, a, b);
  }

  /**
   * Splits the conflicting values in the register where they cost least and gives that register, or splits the value
   * itself.
   */
  private repair(value: ValueId, allowed: number, isLive: boolean): Location {
    const { classOf, registersOf, costs } = this.context;
    const needsRoom = this.neededAt[value] === this.instruction && this.occupied[classOf(value)] === registersOf(value);
    const best = minBy(
      registersIn(classOf(value), allowed).map((register) => ({
        register,
        victims: this.conflicts(value, register, isLive),
      })),
      ({ victims }) => sumOf(victims, (victim) => this.costOf(victim)),
      needsRoom ? Infinity : costs[value],
    );
    for (const victim of best?.victims ?? [value]) this.splitValue(victim);
    return best?.register ?? NOWHERE;
  }

  /**
   * Makes sure that there is a register for the fill before each use, or the spill after each definition, of a split
   * value.
   */
  private makeRoom(operands: readonly Operand[]): void {
    const { classOf, registersOf, split } = this.context;
    const claimed: { readonly value: ValueId; readonly register: Location }[] = [];
    for (const operand of operands) {
      const { value } = operand;
      if (!split[value] || !this.needsRegister(operand) || claimed.some((it) => it.value === value)) continue;
      const registerClass = classOf(value);
      let open = registersOf(value) & ~fixedRegisters(operands, registerClass);
      for (const { register } of claimed) open &= ~bitInClass(register, registerClass);
      let register = firstRegister(registerClass, open & ~this.occupied[registerClass]);
      if (register === NOWHERE) {
        register = minBy(registersIn(registerClass, open), (it) => this.costOf(this.active[it])) ?? NOWHERE;
        if (register === NOWHERE) continue;
        this.splitValue(this.active[register]);
      }
      claimed.push({ value, register });
    }
  }

  private needsRegister({ constraint, value }: Operand): boolean {
    if (this.context.isConstant(value) && this.context.liveness.definedAt[value] === this.instruction) return false;
    return constraint === "register" || constraint === "tied";
  }

  private costOf(victim: ValueId): number {
    return this.neededAt[victim] === this.instruction ? Infinity : this.context.costs[victim];
  }

  private splitValue(value: ValueId): void {
    this.failures++;
    this.context.budget.charge(1);
    this.context.split[value] = 1;
    if (this.registers[value] === SPILLED) return;
    this.deactivate(value);
    this.futureActive[this.registers[value]]?.delete(value);
    this.registers[value] = SPILLED;
  }
}
