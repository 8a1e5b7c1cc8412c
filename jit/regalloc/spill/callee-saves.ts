/**
 * Decides which callee-saved registers each block should use, before the function is allocated. Each costs a save and a
 * restore, so it must spare as much spill code as that (Lueh and Gross, "Call-Cost Directed Register Allocation",
 * 1997). They weigh each live range; we weigh each register, so that an allocator needs only masks.
 *
 * A value that cannot have a caller-saved register somewhere, at a call or under high pressure, costs a store and its
 * reloads. At each such place, the values are ranked by that cost over the frequency of all their places. The first
 * callee-saved register goes to the first value that has no other, the second to the next, and so on. A register's gain
 * is what those values then cost less.
 *
 * Saves are shrink-wrapped, so a register is paid for at each end of the function that restores it, and serves the
 * blocks that lead to no other end. For each register in turn, we choose the set of ends with the greatest net gain.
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
  NO_CLOBBER_SET,
  THROUGHOUT,
} from "../analysis/flat-function.ts";
import type { Liveness } from "../analysis/liveness.ts";
import {
  allRegisters,
  bitInClass,
  countRegisters,
  registersToSave,
  type UsableRegisters,
} from "../analysis/register-mask.ts";
import type { ValueId } from "../contract.ts";
import { calleeSaveCost } from "../cost.ts";
import { Ends } from "./function-ends.ts";

/**
 * The result of a call that lives across one more call takes the same memory traffic whether it is spilled or its
 * register is saved, and the save takes one move more. `least-cost` counts that move, and spills. `fewest-spills` does
 * not, and saves: that keeps a store and a reload off the result's dependency chain, which the cost model does not see.
 */
export type SaveGoal = "least-cost" | "fewest-spills";

/** The registers that are worth using. Every instruction can be allocated with those of its block. */
export function affordableRegisters(
  liveness: Liveness,
  machine: Machine,
  budget: Budget,
  goal: SaveGoal,
): UsableRegisters {
  const { fn } = liveness;
  const all = intArray(machine.classes.length);
  const estimates: SaveEstimate[] = [];
  let ends: Ends | undefined;
  for (let index = 0; index < all.length; index++) {
    all[index] = allRegisters(machine.classes[index]);
    const toSave = registersToSave(machine, index);
    if (toSave === 0 || !fn.classOf.includes(index) || isNegligible(fn, countRegisters(toSave))) continue;
    ends ??= new Ends(fn);
    estimates.push(new SaveEstimate(liveness, machine, budget, index, ends, goal));
  }
  const inBlock = new Array<Int32Array>(fn.blockCount).fill(all);
  if (ends === undefined) return { inBlock, anywhere: all };
  const inGroup = ends.groups.map(() => all.slice());
  for (const estimate of estimates) estimate.choose(inGroup);
  for (let block = 0; block < fn.blockCount; block++) inBlock[block] = inGroup[ends.groupOf[block]];
  return { inBlock, anywhere: all.map((_, index) => inGroup.reduce((mask, masks) => mask | masks[index], 0)) };
}

/**
 * Whether saving this many registers on entry is so little beside the function's own work that no estimate is needed.
 */
function isNegligible({ blockCount, frequency, firstInstruction }: FlatFunction, registers: number): boolean {
  let executed = 0;
  for (let block = 0; block < blockCount; block++)
    executed += frequency[block] * (firstInstruction[block + 1] - firstInstruction[block]);
  return 2 * registers * frequency[0] <= NEGLIGIBLE * executed;
}

/** A part of the executed instructions. */
const NEGLIGIBLE = 0.04;
/** Only this many of the values at one place are weighed, which keeps the work linear. */
const MOST_VALUES = 96;
/** Pressure counts as one place in each run of this many instructions, since a long block needs several reloads. */
const RUN_LENGTH = 4;
/** With fewer registers, every reload displaces another value, which the estimate does not see. */
const FEWEST_REGISTERS = 3;
/**
 * For the goal `fewest-spills`, the part of its price that a register must spare. The estimate is no finer than that.
 */
const NEAR_TIE = 0.85;

/** A place where more values are live than `room` registers without a price can hold. */
interface Shortage {
  /** The group of its block, and the frequency. */
  readonly group: number;
  readonly weight: number;
  readonly room: number;
  readonly values: ValueId[];
}

class SaveEstimate {
  private readonly fn: FlatFunction;
  /** The registers that need no save, or that the function's instructions name and so must save anyway. */
  private readonly unpriced: number;
  /** By group of blocks, the fewest other registers with which all operands fit. */
  private readonly required: Int32Array;
  private readonly shortages: Shortage[] = [];
  /** By value, the weight of its reads, of the fixed ones among them, and of the shortages that it is live at. */
  private readonly readWeight: Float64Array;
  private readonly fixedWeight: Float64Array;
  private readonly shortageWeight: Float64Array;
  private readonly live: SparseSet;

  constructor(
    private readonly liveness: Liveness,
    private readonly machine: Machine,
    private readonly budget: Budget,
    private readonly registerClass: number,
    private readonly ends: Ends,
    private readonly goal: SaveGoal,
  ) {
    const { fn } = liveness;
    this.fn = fn;
    this.required = intArray(ends.groups.length);
    this.readWeight = floatArray(fn.valueCount);
    this.fixedWeight = floatArray(fn.valueCount);
    this.shortageWeight = floatArray(fn.valueCount);
    this.live = new SparseSet(fn.valueCount);
    let named = 0;
    for (const masks of fn.clobberSets) named |= masks[registerClass] ?? 0;
    for (let operand = 0; operand < fn.operandCount; operand++)
      if (fn.operandFlags[operand] & FIXED) named |= bitInClass(fn.operandDetail[operand], registerClass);
    this.unpriced = allRegisters(machine.classes[registerClass]) & (named | ~registersToSave(machine, registerClass));
  }

  /** Fills in this class's mask for each group of blocks. */
  choose(inGroup: readonly Int32Array[]): void {
    const { fn, machine, ends, registerClass } = this;
    for (let id = 0; id < fn.instructionCount; id++) {
      const isPlain = fn.clobberSet[id] === NO_CLOBBER_SET && !(fn.instructionFlags[id] & FIXED);
      if (!isPlain || fn.firstUse[id + 1] - fn.firstUse[id] > FEWEST_REGISTERS) this.require(id);
    }
    for (let block = 0; block < fn.blockCount; block++) if (fn.frequency[block] > 0) this.visit(block);
    const priced = allRegisters(machine.classes[registerClass]) & ~this.unpriced;
    const price = calleeSaveCost(machine) * (this.goal === "fewest-spills" ? NEAR_TIE : 1);
    const gains = this.gains(countRegisters(priced));
    for (const masks of inGroup) masks[registerClass] = this.unpriced;
    const fewest = FEWEST_REGISTERS - countRegisters(this.unpriced);
    for (let rest = priced, count = 0; rest !== 0; rest &= rest - 1, count++) {
      for (let group = 0; group < inGroup.length; group++)
        if (count < Math.max(fewest, this.required[group])) gains[count][group] = Infinity;
      const restoring = ends.mostProfitable(gains[count], price);
      for (let group = 0; group < inGroup.length; group++)
        if ((ends.groups[group] & ~restoring) === 0) inGroup[group][registerClass] |= rest & -rest;
    }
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
    let peak: Shortage | undefined;
    let excess = 0;
    for (let id = fn.firstInstruction[block]; id < fn.firstInstruction[block + 1]; id++) {
      if (peak !== undefined && id % RUN_LENGTH === 0) {
        this.note(peak);
        peak = undefined;
        excess = 0;
      }
      if (Math.min(live.size, MOST_VALUES) - room > excess) {
        peak = this.shortage(block, room);
        excess = peak.values.length - room;
      }
      for (let use = firstUse[id]; use < firstDef[id]; use++) {
        const value = operandValue[use];
        if (classOf[value] !== registerClass) continue;
        if (!(operandFlags[use] & FRAME_STATE)) this.readWeight[value] += weight;
        if (operandFlags[use] & FIXED) this.fixedWeight[value] += weight;
        if (operandDies[use]) live.delete(value);
      }
      if (fn.clobberSet[id] !== NO_CLOBBER_SET) {
        const spared = countRegisters(this.unpriced & ~clobberMask(fn, id, registerClass));
        if (live.size > spared) this.note(this.shortage(block, spared));
      }
      let unused = 0;
      for (let def = firstDef[id]; def < firstUse[id + 1]; def++) {
        if (!operandDies[def]) this.add(operandValue[def]);
        else if (classOf[operandValue[def]] === registerClass && operandFlags[def] & FIXED) unused++;
      }
      // A parameter that is never read still arrives in a register.
      if (unused > 0 && live.size > room - unused) this.note(this.shortage(block, room - unused));
    }
    if (peak !== undefined) this.note(peak);
    this.budget.charge(start[block + 1] - start[block] + fn.firstInstruction[block + 1] - fn.firstInstruction[block]);
  }

  private add(value: ValueId): void {
    if (this.fn.classOf[value] === this.registerClass) this.live.add(value);
  }

  private shortage(block: number, room: number): Shortage {
    return {
      group: this.ends.groupOf[block],
      weight: this.fn.frequency[block],
      room,
      values: this.live.members.slice(0, MOST_VALUES),
    };
  }

  private note(shortage: Shortage): void {
    const { weight, values } = shortage;
    this.shortages.push(shortage);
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
    const group = this.ends.groupOf[fn.blockOf[id]];
    this.required[group] = Math.max(this.required[group], Math.max(read, written) - countRegisters(available));
  }

  /** By the number of callee-saved registers in use and by group of blocks, the cost that one more would spare. */
  private gains(count: number): Float64Array[] {
    const { fn, shortages, shortageWeight } = this;
    const urgency = floatArray(fn.valueCount);
    for (let value = 0; value < fn.valueCount; value++) {
      if (shortageWeight[value] > 0) urgency[value] = this.costOf(value, shortageWeight[value]) / shortageWeight[value];
    }
    for (let i = 0; i < shortages.length; i++) {
      const { weight, room, values } = shortages[i];
      rankFirst(values, room + count, urgency);
      for (let rank = 0; rank < room; rank++) shortageWeight[values[rank]] -= weight;
    }
    const gains: Float64Array[] = [];
    for (let extra = 0; extra < count; extra++) gains.push(this.grantRegister(extra));
    return gains;
  }

  /** Gives one more register to the next value at each place, and by group of blocks the cost that this spares. */
  private grantRegister(extra: number): Float64Array {
    const { shortages, shortageWeight } = this;
    const gain = floatArray(this.ends.groups.length);
    for (let i = 0; i < shortages.length; i++) {
      const { group, weight, room, values } = shortages[i];
      if (room + extra >= values.length) continue;
      const value = values[room + extra];
      const cost = this.costOf(value, shortageWeight[value]);
      shortageWeight[value] -= weight;
      gain[group] += cost - this.costOf(value, shortageWeight[value]);
    }
    return gain;
  }

  /** What a value that lacks a register this often costs more than it would in a callee-saved one. */
  private costOf(value: ValueId, short: number): number {
    const { fn } = this;
    const { spill, reload, move } = this.machine.costs;
    const reads = Math.min(short, this.readWeight[value]);
    // A fixed use takes a move from a callee-saved register, which a reload would have made unnecessary.
    const moves = reads <= 0 ? 0 : (reads * this.fixedWeight[value]) / this.readWeight[value];
    if (fn.isConstant[value]) return move * (reads - moves);
    const stores = Math.min(short, fn.frequency[definingBlockOf(fn, value)]);
    const def = fn.definition[value];
    const arrivesFixed = def >= 0 && (fn.operandFlags[def] & FIXED) !== 0;
    const movesIn = arrivesFixed && (fn.definedAt[value] === 0 || this.goal === "least-cost") ? stores : 0;
    return spill * stores + reload * reads - move * (moves + movesIn);
  }
}

/** Puts the `count` most urgent values first, in that order. The rest of the list becomes meaningless. */
function rankFirst(values: ValueId[], count: number, urgency: Float64Array): void {
  for (let i = 1; i < values.length; i++) {
    const value = values[i];
    let at = Math.min(i, count);
    for (; at > 0 && urgency[values[at - 1]] < urgency[value]; at--) values[at] = values[at - 1];
    values[at] = value;
  }
}
