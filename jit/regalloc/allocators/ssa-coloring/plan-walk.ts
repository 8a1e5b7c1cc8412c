/**
 * Follows a spill plan, and builds the graph of the strict SSA program that it stands for. Each reload starts a
 * version of its value. A join has a phi for each value that arrives in different versions. A parallel copy before each
 * constrained instruction starts a new version of every value that is in a register.
 *
 * So a version has constraints only where it is defined, and never interferes with a version that has other
 * constraints. Removing the versions from the last defined to the first then finds each with fewer neighbors than
 * registers: the graph is greedy-colorable.
 */

import { NOWHERE } from "../../../machine/location.ts";
import { fixedRegisters } from "../../analysis/fixed-operands.ts";
import { byInputOperand } from "../../analysis/flat-input.ts";
import { firstInstructionId, lastInstructionId } from "../../analysis/liveness.ts";
import { clobberedBy, registerBit } from "../../analysis/register-mask.ts";
import type { BasicBlock, Instruction, Operand, ValueId } from "../../contract.ts";
import { registerNode } from "../coloring-family/graph/conflict-graph.ts";
import { isTiedInput } from "../input-queries.ts";
import { type Context, isConstrained } from "../tree-scan/context.ts";
import { EVICTED, IN_MEMORY, type SpillPlan } from "../tree-scan/plan.ts";
import { type AddedPhi, MEMORY, type Version, type VersionGraph, Versions } from "./versions.ts";

type InRegisters = Map<ValueId, Version>;

export class PlanWalk {
  private readonly versions: Versions;
  /** By block id. `entries` has only the versions that a join's phis define. */
  private readonly entries: InRegisters[] = [];
  private readonly exits: InRegisters[] = [];
  private live: InRegisters = new Map();
  /** The plan's, by the operand ids of the input. */
  private readonly decisions: Uint8Array;
  /** The current instruction's id, and what a move there costs. */
  private at = 0;
  private weight = 0;
  /** By class, the mask of the registers of the block being walked. */
  private usable: ArrayLike<number> = [];

  constructor(
    private readonly context: Context,
    private readonly plan: SpillPlan,
  ) {
    this.decisions = byInputOperand(context.fn, plan.decisions);
    this.versions = new Versions(context.fn.valueCount, context.machine, context.budget);
  }

  run(): VersionGraph {
    const { blocks } = this.context.liveness.input;
    for (const block of blocks) {
      this.weight = this.moveCost(block);
      this.usable = this.context.registers.inBlock[block.id];
      this.enter(block);
      for (const instruction of block.instructions) this.visit(instruction);
      for (const value of this.live.keys()) this.versions.place(value, lastInstructionId(block) + 1, MEMORY);
      this.exits.push(this.live);
    }
    return this.versions.finish(blocks.flatMap((block) => this.linkPhis(block)));
  }

  private enter(block: BasicBlock): void {
    const entrySet = this.plan.entrySets.of(block.id);
    this.context.budget.charge(1 + entrySet.length * block.predecessors.length);
    this.at = firstInstructionId(block);
    this.live = new Map();
    const merging: ValueId[] = [];
    for (const value of entrySet) {
      const [first, ...others] = block.predecessors.map(({ id }) => this.exits[id]?.get(value));
      if (first === undefined || others.some((other) => other !== first)) merging.push(value);
      else this.bind(value, first);
    }
    this.entries.push(new Map(merging.map((value) => [value, this.define(value)])));
  }

  /** Adds the moves of the edges into a join. Gives the phis that the function did not have. */
  private linkPhis({ id, phis, predecessors }: BasicBlock): AddedPhi[] {
    const own = new Map(phis.map(({ value, inputs }) => [value, inputs]));
    const added: AddedPhi[] = [];
    for (const [value, version] of this.entries[id]) {
      const inputs = predecessors.map((from, edge) => {
        const input = this.exits[from.id].get(own.get(value)?.[edge] ?? value) ?? MEMORY;
        this.versions.addMove(version, input, this.moveCost(from));
        return input;
      });
      if (!own.has(value)) added.push({ version, inputs });
    }
    return added;
  }

  private visit(instruction: Instruction): void {
    const { id, uses, defs, copy } = instruction;
    const { context, plan, versions, live } = this;
    context.budget.charge(1 + uses.length);
    this.at = id;
    if (plan.memory !== undefined) for (const value of plan.memory.evictions.of(id)) this.release(value, id);
    const reads = uses.filter((use) => !this.isInMemory(use) && (!use.frameState || live.has(use.value)));
    const leaving = new Set(uses.filter((use) => this.leaves(use)).map(({ value }) => value));
    const results = defs.filter((def) => !this.isInMemory(def));
    const late = new Set(reads.filter(({ throughout }) => throughout).map(({ value }) => value));
    const lasts = (value: ValueId): boolean => !leaving.has(value) || late.has(value);

    let taken: Taken[] | undefined;
    let before = live;
    if (isConstrained(context.fn, id)) {
      taken = context.machine.classes.map((_, index) => findTaken(instruction, index));
      before = this.split(instruction, reads, lasts, taken);
    } else for (const { value } of reads) if (!live.has(value)) this.define(value);
    const sources = uses.map(({ value }) => before.get(value) ?? MEMORY);

    for (const { value, throughout, register, tiedTo } of results) {
      const index = context.fn.classOf[value];
      if (tiedTo >= 0) {
        // A tied input is copied to the result's register while the other inputs are still to be read.
        const input = uses[tiedTo].value;
        const isConsumed = !lasts(input);
        if (isConsumed) live.delete(input);
        const version = this.define(value, taken && ~(taken[index].read | taken[index].written));
        versions.addMove(version, sources[tiedTo], this.weight);
        if (isConsumed && taken) versions.place(input, id, version);
      } else if (throughout && register === NOWHERE) this.define(value, taken?.[index].spared);
    }
    for (const value of leaving) if (!late.has(value)) this.release(value, id + 1);
    for (const { value, throughout, register, tiedTo } of results) {
      if (register !== NOWHERE) versions.addMove(this.define(value), registerNode(register), this.weight);
      else if (tiedTo < 0 && !throughout) {
        const version = this.define(value, taken && ~taken[context.fn.classOf[value]].written);
        if (copy) versions.addMove(version, sources[0], this.weight);
      }
    }
    for (const value of leaving) if (late.has(value)) this.release(value, id + 1);
    for (const def of results) if (context.liveness.dies[def.id]) this.release(def.value, id + 1);
    // A value that has outlasted a constrained instruction in a fixed register is free again to be anywhere.
    this.at = id + 1;
    for (const { value, register } of reads) {
      if (register === NOWHERE || leaving.has(value) || live.has(value)) continue;
      versions.addMove(this.define(value), before.get(value) ?? registerNode(register), this.weight);
    }
  }

  /** The parallel copy before a constrained instruction. Gives the versions that it reads. */
  private split(
    instruction: Instruction,
    reads: readonly Operand[],
    lasts: (value: ValueId) => boolean,
    taken: readonly Taken[],
  ): InRegisters {
    const { versions, live, context } = this;
    const before = new Map(live);
    live.clear();
    const placed = new Set<ValueId>();
    for (const { value, register } of reads) {
      if (register === NOWHERE) continue;
      versions.addMove(before.get(value) ?? MEMORY, registerNode(register), this.weight);
      if (lasts(value) && (taken[context.fn.classOf[value]].destroyed & registerBit(register)) !== 0) continue;
      versions.place(value, this.at, registerNode(register));
      placed.add(value);
    }
    const wanted = new Set(reads.map(({ value }) => value));
    for (const value of new Set([...before.keys(), ...wanted])) {
      if (placed.has(value)) continue;
      const { read, spared } = taken[context.fn.classOf[value]];
      if (lasts(value) || (wanted.has(value) && !isTiedInput(instruction, value))) {
        const version = this.define(value, lasts(value) ? spared : ~read);
        versions.addMove(version, before.get(value) ?? MEMORY, this.weight);
      } else versions.place(value, this.at, MEMORY);
    }
    return before;
  }

  private define(value: ValueId, allowed = -1): Version {
    const { versions, live, context } = this;
    const version = versions.add(context.fn.classOf[value], allowed & this.usable[context.fn.classOf[value]]);
    context.budget.charge(1 + live.size);
    for (const other of live.values()) versions.connect(version, other);
    this.bind(value, version);
    return version;
  }

  private bind(value: ValueId, version: Version): void {
    this.live.set(value, version);
    this.versions.place(value, this.at, version);
  }

  private release(value: ValueId, from: number): void {
    this.live.delete(value);
    this.versions.place(value, from, MEMORY);
  }

  private isInMemory({ id }: Operand): boolean {
    return (this.decisions[id] & IN_MEMORY) !== 0;
  }

  private leaves({ id }: Operand): boolean {
    return this.context.liveness.dies[id] === 1 || (this.decisions[id] & EVICTED) !== 0;
  }

  private moveCost({ id }: BasicBlock): number {
    return this.context.weight[id] * this.context.machine.costs.move;
  }
}

/** Masks of one class. */
interface Taken {
  /** The registers that fixed operands hold on the way in and out. */
  readonly read: number;
  readonly written: number;
  /** Those that clobbers and results overwrite, and those that nothing touches. */
  readonly destroyed: number;
  readonly spared: number;
}

function findTaken(instruction: Instruction, registerClass: number): Taken {
  const { uses, defs } = instruction;
  const held = [...uses, ...defs].filter(({ throughout }) => throughout);
  const [read, written] = [uses, defs].map((operands) => fixedRegisters([...operands, ...held], registerClass));
  const destroyed = clobberedBy(instruction, registerClass) | fixedRegisters(defs, registerClass);
  return { read, written, destroyed, spared: ~(read | written | destroyed) };
}
