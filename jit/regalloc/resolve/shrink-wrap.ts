/**
 * Shrink-wrapping: places the saves of callee-saved registers so that a path which does not need them, such as the base
 * case of a recursion, runs none. The idea is Chow's ("Minimizing Register Usage Penalty at Procedure Calls", 1988).
 *
 * We move only the saves. An end of the function restores the registers that are written on some path to it, and a
 * register is saved in the first block from which every path leads to such an end:
 *
 *   b0: branch b1, b2
 *   b1: return 1                       neither saves nor restores rbx
 *   b2: save rbx; rbx = ...; call ...
 *       restore rbx; return
 *
 * So a path saves a register at most once and never in a loop, and all edges into a join agree on what is saved.
 * The places follow from an allocation alone, so all allocators get them.
 */

import type { Location } from "../../machine/location.ts";
import type { Machine } from "../../machine/machine.ts";
import { intArray } from "../../support/int-array.ts";
import { EMPTY_LIST } from "../../support/lists.ts";
import { clobberMask, type FlatFunction, isJoin, predecessorOf } from "../analysis/flat-function.ts";
import { byFlatOperand } from "../analysis/flat-input.ts";
import { spreadBackward, spreadForward } from "../analysis/mask-flow.ts";
import { allRegisters, bitInClass, registersIn } from "../analysis/register-mask.ts";
import type { Allocation } from "../contract.ts";

export interface CalleeSaves {
  /** The callee-saved registers that the function uses or destroys. Those that the entry block saves come first. */
  readonly registers: readonly Location[];
  /** By block id, those that it saves before its first move. */
  readonly savedBy: readonly (readonly Location[])[];
  /** By block id, those that are saved while it runs. A return or a deoptimization exit there restores them. */
  readonly savedIn: readonly (readonly Location[])[];
}

export function placeCalleeSaves(fn: FlatFunction, machine: Machine, allocation: Allocation): CalleeSaves {
  const registers: Location[] = [];
  const savedBy = new Array<readonly Location[]>(fn.blockCount).fill(EMPTY_LIST);
  for (const [index, registerClass] of machine.classes.entries()) {
    const calleeSaved = allRegisters(registerClass) & ~registerClass.callerSaved;
    if (calleeSaved === 0) continue;
    const saved = savedMasks(fn, usedMasks(fn, allocation, index, calleeSaved));
    let all = 0;
    for (let block = 0; block < fn.blockCount; block++) {
      if (isJoin(fn, block)) continue;
      const added = block === 0 ? saved[0] : saved[block] & ~saved[predecessorOf(fn, block)];
      if (added !== 0) savedBy[block] = savedBy[block].concat(registersIn(index, added));
      all |= added;
    }
    registers.push(...registersIn(index, all & ~saved[0]));
  }
  return { registers: savedBy[0].concat(registers), savedBy, savedIn: accumulate(fn, savedBy) };
}

/** By block id, those among `calleeSaved` that it names or destroys. */
function usedMasks(fn: FlatFunction, allocation: Allocation, registerClass: number, calleeSaved: number): Int32Array {
  const { blockOf, firstUse } = fn;
  const locations = byFlatOperand(fn, allocation.locations);
  const used = intArray(fn.blockCount);
  for (let id = 0; id < fn.instructionCount; id++) {
    let mask = clobberMask(fn, id, registerClass);
    for (let operand = firstUse[id]; operand < firstUse[id + 1]; operand++)
      mask |= bitInClass(locations[operand], registerClass);
    used[blockOf[id]] |= mask & calleeSaved;
  }
  for (const { before, to } of allocation.moves) used[blockOf[before]] |= bitInClass(to, registerClass) & calleeSaved;
  return used;
}

/** By block id, the registers that are saved while it runs. It overwrites `used`. */
function savedMasks(fn: FlatFunction, used: Int32Array): Int32Array {
  spreadForward(fn, used);
  const all = used.reduce((mask, own) => mask | own, 0);
  const unsaved = intArray(fn.blockCount);
  for (let block = 0; block < fn.blockCount; block++)
    if (fn.successors.sizeOf(block) === 0) unsaved[block] = ~used[block];
  spreadBackward(fn, unsaved);
  return unsaved.map((mask) => all & ~mask);
}

/** A block that saves nothing shares the list of a predecessor. */
function accumulate(fn: FlatFunction, savedBy: readonly (readonly Location[])[]): (readonly Location[])[] {
  const { start, items } = fn.predecessors;
  const savedIn = [savedBy[0]];
  for (let block = 1; block < fn.blockCount; block++) {
    let edge = start[block];
    while (items[edge] >= block) edge++;
    const inherited = savedIn[items[edge]];
    savedIn.push(savedBy[block].length === 0 ? inherited : inherited.concat(savedBy[block]));
  }
  return savedIn;
}
