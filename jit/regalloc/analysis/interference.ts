/**
 * The interference graph (Chaitin, 1982), from one backward walk over each block: a definition interferes with the
 * values of its class that are live after it. Early and tied definitions also interfere with the instruction's other
 * uses, and late uses with its definitions. The two sides of a copy interfere if the source lives on.
 *
 * Registers are not nodes. What clobbers and fixed operands ask of a value is in `forbidden` and `preferred`.
 */

import { classOfRegister, MAX_CLASSES, NOWHERE } from "../../machine/location.ts";
import { AdjacencyBuilder } from "../../support/adjacency.ts";
import type { Budget } from "../../support/budget.ts";
import type { IntLists } from "../../support/int-list.ts";
import { SparseSet } from "../../support/sparse-set.ts";
import type { Instruction, Operand, Value, ValueId } from "../contract.ts";
import { type Affinity, collectAffinities } from "./affinities.ts";
import { fixedPreferences } from "./fixed-operands.ts";
import type { Liveness } from "./liveness.ts";
import { clobberedBy, registerBit } from "./register-mask.ts";

export class InterferenceGraph {
  /** By value, its neighbors in ascending order. @internal */
  readonly adjacency: IntLists;
  /** Some may join values that interfere. */
  readonly affinities: readonly Affinity[];
  /** By value, the mask of the registers that are clobbered or fixed for another value while it is live. */
  readonly forbidden: Int32Array;
  /** By value, the register of its most frequent fixed operand, which may be forbidden too; else `NOWHERE`. */
  readonly preferred: Int32Array;

  constructor(liveness: Liveness, budget: Budget) {
    const walk = new InterferenceWalk(liveness, budget);
    this.adjacency = walk.run();
    this.affinities = collectAffinities(liveness.input, budget);
    this.forbidden = walk.forbidden;
    this.preferred = fixedPreferences(liveness.input, budget);
  }

  neighbors(value: ValueId): Int32Array {
    return this.adjacency.of(value);
  }

  degree(value: ValueId): number {
    return this.adjacency.sizeOf(value);
  }

  interferes(a: ValueId, b: ValueId): boolean {
    return this.adjacency.has(a, b);
  }
}

/** Finds which values cannot share a register, and which would save a move by sharing one. */
export function buildInterference(liveness: Liveness, budget: Budget): InterferenceGraph {
  return new InterferenceGraph(liveness, budget);
}

class InterferenceWalk {
  readonly forbidden: Int32Array;
  private readonly values: readonly Value[];
  private readonly edges = new AdjacencyBuilder();
  /** By class. */
  private readonly live: readonly SparseSet[];

  constructor(
    private readonly liveness: Liveness,
    private readonly budget: Budget,
  ) {
    const { length } = liveness.input.values;
    this.values = liveness.input.values;
    this.forbidden = new Int32Array(length);
    this.live = Array.from({ length: MAX_CLASSES }, () => new SparseSet(length));
  }

  run(): IntLists {
    for (const block of this.liveness.input.blocks) {
      const liveOut = this.liveness.liveOut(block);
      this.budget.charge(liveOut.length + block.instructions.length);
      for (const set of this.live) set.clear();
      for (const value of liveOut) this.liveWith(value).add(value);
      for (let i = block.instructions.length - 1; i >= 0; i--) this.visit(block.instructions[i]);
      for (const { value } of block.phis) if (this.liveWith(value).has(value)) this.define(value);
    }
    return this.edges.finish(this.values.length, this.budget);
  }

  private visit(instruction: Instruction): void {
    const { uses, defs, clobbers } = instruction;
    for (const use of uses) if (use.throughout) this.liveWith(use.value).add(use.value);
    for (const def of defs) this.liveWith(def.value).add(def.value);
    for (const def of defs) this.fix(def);
    for (const def of defs) if (!def.throughout) this.define(def.value);
    for (let index = 0; index < clobbers.length; index++) this.forbid(index, clobberedBy(instruction, index), NOWHERE);
    // A use that dies here is out of the way once the moves into fixed registers are done.
    for (const use of uses) if (use.constraint !== "fixed") this.liveWith(use.value).add(use.value);
    for (const use of uses) this.fix(use);
    for (const use of uses) this.liveWith(use.value).add(use.value);
    for (const def of defs) {
      if (def.throughout) {
        this.fix(def);
        this.define(def.value);
      } else if (def.tiedTo >= 0) {
        for (const use of uses) if (use.value !== uses[def.tiedTo].value) this.connect(def.value, use.value);
      }
    }
  }

  private define(value: ValueId): void {
    const live = this.liveWith(value);
    live.delete(value);
    this.budget.charge(live.size);
    for (const other of live.members) this.connect(value, other);
  }

  private connect(a: ValueId, b: ValueId): void {
    if (this.values[a].registerClass === this.values[b].registerClass) this.edges.connect(a, b);
  }

  private fix({ value, register }: Operand): void {
    if (register !== NOWHERE) this.forbid(classOfRegister(register), registerBit(register), value);
  }

  private forbid(registerClass: number, mask: number, except: ValueId): void {
    if (mask === 0) return;
    this.budget.charge(this.live[registerClass].size);
    for (const value of this.live[registerClass].members) if (value !== except) this.forbidden[value] |= mask;
  }

  private liveWith(value: ValueId): SparseSet {
    return this.live[this.values[value].registerClass];
  }
}
