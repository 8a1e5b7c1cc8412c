/**
 * Straight-line code as a sequence of reads and writes, for one register class. An instruction is up to three steps:
 * it reads, it clobbers, which leaves fewer registers, and it writes.
 *
 * An operand that accepts a slot is taken to need a register too, while there are enough. Beyond that, and in a frame
 * state, it is no reference and only keeps its value alive.
 */

import { lastInstructionId } from "../../analysis/liveness.ts";
import { CLOBBER, positionOf, READ, WRITE } from "../../analysis/positions.ts";
import { allRegisters, clobberedBy, countRegisters } from "../../analysis/register-mask.ts";
import type { BasicBlock, Instruction, Operand, ValueId } from "../../contract.ts";
import type { AllocationContext } from "../allocation-context.ts";

export interface Step {
  readonly position: number;
  /** How many values can be in registers. */
  readonly capacity: number;
  /** The values that are read or written need a register at this step. No value is listed twice. */
  readonly reads: readonly ValueId[];
  readonly writes: readonly ValueId[];
  /** The values that are dead after it. */
  readonly ends: readonly ValueId[];
}

export interface Sequence {
  readonly steps: readonly Step[];
  readonly storeCost: number;
  loadCost(value: ValueId): number;
}

/**
 * A live segment: a value is in a register from one step to another, inclusive. -1 is the entry, and the number of
 * steps the exit.
 */
export interface Segment {
  readonly value: ValueId;
  readonly from: number;
  readonly to: number;
}

/** Each of the blocks must lead to the next. */
export function sequenceOf(context: AllocationContext, blocks: readonly BasicBlock[], registerClass: number): Sequence {
  const { liveness, machine, budget, classOf, isConstant, loadCost } = context;
  const inClass = (value: ValueId): boolean => classOf(value) === registerClass;
  const registers = allRegisters(machine.classes[registerClass]);
  const count = countRegisters(registers);
  const steps: Step[] = [];
  const add = (position: number, capacity: number, reads: ValueId[], writes: ValueId[], ends: ValueId[]): void => {
    if (capacity === count && reads.length + writes.length + ends.length === 0) return;
    steps.push({ position, capacity, reads, writes, ends });
  };
  const dying = (operands: readonly Operand[]): ValueId[] => valuesOf(operands.filter(({ id }) => liveness.dies[id]));

  const addInstruction = (instruction: Instruction): void => {
    const { id } = instruction;
    budget.charge(1 + instruction.uses.length + instruction.defs.length);
    const uses = instruction.uses.filter(({ value }) => inClass(value));
    // A constant is rematerialized by the load for its first use.
    const defs = instruction.defs.filter(({ value }) => inClass(value) && !isConstant(value));
    const late = valuesOf(uses.filter((use) => use.throughout && needsRegister(use)));
    const early = valuesOf(defs.filter((def) => def.throughout && needsRegister(def)));
    const ordinary = defs.filter((def) => !def.throughout);
    const held = [...late, ...early];
    const reads = pinned(uses, count - early.length);
    const results = pinned(ordinary, count - held.length);
    // A tied result starts as a copy of its input, so it cannot take the register of another operand.
    const sources = ordinary.filter(({ tiedTo }) => tiedTo >= 0).map(({ tiedTo }) => instruction.uses[tiedTo].value);
    const spared = countRegisters(registers & ~clobberedBy(instruction, registerClass));
    const others =
      sources.length === 0 || spared < count
        ? []
        : reads.filter((value) => !sources.includes(value) && !held.includes(value));
    const kept = [...held, ...others.slice(0, Math.max(0, count - held.length - results.length))];
    const outlasts = (value: ValueId): boolean =>
      kept.includes(value) || uses.some((use) => use.value === value && use.throughout);
    const ends = dying(uses);
    const endsAtRead = ends.filter((value) => !outlasts(value));
    add(positionOf(id, READ), count, reads, early, endsAtRead);
    if (spared < count) add(positionOf(id, CLOBBER), Math.max(spared, held.length), held, [], []);
    add(positionOf(id, WRITE), count, kept, results, [...ends.filter(outlasts), ...dying(defs)]);
  };

  blocks.forEach((block, index) => {
    for (const instruction of block.instructions) addInstruction(instruction);
    if (index + 1 === blocks.length) return;
    const liveOut = liveness.liveOut(block);
    budget.charge(liveOut.length);
    const leaving = [...liveOut].filter((value) => inClass(value) && !liveness.isLiveIn(blocks[index + 1], value));
    add(positionOf(lastInstructionId(block), WRITE), count, [], [], leaving);
  });
  return { steps, storeCost: machine.costs.spill, loadCost };
}

function needsRegister({ constraint }: Operand): boolean {
  return constraint !== "any";
}

function valuesOf(operands: readonly Operand[]): ValueId[] {
  return [...new Set(operands.map(({ value }) => value))];
}

/** The values that need a register, and then, while there is room, those that would accept a slot. */
function pinned(operands: readonly Operand[], room: number): ValueId[] {
  const values = valuesOf(operands.filter(needsRegister));
  for (const { value, frameState, throughout } of operands) {
    if (values.length < room && !frameState && !throughout && !values.includes(value)) values.push(value);
  }
  return values;
}
