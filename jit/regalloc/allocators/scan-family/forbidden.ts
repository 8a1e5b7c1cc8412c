import { classOfRegister, FIRST_SLOT, MAX_CLASSES, NOWHERE } from "../../../machine/location.ts";
import { firstRegister, registerBit } from "../../analysis/register-mask.ts";
import type { Operand, ValueId } from "../../contract.ts";
import type { AllocationContext } from "../allocation-context.ts";

/**
 * By value, the mask of the registers that are clobbered or fixed for an operand while it is live. The interference
 * graph has these masks too, but a scan must not need that graph. Here a counter advances whenever an instruction takes
 * a register. A value is forbidden the registers that were taken after it became live in the block.
 */
export function forbiddenRegisters({ input, liveness, budget }: AllocationContext): Int32Array {
  const { blocks, values } = input;
  const { dies } = liveness;
  const forbidden = new Int32Array(values.length);
  const liveSince = new Int32Array(values.length);
  const takenAt = new Int32Array(FIRST_SLOT);
  const takenInBlock = new Int32Array(MAX_CLASSES);
  let clock = 0;

  const take = (registerClass: number, mask: number): void => {
    takenInBlock[registerClass] |= mask;
    for (let rest = mask; rest !== 0; rest &= rest - 1) takenAt[firstRegister(registerClass, rest)] = ++clock;
  };
  const takeFixed = ({ register }: Operand): void => {
    if (register !== NOWHERE) take(classOfRegister(register), registerBit(register));
  };
  const close = (value: ValueId): void => {
    if (liveSince[value] === clock) return;
    const { registerClass } = values[value];
    for (let rest = takenInBlock[registerClass] & ~forbidden[value]; rest !== 0; rest &= rest - 1) {
      if (takenAt[firstRegister(registerClass, rest)] > liveSince[value]) forbidden[value] |= rest & -rest;
    }
  };

  for (const block of blocks) {
    const liveIn = liveness.liveIn(block);
    const liveOut = liveness.liveOut(block);
    budget.charge(liveIn.length + liveOut.length + block.instructions.length);
    takenInBlock.fill(0);
    for (let i = 0; i < liveIn.length; i++) liveSince[liveIn[i]] = clock;
    for (const { value } of block.phis) liveSince[value] = clock;
    for (const { uses, defs, clobbers } of block.instructions) {
      // A fixed use is a move, so a value that dies there is gone before the register is taken.
      for (const use of uses) if (dies[use.id] && use.register !== NOWHERE) close(use.value);
      for (const use of uses) takeFixed(use);
      for (const def of defs) if (def.throughout) takeFixed(def);
      for (const def of defs) if (def.throughout) liveSince[def.value] = clock;
      for (const use of uses) if (dies[use.id] && use.register === NOWHERE) close(use.value);
      for (let index = 0; index < clobbers.length; index++) take(index, clobbers[index] | 0);
      for (const def of defs) if (!def.throughout) takeFixed(def);
      for (const def of defs) if (!def.throughout) liveSince[def.value] = clock;
      for (const use of uses) if (dies[use.id] && use.throughout && use.register === NOWHERE) close(use.value);
    }
    for (let i = 0; i < liveOut.length; i++) close(liveOut[i]);
  }
  return forbidden;
}
