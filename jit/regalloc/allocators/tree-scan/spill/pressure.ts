/**
 * Finds the register classes whose pressure exceeds their registers, and where. It errs toward high pressure: every
 * definition and fixed use counts as one more register.
 */

import { byteArray, floatArray, intArray } from "../../../../support/int-array.ts";
import { clobberMask, FIXED, NO_CLOBBER_SET, THROUGHOUT } from "../../../analysis/flat-function.ts";
import { countRegisters, registerBit } from "../../../analysis/register-mask.ts";
import { type Context, isConstrained, registerCount } from "../context.ts";

/** A hazard is the negative logarithm of a value's chance to keep its register across an instruction. */
const CERTAIN_HAZARD = 5;
/**
 * Only the instructions that raise the pressure to the peak of their block have this one. The evictions that make room
 * there mostly do for the rest of the block too.
 */
const PEAK_HAZARD = 0.3;

/** A class that may not fit. */
export interface Excess {
  readonly registerClass: number;
  /** By instruction id. */
  readonly hazards: Float64Array;
  /** False if the class overflows only where no register survives, so that there is never a victim to choose. */
  hasChoice: boolean;
}

export class Pressure {
  readonly excesses: Excess[] = [];
  /** By block id, 1 if any of its instructions `isConstrained`. */
  readonly hasConstraints: Uint8Array;
  /**
   * By class, the number of registers in the block at hand, and how many are left; negative where values outnumber
   * them.
   */
  private readonly counts: Int32Array;
  private readonly spare: Int32Array;
  /** By class, the least that `spare` has been after an instruction of this block, and those that brought it there. */
  private readonly least: Int32Array;
  private readonly peaks: number[][] = [];
  /** By value, one more than the id of the instruction at which it last died. */
  private readonly diedAt: Int32Array;

  constructor(private readonly context: Context) {
    const { fn, liveness, registers, budget } = context;
    const { firstInstruction, firstPhi } = fn;
    this.hasConstraints = byteArray(fn.blockCount);
    this.counts = registers.inBlock[0].map(countRegisters);
    this.spare = intArray(this.counts.length);
    this.least = intArray(this.counts.length);
    for (let index = 0; index < this.counts.length; index++) this.peaks.push([]);
    this.diedAt = intArray(fn.valueCount);
    // No block has fewer than the entry.
    const fewest = Math.min(...this.counts);
    for (let id = 0; id < fn.instructionCount; id++) if (isConstrained(fn, id)) this.hasConstraints[fn.blockOf[id]] = 1;
    for (let block = 0; block < fn.blockCount; block++) {
      const defined = firstPhi[block + 1] - firstPhi[block] + firstInstruction[block + 1] - firstInstruction[block];
      const most = liveness.liveInSets.sizeOf(block) + defined;
      if (most <= fewest && !this.hasConstraints[block]) continue;
      this.measure(block);
      budget.charge(most);
    }
  }

  private measure(block: number): void {
    const { spare, counts } = this;
    const { fn, liveness } = this.context;
    const { classOf, firstPhi, phiValue } = fn;
    const { start, items } = liveness.liveInSets;
    for (let index = 0; index < spare.length; index++)
      spare[index] = counts[index] = registerCount(this.context, block, index);
    for (let i = start[block], end = start[block + 1]; i < end; i++) spare[classOf[items[i]]]--;
    for (let phi = firstPhi[block]; phi < firstPhi[block + 1]; phi++) {
      if (liveness.isUsed(phiValue[phi])) spare[classOf[phiValue[phi]]]--;
    }
    for (let index = 0; index < spare.length; index++)
      if (spare[index] < 0) this.exceed(index, fn.firstInstruction[block], 0, true);
    for (let id = fn.firstInstruction[block]; id < fn.firstInstruction[block + 1]; id++) this.step(id);
    for (let index = 0; index < spare.length; index++) if (this.least[index] < 0) this.chargePeaks(index);
  }

  private noteRise(registerClass: number, id: number): void {
    const { spare, least, peaks } = this;
    if (spare[registerClass] > least[registerClass]) return;
    if (spare[registerClass] < least[registerClass]) peaks[registerClass] = [];
    least[registerClass] = spare[registerClass];
    peaks[registerClass].push(id);
  }

  private chargePeaks(registerClass: number): void {
    const ids = this.peaks[registerClass];
    for (let i = 0; i < ids.length; i++) this.exceed(registerClass, ids[i], PEAK_HAZARD, true);
    this.least[registerClass] = 0;
  }

  private step(id: number): void {
    const { spare, diedAt } = this;
    const { fn, liveness } = this.context;
    const { classOf, operandValue } = fn;
    const { operandDies } = liveness;
    const firstDef = fn.firstDef[id];
    const end = fn.firstUse[id + 1];
    const resultClass = firstDef < end ? classOf[operandValue[firstDef]] : 0;
    const spareBefore = spare[resultClass];
    for (let def = firstDef; def < end; def++) this.take(classOf[operandValue[def]], id, 1);
    if (fn.instructionFlags[id] & FIXED) {
      this.takeForFixedUses(id, 1);
      this.takeForFixedUses(id, -1);
    }
    for (let operand = fn.firstUse[id]; operand < end; operand++) {
      if (!operandDies[operand] || diedAt[operandValue[operand]] === id + 1) continue;
      diedAt[operandValue[operand]] = id + 1;
      spare[classOf[operandValue[operand]]]++;
    }
    if (spare[resultClass] < Math.min(0, spareBefore)) this.noteRise(resultClass, id);
    if (fn.clobberSet[id] === NO_CLOBBER_SET) return;
    for (let index = 0; index < spare.length; index++)
      if (clobberMask(fn, id, index) !== 0) this.checkClobbers(index, id);
  }

  /** A negative `count` gives back. */
  private take(registerClass: number, id: number, count: number): void {
    this.spare[registerClass] -= count;
    if (this.spare[registerClass] < 0) this.exceed(registerClass, id, 0, true);
  }

  private takeForFixedUses(id: number, count: number): void {
    const { firstUse, firstDef, operandFlags, operandValue, classOf } = this.context.fn;
    for (let use = firstUse[id]; use < firstDef[id]; use++) {
      if (operandFlags[use] & FIXED) this.take(classOf[operandValue[use]], id, count);
    }
  }

  /** `spare` is as after the instruction. */
  private checkClobbers(index: number, id: number): void {
    const { fn, liveness, registers } = this.context;
    const { operandDies } = liveness;
    let spared = registers.inBlock[fn.blockOf[id]][index] & ~clobberMask(fn, id, index);
    let across = this.counts[index] - this.spare[index];
    for (let operand = fn.firstUse[id]; operand < fn.firstUse[id + 1]; operand++) {
      if (fn.classOf[fn.operandValue[operand]] !== index) continue;
      const flags = fn.operandFlags[operand];
      const isDef = operand >= fn.firstDef[id];
      if (flags & FIXED) spared &= ~registerBit(fn.operandDetail[operand]);
      if (flags & THROUGHOUT && (isDef || operandDies[operand])) across++;
      if (isDef && !operandDies[operand]) across--;
    }
    const room = countRegisters(spared);
    if (across > room) this.exceed(index, id, room === 0 ? CERTAIN_HAZARD : Math.log(across / room), room > 0);
  }

  private exceed(registerClass: number, id: number, hazard: number, hasChoice: boolean): void {
    const { excesses } = this;
    let i = 0;
    while (i < excesses.length && excesses[i].registerClass !== registerClass) i++;
    if (i === excesses.length) {
      excesses.push({ registerClass, hazards: floatArray(this.context.fn.instructionCount), hasChoice });
    }
    excesses[i].hazards[id] += hazard;
    if (hasChoice) excesses[i].hasChoice = true;
  }
}
