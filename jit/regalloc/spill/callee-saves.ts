/**
 * Decides how many callee-saved registers a function should use, before it is allocated. Each costs a save and a restore
 * on every call of the function, so it must spare more spill code than that (Lueh and Gross, "Call-Cost Directed
 * Register Allocation", 1997). They weigh each live range; we weigh each register, so that an allocator needs only a mask.
 *
 * A value that cannot have a caller-saved register somewhere, at a call or under high pressure, costs a store and its
 * reloads. That cost is spread over those places by their frequency. At each place, the first callee-saved register
 * then spares the share of the most expensive value without a register, the second that of the next, and so on.
 */

import type { Machine } from "../../machine/machine.ts";
import type { Budget } from "../../support/budget.ts";
import { floatArray, intArray } from "../../support/int-array.ts";
import { SparseSet } from "../../support/sparse-set.ts";
import {
  ANY,
  clobberMask,
  definingBlockOf,
  FIXED,
  type FlatFunction,
  FRAME_STATE,
  fixedRegisterOf,
  NO_CLOBBER_SET,
  THROUGHOUT,
} from "../analysis/flat-function.ts";
import type { Liveness } from "../analysis/liveness.ts";
import { allRegisters, bitInClass, countRegisters, registersToSave } from "../analysis/register-mask.ts";
import type { ValueId } from "../contract.ts";
import { calleeSaveCost } from "../cost.ts";

/** By class, the mask of the registers that are worth using. Every instruction can be allocated with them. */
export function affordableRegisters(liveness: Liveness, machine: Machine, budget: Budget): Int32Array {
  const { classOf } = liveness.fn;
  const registers = intArray(machine.classes.length);
  for (let index = 0; index < registers.length; index++) {
    registers[index] = allRegisters(machine.classes[index]);
    if (registersToSave(machine, index) === 0 || !classOf.includes(index)) continue;
    registers[index] = new SaveEstimate(liveness, machine, budget, index).choose();
  }
  return registers;
}

/** Only this many of the values at one place are weighed, which keeps the work linear. */
const MOST_VALUES = 96;
/** Pressure counts as one place in each run of this many instructions, since a long block needs several reloads. */
const RUN_LENGTH = 4;
/** With fewer registers, every reload displaces another value, which the estimate does not see. */
const FEWEST_REGISTERS = 3;

/** A place where more values are live than `room` registers without a price can hold. */
interface Shortage {
  readonly weight: number;
  readonly room: number;
  readonly values: readonly ValueId[];
}

class SaveEstimate {
  private readonly fn: FlatFunction;
  /** The registers that need no save, or that the function's instructions name and so must save anyway. */
  private readonly unpriced: number;
  /** The fewest other registers with which all operands fit. */
  private required = 0;
  private readonly shortages: Shortage[] = [];
  /** By value, the weight of its reads and of the shortages that it is live at. */
  private readonly readWeight: Float64Array;
  private readonly shortageWeight: Float64Array;
  private readonly live: SparseSet;

  constructor(
    private readonly liveness: Liveness,
    private readonly machine: Machine,
    private readonly budget: Budget,
    private readonly registerClass: number,
  ) {
    const { fn } = liveness;
    this.fn = fn;
    this.readWeight = floatArray(fn.valueCount);
    this.shortageWeight = floatArray(fn.valueCount);
    this.live = new SparseSet(fn.valueCount);
    let named = 0;
    for (const masks of fn.clobberSets) named |= masks[registerClass] ?? 0;
    for (let operand = 0; operand < fn.operandCount; operand++)
      named |= bitInClass(fixedRegisterOf(fn, operand), registerClass);
    this.unpriced = allRegisters(machine.classes[registerClass]) & (named | ~registersToSave(machine, registerClass));
  }

  choose(): number {
    const { fn, machine } = this;
    for (let id = 0; id < fn.instructionCount; id++) this.require(id);
    for (let block = 0; block < fn.blockCount; block++) if (fn.frequency[block] > 0) this.visit(block);
    const priced = allRegisters(machine.classes[this.registerClass]) & ~this.unpriced;
    const price = fn.frequency[0] * calleeSaveCost(machine);
    const gains = this.gains(countRegisters(priced), price);
    let registers = this.unpriced;
    for (let rest = priced, count = 0; rest !== 0; rest &= rest - 1, count++) {
      if (count < this.required || countRegisters(registers) < FEWEST_REGISTERS || price === 0 || gains[count] > price)
        registers |= rest & -rest;
    }
    return registers;
  }

  private visit(block: number): void {
    const { fn, live, liveness, registerClass } = this;
    const { firstUse, firstDef, operandValue, operandFlags, classOf } = fn;
    const { operandDies } = liveness;
    const { start, items } = liveness.liveInSets;
    const weight = fn.frequency[block];
    const room = countRegisters(this.unpriced);
    live.clear();
    for (let i = start[block]; i < start[block + 1]; i++) this.add(items[i]);
    for (let phi = fn.firstPhi[block]; phi < fn.firstPhi[block + 1]; phi++)
      if (liveness.isUsed(fn.phiValue[phi])) this.add(fn.phiValue[phi]);
    let peak: ValueId[] | undefined;
    for (let id = fn.firstInstruction[block]; id < fn.firstInstruction[block + 1]; id++) {
      if (peak !== undefined && id % RUN_LENGTH === 0) {
        this.note(weight, room, peak);
        peak = undefined;
      }
      if (Math.min(live.size, MOST_VALUES) > (peak?.length ?? room)) peak = live.members.slice(0, MOST_VALUES);
      for (let use = firstUse[id]; use < firstDef[id]; use++) {
        const value = operandValue[use];
        if (classOf[value] !== registerClass) continue;
        if (!(operandFlags[use] & FRAME_STATE)) this.readWeight[value] += weight;
        if (operandDies[use]) live.delete(value);
      }
      if (fn.clobberSet[id] !== NO_CLOBBER_SET) {
        const spared = countRegisters(this.unpriced & ~clobberMask(fn, id, registerClass));
        if (live.size > spared) this.note(weight, spared, live.members.slice(0, MOST_VALUES));
      }
      for (let def = firstDef[id]; def < firstUse[id + 1]; def++) {
        if (!operandDies[def]) this.add(operandValue[def]);
      }
    }
    if (peak !== undefined) this.note(weight, room, peak);
    this.budget.charge(start[block + 1] - start[block] + fn.firstInstruction[block + 1] - fn.firstInstruction[block]);
  }

  private add(value: ValueId): void {
    if (this.fn.classOf[value] === this.registerClass) this.live.add(value);
  }

  private note(weight: number, room: number, values: readonly ValueId[]): void {
    this.shortages.push({ weight, room, values });
    for (let i = 0; i < values.length; i++) this.shortageWeight[values[i]] += weight;
    this.budget.charge(values.length);
  }

  /** Counts as if no two operands could share a register, unless one is an ordinary use and the other a result. */
  private require(id: number): void {
    const { fn, registerClass } = this;
    let available = this.unpriced & ~clobberMask(fn, id, registerClass);
    let read = 0;
    let written = 0;
    for (let operand = fn.firstUse[id]; operand < fn.firstUse[id + 1]; operand++) {
      const flags = fn.operandFlags[operand];
      if (flags & ANY || fn.classOf[fn.operandValue[operand]] !== registerClass) continue;
      if (flags & FIXED) available &= ~bitInClass(fn.operandDetail[operand], registerClass);
      else if (flags & THROUGHOUT) {
        read++;
        written++;
      } else if (operand < fn.firstDef[id]) read++;
      else written++;
    }
    this.required = Math.max(this.required, Math.max(read, written) - countRegisters(available));
  }

  /** By the number of callee-saved registers in use, the cost that one more would spare. It stops once all exceed `price`. */
  private gains(count: number, price: number): Float64Array {
    const { fn, shortageWeight, readWeight } = this;
    const { spill, reload, move } = this.machine.costs;
    const gains = floatArray(count);
    for (const { weight, room, values } of this.shortages) {
      if (gains[count - 1] > price) break;
      const shares = floatArray(values.length);
      for (let i = 0; i < values.length; i++) {
        const value = values[i];
        const short = shortageWeight[value];
        const reads = Math.min(short, readWeight[value]);
        const stores = Math.min(short, fn.frequency[definingBlockOf(fn, value)]);
        const cost = fn.isConstant[value] ? move * reads : spill * stores + reload * reads;
        shares[i] = cost / short;
      }
      shares.sort();
      for (let i = 0; i < count && room + i < values.length; i++)
        gains[i] += weight * shares[values.length - 1 - room - i];
    }
    return gains;
  }
}
