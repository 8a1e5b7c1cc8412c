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
import { intArray } from "../../support/int-array.ts";
import { firstInstructionId, type Liveness, lastInstructionId } from "../analysis/liveness.ts";
import { registerBit } from "../analysis/register-mask.ts";
import type { Allocation, BasicBlock, ValueId } from "../contract.ts";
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
  { linger = true, emptyBorders = false, stores, notes }: CompletionOptions = {},
): Allocation {
  const builder = new AllocationBuilder(liveness.input, machine, budget);
  const file = new RegisterFile(liveness.input.values);
  const spillCode = new SpillCode(builder, liveness);
  new BlockWalk({ builder, liveness, assignment, file, spillCode, linger }, emptyBorders).run();
  spillCode.flush(stores);
  return builder.finish(notes);
}

class BlockWalk {
  private readonly context: Completion;
  /** The registers that the join in question expects. */
  private readonly expected: RegisterFile;
  /** By block id, the index of its edge among those into its successor, if that is a join. */
  private readonly edgeIndex: Int32Array;

  constructor(
    context: Completion,
    private readonly emptyBorders: boolean,
  ) {
    const { blocks, values } = context.builder.input;
    this.context = context;
    this.expected = new RegisterFile(values);
    this.edgeIndex = intArray(blocks.length);
    for (const { predecessors } of blocks) {
      if (predecessors.length > 1) for (let i = 0; i < predecessors.length; i++) this.edgeIndex[predecessors[i].id] = i;
    }
  }

  run(): void {
    const { builder, file, spillCode, linger } = this.context;
    const fitter = new OperandFitter(this.context);
    for (const block of builder.input.blocks) {
      this.enter(block);
      for (const instruction of block.instructions) {
        builder.budget.charge(1 + instruction.uses.length + instruction.defs.length);
        if (!linger) this.evictSpilled(block, instruction.id);
        fitter.fit(block, instruction);
      }
      const { successors } = block;
      if (successors.length === 1 && successors[0].predecessors.length > 1) this.leaveForJoin(block, successors[0]);
      else if (successors.length > 0) {
        const exit = file.snapshot();
        for (const successor of successors) spillCode.entries[successor.id] = exit;
      }
    }
  }

  private enter(block: BasicBlock): void {
    const { builder, file, spillCode, liveness } = this.context;
    const entry = spillCode.entries[block.id] ?? [];
    builder.budget.charge(entry.length >> 1);
    file.restore(entry);
    if (block.predecessors.length === 1) {
      for (let i = 0; i < entry.length; i += 2) if (!liveness.isLiveIn(block, entry[i + 1])) file.clear(entry[i]);
      if (this.emptyBorders) this.evictSpilled(block, firstInstructionId(block), () => SPILLED);
      return;
    }
    for (const value of liveness.liveIn(block)) if (file.registersOf[value] === 0) spillCode.noteStored(value, block);
    for (const { value } of block.phis) {
      spillCode.definedIn[value] = file.find(value);
      if (file.registersOf[value] === 0) spillCode.noteStored(value, block);
    }
  }

  private evictSpilled(block: BasicBlock, before: number, assignment = this.context.assignment): void {
    const { file, spillCode } = this.context;
    const held = file.snapshot();
    for (let i = 0; i < held.length; i += 2) {
      if (assignment(held[i + 1], before) !== SPILLED) continue;
      spillCode.store(held[i + 1], held[i], block, before);
      file.clear(held[i]);
    }
  }

  private planEntry(join: BasicBlock): Snapshot {
    if (this.emptyBorders) return [];
    const { builder, liveness, assignment } = this.context;
    const { expected } = this;
    const first = firstInstructionId(join);
    const place = (value: ValueId): void => {
      const register = assignment(value, first);
      if (register === SPILLED) return;
      if (expected.holder[register] !== EMPTY) {
        throw sharedRegisterError(builder, register, expected.holder[register], value, first);
      }
      expected.put(register, value);
    };
    const liveIn = liveness.liveIn(join);
    builder.budget.charge(liveIn.length + join.phis.length);
    expected.restore([]);
    for (let i = 0; i < liveIn.length; i++) place(liveIn[i]);
    for (const { value } of join.phis) if (liveness.isUsed(value)) place(value);
    return expected.snapshot();
  }

  private leaveForJoin(block: BasicBlock, join: BasicBlock): void {
    const { builder, file, spillCode, liveness } = this.context;
    const { expected } = this;
    const entry = spillCode.entries[join.id] ?? this.planEntry(join);
    spillCode.entries[join.id] = entry;
    expected.restore(entry);
    const jump = lastInstructionId(block);
    const held = file.snapshot();
    builder.budget.charge(((entry.length + held.length) >> 1) + join.phis.length);
    for (let i = 0; i < held.length; i += 2) {
      const value = held[i + 1];
      if (expected.registersOf[value] === 0 && liveness.isLiveIn(join, value))
        spillCode.store(value, held[i], block, jump);
    }

    const transfers: PendingTransfer[] = [];
    const first = firstInstructionId(join);
    for (let i = 0; i < entry.length; i += 2) {
      const value = entry[i + 1];
      const isOwnPhi = liveness.isPhi[value] === 1 && liveness.definedAt[value] === first;
      if (!isOwnPhi) this.carry(block, value, entry[i], transfers);
    }
    for (const { value, inputs } of join.phis) {
      if (!liveness.isUsed(value)) continue;
      const input = inputs[this.edgeIndex[block.id]];
      const register = expected.find(value);
      if (register !== NOWHERE) this.carry(block, input, register, transfers);
      else transfers.push(spillCode.toPhiSlot(input, this.sourceOf(block, input), value, block));
    }
    spillCode.copy(jump, transfers, expected.occupied);
  }

  private carry(block: BasicBlock, value: ValueId, to: Location, transfers: PendingTransfer[]): void {
    if ((this.context.file.registersOf[value] & registerBit(to)) !== 0) return;
    transfers.push({ value, from: this.sourceOf(block, value), to });
  }

  private sourceOf(block: BasicBlock, value: ValueId): Location {
    const register = this.context.file.find(value);
    return isRegister(register) ? register : this.context.spillCode.fetch(value, block);
  }
}
