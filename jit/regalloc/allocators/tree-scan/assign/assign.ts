/**
 * The scan: gives registers to the values of a spill plan in one pass, in an order that puts dominators first. A
 * register is freed where its value dies or is evicted, and a definition or reload takes a free one, which the plan
 * guarantees. There are no intervals and no interference graph, only a mask of occupied registers for each class.
 *
 *   preferences.ts   biases each choice by phi webs and tied operands, with hints.ts for fixed registers and calls
 *   repair.ts        meets the harder constraints, with one parallel copy where one is broken
 *   boundaries.ts    carries registers from block to block, and writes the moves of the edges
 */

import { isRegister, type Location, NOWHERE } from "../../../../machine/location.ts";
import { keepingClass } from "../../../../support/hidden-classes.ts";
import { COPY, FIXED, isJoin, TIED } from "../../../analysis/flat-function.ts";
import type { Allocation } from "../../../contract.ts";
import { Phase } from "../../../resolve/allocation-builder.ts";
import { type Context, isConstrained } from "../context.ts";
import { EVICTED, IN_MEMORY, type MemoryPlan, type SpillPlan } from "../plan.ts";
import { Boundaries } from "./boundaries.ts";
import { Hints } from "./hints.ts";
import { Preferences } from "./preferences.ts";
import { Repairer } from "./repair.ts";
import { ScanState } from "./scan-state.ts";

export function assignRegisters(context: Context, plan: SpillPlan): Allocation {
  const { fn } = context;
  const hints = mayNeedHints(context) ? new Hints(context, plan) : undefined;
  const state = new ScanState(context, plan, new Preferences(context, hints));
  const boundaries = keepingClass(new Boundaries(state));
  const repairer = keepingClass(new Repairer(state));
  for (let block = 0; block < fn.blockCount; block++) {
    boundaries.enter(block);
    assignBlock(state, repairer, block);
    boundaries.leave(block);
  }
  for (let block = 0; block < fn.blockCount; block++) if (isJoin(fn, block)) boundaries.resolve(block);
  return state.builder.finishFlat();
}

/** A call that destroys all registers of a class, or none, leaves no register better than another. */
function mayNeedHints({ fn, registers }: Context): boolean {
  for (let id = 0; id < fn.instructionCount; id++) if (fn.instructionFlags[id] & FIXED) return true;
  const sparesSome = (mask: number, index: number): boolean => mask !== 0 && (registers.anywhere[index] & ~mask) !== 0;
  return fn.clobberSets.some((masks) => masks.some(sparesSome));
}

function assignBlock(state: ScanState, repairer: Repairer, block: number): void {
  const { memory, hasConstraints } = state.plan;
  const { fn, budget } = state.context;
  const first = fn.firstInstruction[block];
  const end = fn.firstInstruction[block + 1];
  for (let id = first; id < end; id++) {
    state.preferences.now = id;
    if (memory !== undefined) storeAndEvict(state, memory, id);
    if (hasConstraints[block] && isConstrained(fn, id)) repairer.assign(id);
    else assignUnconstrained(state, id);
  }
  budget.charge(fn.firstUse[end] - fn.firstUse[first]);
}

function storeAndEvict(state: ScanState, { stores, evictions }: MemoryPlan, id: number): void {
  for (let i = stores.start[id]; i < stores.start[id + 1]; i++) {
    const value = stores.items[i];
    state.builder.move(id, value, state.locationOf(value), state.memoryOf(value), Phase.afterPrevious);
  }
  for (let i = evictions.start[id]; i < evictions.start[id + 1]; i++) state.release(evictions.items[i]);
}

/** Any registers will do here, so no value has to make way. */
function assignUnconstrained(state: ScanState, id: number): void {
  const { fn, liveness } = state.context;
  const { operandValue } = fn;
  const { operandDies } = liveness;
  const { registerOf } = state;
  const { locations } = state.builder;
  const { decisions } = state.plan;
  const firstUse = fn.firstUse[id];
  const def = fn.firstDef[id];
  const tied = fn.instructionFlags[id] & TIED ? fn.operandDetail[def] : -1;
  let leaving = 0;
  for (let use = firstUse; use < def; use++) {
    const register = registerOf[operandValue[use]];
    leaving |= operandDies[use] | (decisions[use] & EVICTED);
    if (register !== NOWHERE && !(decisions[use] & IN_MEMORY)) locations[use] = register;
    else if (state.readsMemory(use)) state.locateInMemory(id, use);
    else locations[use] = reload(state, id, use, tied);
  }
  let register = tied < 0 ? NOWHERE : locations[tied];
  if (tied >= 0 && !state.leaves(tied)) register = copyTiedInput(state, id, tied);
  if (leaving) for (let use = firstUse; use < def; use++) if (state.leaves(use)) state.release(operandValue[use]);
  if (def === fn.firstUse[id + 1]) return;
  if (decisions[def] === IN_MEMORY) {
    locations[def] = state.memoryOf(operandValue[def]);
    return;
  }
  if (register === NOWHERE) {
    const copiesRegister = fn.instructionFlags[id] & COPY && isRegister(locations[firstUse]);
    register = state.chooseFree(operandValue[def], copiesRegister ? locations[firstUse] : NOWHERE);
  }
  state.define(def, register);
}

function reload(state: ScanState, id: number, use: number, tied: number): Location {
  const { operandValue, firstDef } = state.context.fn;
  const value = operandValue[use];
  // A value that is loaded only to be overwritten goes where the result would like to be.
  const overwritten = tied >= 0 && value === operandValue[tied] && state.leaves(tied);
  const register = state.chooseFree(overwritten ? operandValue[firstDef[id]] : value);
  state.occupy(value, register);
  state.builder.move(id, value, state.memoryOf(value), register);
  return register;
}

/** A tied input that stays live takes a copy. Gives the register that the result overwrites. */
function copyTiedInput(state: ScanState, id: number, tied: number): Location {
  const { preferences } = state;
  const { operandValue, firstDef } = state.context.fn;
  const value = operandValue[tied];
  const result = operandValue[firstDef[id]];
  const own = state.registerOf[value];
  // If this very register suits the result better, it is the input that moves out.
  const movesOut = preferences.meritOf(result, own) > preferences.meritOf(value, own);
  const other = state.chooseFree(movesOut ? value : result);
  state.builder.move(id, value, own, other);
  if (!movesOut) {
    state.builder.locations[tied] = other;
    return other;
  }
  state.release(value);
  state.occupy(value, other);
  return own;
}
