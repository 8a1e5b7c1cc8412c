/**
 * From an allocator's idea of which value has which register to a full allocation under all constraints.
 *
 * One walk over the blocks follows what the registers really hold. The assignment is met exactly on entry to each
 * join, and lazily in between: a value is loaded when an operand needs it, and moved or stored when something else
 * needs its register. A block with one predecessor goes on from that block's registers. So a move that the assignment
 * implies never runs more often than where it was implied, and often not at all; a register that is borrowed or
 * clobbered is restored only if it is read again; and no register need be reserved. Afterwards each value's stores
 * are replaced by one colder store if there is such a place, and slots are shared.
 */

import { isRegister, type Location, NOWHERE } from "../../machine/location.ts";
import type { Machine } from "../../machine/machine.ts";
import type { Budget } from "../../support/budget.ts";
import {
  type FlatFunction,
  isJoin,
  isPhiOf,
  joinAfter,
  lastInstructionOf,
  phiInputOf,
} from "../analysis/flat-function.ts";
import type { Liveness } from "../analysis/liveness.ts";
import { registerBit } from "../analysis/register-mask.ts";
import type { Allocation, ValueId } from "../contract.ts";
import { AllocationBuilder } from "../resolve/allocation-builder.ts";
import { type Completion, OperandFitter } from "./completion/operand-fitter.ts";
import { SPILLED, type SplitAssignment, sharedRegisterError, verifyAssignment } from "./completion/plan.ts";
import { EMPTY, RegisterFile, type Snapshot } from "./completion/register-file.ts";
import { type PendingTransfer, SpillCode, type StorePlacement } from "./completion/spill-code.ts";

export { SPILLED, type SplitAssignment, type StorePlacement };

export interface CompletionOptions {
  /**
   * Whether a spilled value may stay in a spare register until something else needs it or a join comes; true by
   * default. Without it, each definition of a spilled value is stored and each use is loaded.
   */
  readonly linger?: boolean;
  /** For a local allocator: no register holds a value on entry to a block, whatever the assignment says there. */
  readonly emptyBorders?: boolean;
  /** For an allocator that places stores itself. By default they become one if a colder place dominates them. */
  readonly stores?: StorePlacement;
  /**
   * By block id and class, the mask of the registers that spill code and repairs may borrow; by default all. @internal
   */
  readonly registers?: readonly ArrayLike<number>[];
  /** For `Allocation.notes`. */
  readonly notes?: readonly string[];
}

/**
 * `registers` has, by value, one register of its class or `SPILLED`. Values that are live at the same time must
 * differ. Clobbers and the constraints of operands need not be heeded, though heeding them saves moves.
 */
export function completeAssignment(
  liveness: Liveness,
  machine: Machine,
  budget: Budget,
  registers: ArrayLike<Location>,
  options?: CompletionOptions,
): Allocation {
  verifyAssignment(liveness, machine, budget, registers);
  return completeSplitAssignment(liveness, machine, budget, (value) => registers[value], options);
}

/** The same for an allocator that splits live ranges, so that a value's place depends on the instruction. */
export function completeSplitAssignment(
  liveness: Liveness,
  machine: Machine,
  budget: Budget,
  assignment: SplitAssignment,
  options: CompletionOptions = {},
): Allocation {
  // Destructuring the parameter would put the internal option into the shipped declaration.
  const { linger = true, emptyBorders = false, stores, registers, notes } = options;
  const builder = new AllocationBuilder(liveness.input, machine, budget);
  builder.usable = registers;
  const file = new RegisterFile(liveness.fn);
  const spillCode = new SpillCode(builder, liveness);
  new BlockWalk({ builder, liveness, assignment, file, spillCode, linger }, emptyBorders).run();
  spillCode.flush(stores);
  return builder.finishFlat(notes);
}

class BlockWalk {
  private readonly fn: FlatFunction;
  /** The registers that the join in question expects. */
  private readonly expected: RegisterFile;

  constructor(
    private readonly context: Completion,
    private readonly emptyBorders: boolean,
  ) {
    this.fn = context.liveness.fn;
    this.expected = new RegisterFile(this.fn);
  }

  run(): void {
    const { fn } = this;
    const { builder, file, spillCode, linger } = this.context;
    const { start, items: successors } = fn.successors;
    const fitter = new OperandFitter(this.context);
    for (let block = 0; block < fn.blockCount; block++) {
      this.enter(block);
      for (let id = fn.firstInstruction[block]; id < fn.firstInstruction[block + 1]; id++) {
        builder.budget.charge(1 + fn.firstUse[id + 1] - fn.firstUse[id]);
        if (!linger) this.evictSpilled(block, id);
        fitter.fit(id);
      }
      const join = joinAfter(fn, block);
      if (join >= 0) this.leaveForJoin(block, join);
      else if (start[block] < start[block + 1]) {
        const exit = file.snapshot();
        for (let edge = start[block]; edge < start[block + 1]; edge++) spillCode.entries[successors[edge]] = exit;
      }
    }
  }

  private enter(block: number): void {
    const { fn } = this;
    const { builder, file, spillCode, liveness } = this.context;
    const { liveInSets } = liveness;
    const entry = spillCode.entries[block] ?? [];
    builder.budget.charge(entry.length >> 1);
    file.restore(entry);
    if (!isJoin(fn, block)) {
      for (let i = 0; i < entry.length; i += 2) if (!liveInSets.has(block, entry[i + 1])) file.clear(entry[i]);
      if (this.emptyBorders) this.evictSpilled(block, fn.firstInstruction[block], () => SPILLED);
      return;
    }
    for (let i = liveInSets.start[block]; i < liveInSets.start[block + 1]; i++) {
      if (file.registersOf[liveInSets.items[i]] === 0) spillCode.noteStored(liveInSets.items[i], block);
    }
    for (let phi = fn.firstPhi[block]; phi < fn.firstPhi[block + 1]; phi++) {
      const value = fn.phiValue[phi];
      spillCode.definedIn[value] = file.find(value);
      if (file.registersOf[value] === 0) spillCode.noteStored(value, block);
    }
  }

  private evictSpilled(block: number, before: number, assignment = this.context.assignment): void {
    const { file, spillCode } = this.context;
    const held = file.snapshot();
    for (let i = 0; i < held.length; i += 2) {
      if (assignment(held[i + 1], before) !== SPILLED) continue;
      spillCode.store(held[i + 1], held[i], block, before);
      file.clear(held[i]);
    }
  }

  private planEntry(join: number): Snapshot {
    if (this.emptyBorders) return [];
    const { builder, liveness, assignment } = this.context;
    const { fn, expected } = this;
    const { start, items } = liveness.liveInSets;
    const first = fn.firstInstruction[join];
    const place = (value: ValueId): void => {
      const register = assignment(value, first);
      if (register === SPILLED) return;
      if (expected.holder[register] !== EMPTY) {
        throw sharedRegisterError(builder, register, expected.holder[register], value, first);
      }
      expected.put(register, value);
    };
    builder.budget.charge(start[join + 1] - start[join] + fn.firstPhi[join + 1] - fn.firstPhi[join]);
    expected.restore([]);
    for (let i = start[join]; i < start[join + 1]; i++) place(items[i]);
    for (let phi = fn.firstPhi[join]; phi < fn.firstPhi[join + 1]; phi++)
      if (liveness.isUsed(fn.phiValue[phi])) place(fn.phiValue[phi]);
    return expected.snapshot();
  }

  private leaveForJoin(block: number, join: number): void {
    const { builder, file, spillCode, liveness } = this.context;
    const { fn, expected } = this;
    const entry = spillCode.entries[join] ?? this.planEntry(join);
    spillCode.entries[join] = entry;
    expected.restore(entry);
    const jump = lastInstructionOf(fn, block);
    const held = file.snapshot();
    builder.budget.charge(((entry.length + held.length) >> 1) + fn.firstPhi[join + 1] - fn.firstPhi[join]);
    for (let i = 0; i < held.length; i += 2) {
      const value = held[i + 1];
      if (expected.registersOf[value] === 0 && liveness.liveInSets.has(join, value))
        spillCode.store(value, held[i], block, jump);
    }

    const transfers: PendingTransfer[] = [];
    for (let i = 0; i < entry.length; i += 2)
      if (!isPhiOf(fn, entry[i + 1], join)) this.carry(block, entry[i + 1], entry[i], transfers);
    for (let phi = fn.firstPhi[join]; phi < fn.firstPhi[join + 1]; phi++) {
      const value = fn.phiValue[phi];
      if (!liveness.isUsed(value)) continue;
      const input = phiInputOf(fn, phi, block);
      const register = expected.find(value);
      if (register !== NOWHERE) this.carry(block, input, register, transfers);
      else transfers.push(spillCode.toPhiSlot(input, this.sourceOf(block, input), value, block));
    }
    spillCode.copy(jump, transfers, expected.occupied);
  }

  private carry(block: number, value: ValueId, to: Location, transfers: PendingTransfer[]): void {
    if ((this.context.file.registersOf[value] & registerBit(to)) !== 0) return;
    transfers.push({ value, from: this.sourceOf(block, value), to });
  }

  private sourceOf(block: number, value: ValueId): Location {
    const register = this.context.file.find(value);
    return isRegister(register) ? register : this.context.spillCode.fetch(value, block);
  }
}
