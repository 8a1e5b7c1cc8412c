/**
 * The scan: gives registers to the values of a spill plan in one pass, in an order that puts dominators first. A
 * register is freed where its value dies or is evicted, and a definition or reload takes a free one, which the plan
 * guarantees. There are no intervals and no interference graph, only a mask of occupied registers for each class.
 *
 *   preferences.ts   biases each choice by phi webs, tied operands, and fixed registers and calls ahead
 *   repair.ts        meets the harder constraints, with one parallel copy where one is broken
 *   boundaries.ts    carries registers from block to block, and writes the moves of the edges
 */

import { isRegister, type Location, NOWHERE } from "../../../machine/location.ts";
import type { Allocation, BasicBlock, Instruction, Operand } from "../../contract.ts";
import { Phase } from "../../resolve/allocation-builder.ts";
import { Boundaries } from "./boundaries.ts";
import { LookAhead } from "./look-ahead.ts";
import { IN_MEMORY, type MemoryPlan, type SpillPlan } from "./plan.ts";
import { Preferences } from "./preferences.ts";
import { Repairer } from "./repair.ts";
import { ScanState } from "./scan-state.ts";
import type { Survey } from "./survey.ts";
import type { Webs } from "./webs.ts";

export function assignRegisters(survey: Survey, webs: Webs, plan: SpillPlan): Allocation {
  const { blocks } = survey.input;
  const state = new ScanState(survey, plan, new Preferences(survey, webs, new LookAhead(survey, webs, plan)));
  const boundaries = new Boundaries(state);
  const repairer = new Repairer(state);
  for (let id = 0; id < blocks.length; id++) {
    boundaries.enter(blocks[id]);
    assignBlock(state, repairer, blocks[id]);
    boundaries.leave();
  }
  for (let id = 0; id < blocks.length; id++) if (blocks[id].predecessors.length > 1) boundaries.resolve(blocks[id]);
  return state.builder.finish();
}

function assignBlock(state: ScanState, repairer: Repairer, { instructions }: BasicBlock): void {
  const { memory } = state.plan;
  const { constrained, budget } = state.survey;
  let work = 0;
  for (let i = 0; i < instructions.length; i++) {
    const instruction = instructions[i];
    state.preferences.now = instruction.id;
    if (memory !== undefined) storeAndEvict(state, memory, instruction.id);
    if (constrained[instruction.id]) repairer.assign(instruction);
    else assignPlain(state, instruction);
    work += 1 + instruction.uses.length;
  }
  budget.charge(work);
}

function storeAndEvict(state: ScanState, { stores, evictions }: MemoryPlan, id: number): void {
  for (let i = stores.start[id]; i < stores.start[id + 1]; i++) {
    const value = stores.items[i];
    state.builder.move(id, value, state.locationOf(value), state.memoryOf(value), Phase.afterPrevious);
  }
  for (let i = evictions.start[id]; i < evictions.start[id + 1]; i++) state.release(evictions.items[i]);
}

/** Any registers will do here, so no value has to make way. */
function assignPlain(state: ScanState, instruction: Instruction): void {
  const { uses, defs } = instruction;
  const { builder, registerOf } = state;
  const { operandFlags } = state.plan;
  const def = defs.length > 0 ? defs[0] : undefined;
  const tied = def !== undefined && def.tiedTo >= 0 ? uses[def.tiedTo] : undefined;
  let leaving = false;
  for (let i = 0; i < uses.length; i++) {
    const use = uses[i];
    const { value } = use;
    leaving ||= state.leaves(use);
    if (operandFlags[use.id] & IN_MEMORY || (use.frameState && registerOf[value] === NOWHERE)) {
      state.locateInMemory(instruction, use);
      continue;
    }
    if (registerOf[value] === NOWHERE) {
      // A value that is loaded only to be overwritten goes where the result would like to be.
      const overwritten = value === tied?.value && state.leaves(tied);
      state.occupy(value, state.chooseFree(overwritten ? defs[0].value : value));
      builder.move(instruction.id, value, state.memoryOf(value), registerOf[value]);
    }
    builder.locate(use, registerOf[value]);
  }
  let register = tied === undefined ? NOWHERE : registerOf[tied.value];
  if (tied !== undefined && !state.leaves(tied)) register = copyTiedInput(state, instruction, tied);
  if (leaving) for (let i = 0; i < uses.length; i++) if (state.leaves(uses[i])) state.release(uses[i].value);
  if (def === undefined) return;
  if (operandFlags[def.id] === IN_MEMORY) {
    builder.locate(def, state.memoryOf(def.value));
    return;
  }
  if (register === NOWHERE) {
    const source = instruction.copy ? builder.locations[uses[0].id] : NOWHERE;
    register = state.chooseFree(def.value, isRegister(source) ? source : NOWHERE);
  }
  state.define(def, register);
}

/** A tied input that lives on takes a copy. Gives the register that the result overwrites. */
function copyTiedInput(state: ScanState, { id, defs }: Instruction, tied: Operand): Location {
  const { value } = tied;
  const own = state.registerOf[value];
  // If this very register suits the result better, it is the input that moves out.
  const { preferences } = state;
  const movesOut = preferences.meritOf(defs[0].value, own) > preferences.meritOf(value, own);
  const other = state.chooseFree(movesOut ? value : defs[0].value);
  state.builder.move(id, value, own, other);
  if (!movesOut) {
    state.builder.locate(tied, other);
    return other;
  }
  state.release(value);
  state.occupy(value, other);
  return own;
}
