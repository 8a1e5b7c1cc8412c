/**
 * Liveness that also says what a value is wanted for, so that the model has no variable that could not matter. A
 * demand is a set of bits, and a value is live where it has any. Demands flow backward to a fixed point, and from phis
 * and tied definitions to their inputs.
 *
 * A *place* is a set of registers that the model tells from the others: one caller-saved register that a fixed operand
 * will ask for, or all the callee-saved ones if the value will cross a call.
 */

import type { Machine } from "../../machine/machine.ts";
import { Budget } from "../../support/budget.ts";
import { appendTo } from "../../support/collections.ts";
import { UnionFind } from "../../support/union-find.ts";
import { collectAffinities } from "../analysis/affinities.ts";
import { flatten } from "../analysis/flat-input.ts";
import { countRegisters } from "../analysis/register-mask.ts";
import type { AllocationInput, BasicBlock, ValueId } from "../contract.ts";
import type { ConstantOrigins } from "./constant-origins.ts";
import { findEqualValues } from "./equal-values.ts";
import { describeStep, type Step } from "./needs.ts";

/** The low bits are registers by index. One beyond them is not a place, which can only lower the bound. */
const SINGLE_REGISTERS = (1 << 26) - 1;
export const CALLEE_SAVED = 1 << 26;
export const PLACES = SINGLE_REGISTERS | CALLEE_SAVED;
/** It may pay to have it in some register, or in a slot. Only a constant can be live without both. */
const ANY_REGISTER = 1 << 27;
export const SLOT = 1 << 28;
/** It may pay to have it in several locations of a kind. */
export const SEVERAL = 1 << 29;

export type Demands = Map<ValueId, number>;

export class Demand {
  /** By value, the one that stands for all that equal it. No other has a demand. */
  readonly same: Int32Array;
  /** By instruction id. */
  readonly steps: readonly Step[];
  /** By block id. A block's own phis are among those at its entry. */
  readonly atEntry: Demands[];
  readonly atExit: Demands[];
  /** By value, its demand just after its definition. */
  readonly atDefinition: Int32Array;
  /** By value, 1 if it or a value that it may share a register with has a fixed operand. */
  private readonly meetsFixed: Uint8Array;
  /** By value, the id of the block whose phis alone it feeds; else negative. */
  private readonly feedsOnly: Int32Array;

  /** `regionOf` is by block id. Constants are not followed from one region into another. */
  constructor(
    readonly input: AllocationInput,
    readonly machine: Machine,
    readonly origins: ConstantOrigins,
    readonly regionOf: Int32Array,
  ) {
    const { blocks, instructions, values } = input;
    this.same = findEqualValues(input);
    this.steps = instructions.map((instruction) => describeStep(instruction, input, machine, this.same));
    this.atEntry = blocks.map(() => new Map());
    this.atExit = blocks.map(() => new Map());
    this.atDefinition = new Int32Array(values.length);
    this.meetsFixed = this.findFixedWebs();
    this.feedsOnly = this.findSoleJoins();
    const stale = new Uint8Array(blocks.length).fill(1);
    while (stale.includes(1)) {
      for (let id = blocks.length - 1; id >= 0; id--) {
        if (stale[id] === 0) continue;
        stale[id] = 0;
        if (this.update(blocks[id])) for (const from of blocks[id].predecessors) stale[from.id] = 1;
      }
    }
  }

  /** By value at the end of `from`, the values at the entry of `to` that it becomes. */
  targetsOnEdge(from: BasicBlock, to: BasicBlock): Map<ValueId, ValueId[]> {
    const edge = flatten(this.input).edgeIndex[from.id];
    const inputs = new Map(to.phis.map(({ value, inputs }) => [value, this.same[inputs[edge]]]));
    const sameRegion = this.regionOf[from.id] === this.regionOf[to.id];
    const targets = new Map<ValueId, ValueId[]>();
    for (const value of this.atEntry[to.id].keys()) {
      const source = inputs.get(value) ?? value;
      if (this.origins.blockOf[value] === to.id || (!sameRegion && this.input.values[source].constant)) continue;
      appendTo(targets, source, value);
    }
    return targets;
  }

  /**
   * Whether `source` is a phi of the loop header `join` that a back edge passes on to other phis, as in `a, b = b, c`.
   * Their slots held other values when the iteration began, so it must have been stored to them since, however many
   * slots of its own it had. That need not hold if it feeds a phi elsewhere too, which may take over its own slots.
   */
  isRotated(source: ValueId, targets: readonly ValueId[], join: BasicBlock): boolean {
    return (
      this.feedsOnly[source] === join.id && !targets.includes(source) && join.phis.some(({ value }) => value === source)
    );
  }

  /** The places among a mask of registers of the value's class. */
  placesOf(value: ValueId, registers: number): number {
    return registers & SINGLE_REGISTERS & this.machine.classes[this.input.values[value].registerClass].callerSaved;
  }

  /** Whether the value needs the place `CALLEE_SAVED` to stay in a register through the step. */
  crossesCall(value: ValueId, { destroyed }: Step): boolean {
    const { registerClass } = this.input.values[value];
    const { callerSaved } = this.machine.classes[registerClass];
    return this.meetsFixed[value] === 1 && callerSaved !== 0 && (callerSaved & ~destroyed[registerClass]) === 0;
  }

  /** The places in which the step leaves nothing of the value. */
  placesLost(value: ValueId, { destroyed, taken, needs }: Step): number {
    const { registerClass } = this.input.values[value];
    return (destroyed[registerClass] | (taken[registerClass] & ~(needs.get(value)?.fixed ?? 0))) & SINGLE_REGISTERS;
  }

  private findSoleJoins(): Int32Array {
    const [NONE, MANY] = [-1, -2];
    const joins = new Int32Array(this.input.values.length).fill(NONE);
    for (const { id, phis } of this.input.blocks) {
      for (const source of phis.flatMap(({ inputs }) => inputs.map((input) => this.same[input])))
        joins[source] = joins[source] === NONE || joins[source] === id ? id : MANY;
    }
    return joins;
  }

  private findFixedWebs(): Uint8Array {
    const { same, input } = this;
    const { values } = input;
    const webs = new UnionFind(values.length);
    for (const { source, target } of collectAffinities(input, new Budget())) {
      if (!values[same[source]].constant) webs.union(same[target], same[source]);
    }
    const fixed = new Uint8Array(values.length);
    for (const { defs, uses } of input.instructions) {
      for (const { value, constraint } of [...defs, ...uses])
        if (constraint === "fixed") fixed[webs.find(same[value])] = 1;
    }
    return Uint8Array.from(values, ({ id, constant }) => (constant ? 0 : fixed[webs.find(id)]));
  }

  /** Gives whether the demands at the block's entry grew. */
  private update(block: BasicBlock): boolean {
    const live: Demands = new Map();
    for (const successor of block.successors) {
      const wanted = this.atEntry[successor.id];
      for (const [source, targets] of this.targetsOnEdge(block, successor)) {
        const several = targets.length > 1 || this.isRotated(source, targets, successor) ? SEVERAL : 0;
        for (const target of targets) want(live, source, (wanted.get(target) ?? 0) | several);
      }
    }
    this.atExit[block.id] = new Map(live);
    for (let i = block.instructions.length - 1; i >= 0; i--) this.stepBack(this.steps[block.instructions[i].id], live);
    const known = this.atEntry[block.id];
    this.atEntry[block.id] = live;
    for (const [value, demand] of live) if (known.get(value) !== demand) return true;
    return false;
  }

  private stepBack(step: Step, live: Demands): void {
    const { needs, defs, destroyed, taken, instruction } = step;
    for (const { value } of defs) {
      this.atDefinition[value] = live.get(value) ?? 0;
      live.delete(value);
    }
    for (const need of needs.values()) need.after = live.get(need.value) ?? 0;
    if (destroyed.some((mask, index) => (mask | taken[index]) !== 0)) {
      for (const [value, demand] of live) {
        const kept = demand & ~this.placesLost(value, step);
        // A constant that only a fixed operand wants is materialized as cheaply as it is moved there.
        if ((kept & ~SEVERAL) === 0) live.delete(value);
        else live.set(value, kept);
        if (this.crossesCall(value, step)) want(live, value, CALLEE_SAVED);
      }
    }
    for (const { value, tiedTo } of defs) {
      if (tiedTo >= 0) want(live, this.same[instruction.uses[tiedTo].value], this.atDefinition[value] & PLACES);
    }
    for (const need of needs.values()) {
      const { value, fixed, copies } = need;
      const { constant, registerClass } = this.input.values[value];
      const places = this.placesOf(value, fixed);
      const survives = need.after !== 0 || need.late;
      let demand = places;
      if (!constant || places === 0 || places !== fixed || need.tied > 0 || need.late) demand |= ANY_REGISTER;
      if (!constant || need.memoryReads + need.lateMemoryReads > 0) demand |= SLOT;
      if (copies > 1 || (survives && need.lostCopies(destroyed[registerClass]) > 0)) demand |= SEVERAL;
      if (need.late && this.crossesCall(value, step)) demand |= CALLEE_SAVED;
      need.before = want(live, value, demand);
    }
  }
}

function want(live: Demands, value: ValueId, demand: number): number {
  let all = (live.get(value) ?? 0) | demand;
  if (countRegisters(all & PLACES) > 1) all |= SEVERAL;
  live.set(value, all);
  return all;
}
