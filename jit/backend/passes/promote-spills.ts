/**
 * Replaces reloads by registers that turn out to be idle (Harvey, "Reducing the Impact of Spill Code", 1998). From each
 * reload it walks backward through the extended basic block to the store, or to an earlier load of the same slot. The
 * value then stays in the register that it had there, or goes to the reload's own, or to any that is untouched in
 * between: no copy, one, or two. A store goes once nothing reads it.
 *
 * Departures: a promotion must not cost more than it saves at the blocks' frequencies; memory operands are promoted
 * too; each reload has a walk of its own, of at most `REACH` steps; code that never runs is left alone.
 */

import { isRegister, isSlot, type Location, NOWHERE } from "../../machine/location.ts";
import type { Machine } from "../../machine/machine.ts";
import { bitInClass, clobberedBy, firstRegister, narrow } from "../../regalloc/analysis/register-mask.ts";
import type { BasicBlock, Instruction } from "../../regalloc/contract.ts";
import { registersAtNoCost } from "../../regalloc/cost.ts";
import type { Transfer } from "../../regalloc/resolve/parallel-moves.ts";
import type { Budget } from "../../support/budget.ts";
import { LocatedCode, NO_MOVES, unnamed } from "./after/located-code.ts";
import { type LocationLiveness, pruneMoves } from "./after/location-liveness.ts";
import type { PassAfter } from "./pass.ts";

const REACH = 200;

/** A step is one move or one instruction. Its masks cover only the register class that is being promoted. */
class Step {
  /** Undefined where an extended block starts. */
  previous: Step | undefined = undefined;
  written = 0;
  liveAfter = 0;
  /** After this step, the registers of `holders` hold the same value as this slot. */
  slot: Location = NOWHERE;
  holders = 0;
  /** The copies that promotions have put after it. */
  copies = NO_MOVES;

  constructor(
    readonly instruction: Instruction,
    public move: Transfer | undefined,
    readonly frequency: number,
  ) {}
}

interface Promotion {
  readonly start: Step;
  readonly holder: Location;
  /** Carries the value from `start` to the reload. */
  readonly carrier: Location;
  readonly gain: number;
}

class Promoter {
  private readonly all: number;
  /** By block id. */
  private readonly steps: Step[][] = [];

  constructor(
    private readonly code: LocatedCode,
    private readonly machine: Machine,
    private readonly registerClass: number,
    private readonly budget: Budget,
  ) {
    this.all = registersAtNoCost(code.input, machine, code.toAllocation())[registerClass];
  }

  run(liveness: LocationLiveness): void {
    const { input, gaps } = this.code;
    for (const block of input.blocks) {
      const steps = this.stepsOf(block, liveness);
      this.steps.push(steps);
      if (block.predecessors.length === 1) steps[0].previous = this.steps[block.predecessors[0].id].at(-1);
      if (block.frequency > 0) for (const step of steps) this.promoteReadsOf(step);
    }
    gaps.fill(NO_MOVES);
    for (const steps of this.steps) {
      let gap: Transfer[] = [];
      for (const { instruction, move, copies } of steps) {
        if (move !== undefined) gap.push(move, ...copies);
        else if (gap.length > 0) {
          gaps[instruction.id] = gap;
          gap = [];
        }
      }
    }
  }

  private bit(location: Location): number {
    return bitInClass(location, this.registerClass);
  }

  private stepsOf(block: BasicBlock, liveness: LocationLiveness): Step[] {
    const { gaps, locations } = this.code;
    const steps: Step[] = [];
    let live = liveness.registersAtEnd(block, this.registerClass);
    const prepend = (step: Step, written: number, read: number): void => {
      step.written = written;
      step.liveAfter = live;
      live = (live & ~written) | read;
      if (steps.length > 0) steps[steps.length - 1].previous = step;
      steps.push(step);
    };
    for (let i = block.instructions.length - 1; i >= 0; i--) {
      const instruction = block.instructions[i];
      let written = clobberedBy(instruction, this.registerClass);
      let read = 0;
      for (const { id } of instruction.defs) written |= this.bit(locations[id]);
      for (const { id } of instruction.uses) read |= this.bit(locations[id]);
      prepend(new Step(instruction, undefined, block.frequency), written, read);
      const gap = gaps[instruction.id];
      for (let m = gap.length - 1; m >= 0; m--) {
        const { from, to } = gap[m];
        const step = new Step(instruction, gap[m], block.frequency);
        if (isSlot(from) !== isSlot(to)) {
          step.slot = isSlot(from) ? from : to;
          step.holders = this.bit(from) | this.bit(to);
        }
        prepend(step, this.bit(to), this.bit(from));
      }
    }
    this.budget.charge(steps.length);
    return steps.reverse();
  }

  private promoteReadsOf(step: Step): void {
    const { locations, input } = this.code;
    const { move, instruction } = step;
    if (move !== undefined) {
      if (!isSlot(move.from) || input.values[move.value].registerClass !== this.registerClass) return;
      const from = this.promote(step, move.from, move.to, 0);
      if (from !== NOWHERE) step.move = { value: move.value, from, to: move.to };
    } else if (!instruction.copy) {
      for (const { id, value, frameState, throughout } of instruction.uses) {
        if (frameState || !isSlot(locations[id]) || input.values[value].registerClass !== this.registerClass) continue;
        const overlaps = throughout || instruction.defs.some((def) => def.throughout);
        const register = this.promote(step, locations[id], NOWHERE, overlaps ? step.written : 0);
        if (register !== NOWHERE) locations[id] = register;
      }
    }
  }

  /** Gives the register to read in place of the slot, or `NOWHERE`. */
  private promote(reader: Step, slot: Location, target: Location, forbidden: number): Location {
    let best: Promotion | undefined;
    let written = forbidden;
    let walked = 0;
    for (let step = reader.previous; step !== undefined && written !== this.all; step = step.previous) {
      if (step.slot === slot && step.holders !== 0) {
        const promotion = this.promotionFrom(step, reader, target, written);
        if (promotion !== undefined && promotion.gain > (best?.gain ?? -Number.MIN_VALUE)) best = promotion;
      }
      if (++walked === REACH || this.writesSlot(step, slot)) break;
      written |= step.written;
    }
    this.budget.charge(walked);
    if (best === undefined) return NOWHERE;

    const { start, holder, carrier } = best;
    const bit = this.bit(carrier);
    for (let step = reader.previous; step !== undefined && step !== start.previous; step = step.previous) {
      step.liveAfter |= bit;
    }
    if (carrier !== holder) {
      start.copies = [...start.copies, { value: unnamed(this.registerClass), from: holder, to: carrier }];
      start.written |= bit;
      start.holders |= bit;
    }
    return carrier;
  }

  private promotionFrom(start: Step, reader: Step, target: Location, written: number): Promotion | undefined {
    const { registerClass, machine } = this;
    const { reload, move } = machine.costs;
    const intact = start.holders & ~written;
    const idle = this.all & ~written & ~start.liveAfter;
    const cheapest = narrow(narrow(idle, this.bit(target)), machine.classes[registerClass].callerSaved);
    const carrier = firstRegister(registerClass, intact !== 0 ? narrow(intact, this.bit(target)) : cheapest);
    if (carrier === NOWHERE) return undefined;
    const holder = intact !== 0 ? carrier : firstRegister(registerClass, start.holders);
    const saved = reader.frequency * (isRegister(target) && target !== carrier ? reload - move : reload);
    return { start, holder, carrier, gain: saved - (holder === carrier ? 0 : start.frequency * move) };
  }

  private writesSlot({ move, instruction }: Step, slot: Location): boolean {
    if (move !== undefined) return move.to === slot;
    for (const { id } of instruction.defs) if (this.code.locations[id] === slot) return true;
    return false;
  }
}

export const promoteSpills: PassAfter = {
  stage: "after",
  name: "promote-spills",
  description: "replaces reloads by registers that are idle since the store, and drops stores that nothing reads",
  source: "Harvey, Reducing the Impact of Spill Code, 1998",
  run(placed, machine, budget) {
    const { fn, allocation } = placed;
    if (allocation.slotCount === 0) return placed;
    const code = new LocatedCode(fn, allocation);
    const liveness = pruneMoves(code, budget);
    const classes = new Set<number>();
    for (const { value, from, to } of allocation.moves) {
      if (isSlot(from) || isSlot(to)) classes.add(fn.values[value].registerClass);
    }
    for (const registerClass of classes) new Promoter(code, machine, registerClass, budget).run(liveness);
    pruneMoves(code, budget);
    return { fn, allocation: code.toAllocation() };
  },
};
