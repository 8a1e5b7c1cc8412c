/** Builds a function, and its allocation, in which some loops have several bodies. It is in SSA, for the checker. */

import type { Node } from "../../../ir/graph.ts";
import { computeLoops, loopDepth } from "../../../ir/loops.ts";
import { CONSTANT, type Location } from "../../../machine/location.ts";
import { flatten } from "../../../regalloc/analysis/flat-input.ts";
import { computeLiveness, firstInstructionId, lastInstructionId } from "../../../regalloc/analysis/liveness.ts";
import type { BasicBlock, Instruction, Operand, Value, ValueId } from "../../../regalloc/contract.ts";
import type { Transfer } from "../../../regalloc/resolve/parallel-moves.ts";
import type { Budget } from "../../../support/budget.ts";
import { MachineFunction } from "../../allocated.ts";
import { Terms } from "../../terms.ts";
import type { LoopRegion } from "../loop-regions.ts";
import type { PlacedFunction } from "../pass.ts";
import { Renamer } from "../renamer.ts";
import { LocatedCode, NO_MOVES, unnamed } from "./located-code.ts";
import { pruneMoves } from "./location-liveness.ts";
import type { ParallelGaps } from "./parallel-gaps.ts";
import { Permutation } from "./permutation.ts";

/** One copy of a loop's blocks. Both functions take the id of an original instruction. */
export interface Body {
  /** Of the loop's iterations. The shares of a loop add up to one. */
  readonly share: number;
  readonly mapAt: (id: number) => Permutation;
  /** For the first instruction of an exit, the moves on the edge to it, which replace its own. */
  readonly movesAt: (id: number) => readonly Transfer[];
}

export interface Unrolling extends LoopRegion {
  readonly bodies: readonly Body[];
}

class NewBlock implements BasicBlock {
  readonly phis: { readonly value: ValueId; inputs: readonly ValueId[] }[] = [];
  readonly instructions: Instruction[] = [];
  predecessors: NewBlock[] = [];
  successors: NewBlock[] = [];
  readonly frequency: number;
  loopDepth = 0;

  /** It has the live values of `origin`, and copies of `templates`. */
  constructor(
    public id: number,
    readonly origin: BasicBlock,
    public body: Body,
    readonly templates: readonly Instruction[] = origin.instructions,
  ) {
    this.frequency = origin.frequency * body.share;
  }
}

/** The new control flow, in the contract's order. */
function cloneBlocks(code: LocatedCode, unrollings: readonly Unrolling[]): NewBlock[] {
  const { input, gaps } = code;
  const unchanged: Body = { share: 1, mapAt: () => Permutation.identity, movesAt: (id) => gaps[id] };
  const firstBodies = new Map(unrollings.flatMap(({ blocks, bodies }) => blocks.map((block) => [block, bodies[0]])));
  const all = input.blocks.map((block) => new NewBlock(block.id, block, firstBodies.get(block) ?? unchanged));
  const add = (origin: BasicBlock, body: Body, templates?: readonly Instruction[]): NewBlock => {
    all.push(new NewBlock(all.length, origin, body, templates));
    return all[all.length - 1];
  };
  for (const block of all) block.successors = block.origin.successors.map(({ id }) => all[id]);
  for (const { blocks, exits, bodies } of unrollings) {
    const [header] = blocks;
    const jump = input.instructions[lastInstructionId(header.predecessors[0])];
    const clones = bodies.map((body, index) => blocks.map((block) => (index === 0 ? all[block.id] : add(block, body))));
    for (const exit of exits) {
      all[exit.id].body = { ...unchanged, movesAt: (id) => (id === firstInstructionId(exit) ? NO_MOVES : gaps[id]) };
    }
    bodies.forEach((body, index) => {
      const targets = new Map(clones[index].map((clone) => [clone.origin, clone]));
      targets.set(header, clones[(index + 1) % bodies.length][0]);
      for (const exit of exits) {
        const edge = add(exit, { ...body, movesAt: () => body.movesAt(firstInstructionId(exit)) }, [jump]);
        edge.successors = [all[exit.id]];
        targets.set(exit, edge);
      }
      for (const clone of clones[index])
        clone.successors = clone.origin.successors.flatMap((to) => targets.get(to) ?? []);
    });
  }
  for (const block of all) for (const to of block.successors) to.predecessors.push(block);
  const forest = computeLoops(all);
  for (const block of all) block.loopDepth = loopDepth(forest, block);
  for (const block of all) block.id = forest.position[block.id];
  return forest.order.slice();
}

class FunctionWriter {
  readonly values: Value[];
  readonly nodeOf: Node[];
  readonly instructions: Instruction[] = [];
  /** By instruction id, that of the instruction that it copies. */
  readonly templates: number[] = [];
  readonly locations: Location[] = [];
  readonly gaps: (readonly Transfer[])[] = [];
  /** By original value, 1 if it now has several definitions. A constant may, since all of them are equal. */
  private readonly isVariable: Uint8Array;
  private readonly renamer: Renamer<NewBlock, ValueId>;

  constructor(
    private readonly fn: MachineFunction,
    private readonly code: LocatedCode,
    private readonly blocks: readonly NewBlock[],
    unrollings: readonly Unrolling[],
  ) {
    this.values = fn.values.slice();
    this.nodeOf = fn.nodeOf.slice();
    this.isVariable = new Uint8Array(fn.values.length);
    for (const { phis, instructions } of unrollings.flatMap((unrolling) => unrolling.blocks)) {
      for (const { value } of [...phis, ...instructions.flatMap(({ defs }) => defs)]) {
        this.isVariable[value] = Number(!fn.values[value].constant);
      }
    }
    this.renamer = new Renamer(blocks.length, (block, variable, inputs) => {
      const value = this.newValue(variable);
      block.phis.push({ value, inputs });
      return value;
    });
  }

  write(budget: Budget): void {
    const { fn, blocks, renamer } = this;
    const liveness = computeLiveness(fn, budget);
    const { edgeIndex } = fn.flat;
    const inputsOf = (block: NewBlock, index: number): ValueId[] =>
      block.predecessors.map((from) => this.use(from, block.origin.phis[index].inputs[edgeIndex[from.origin.id]]));
    for (const block of blocks) {
      const liveIn = liveness.liveIn(block.origin);
      budget.charge(2 * block.templates.length + liveIn.length);
      block.origin.phis.forEach(({ value }, index) => {
        // The header of a later body may be no join.
        if (block.predecessors.length === 1) renamer.define(block, value, inputsOf(block, index)[0]);
        else block.phis.push({ value: this.define(block, value), inputs: [] });
      });
      for (const value of liveIn) if (this.isVariable[value]) renamer.carryInto(block, value);
      for (const { id } of block.templates) this.copyInstruction(block, fn.instructions[id]);
    }
    renamer.finish();
    for (const block of blocks) {
      if (block.predecessors.length < 2) continue;
      for (let index = 0; index < block.origin.phis.length; index++) block.phis[index].inputs = inputsOf(block, index);
    }
  }

  private newValue(like: ValueId): ValueId {
    this.nodeOf.push(this.fn.nodeOf[like]);
    return this.values.push({ ...this.values[like], id: this.values.length }) - 1;
  }

  /** The first definition of a variable keeps its id. */
  private define(block: NewBlock, value: ValueId): ValueId {
    if (!this.isVariable[value]) return value;
    const name = this.isVariable[value] === 1 ? value : this.newValue(value);
    this.isVariable[value] = 2;
    this.renamer.define(block, value, name);
    return name;
  }

  private use(block: NewBlock, value: ValueId): ValueId {
    return this.isVariable[value] ? this.renamer.nameIn(block, value) : value;
  }

  private copyInstruction(block: NewBlock, template: Instruction): void {
    const map = block.body.mapAt(template.id);
    const copyOperand = (operand: Operand, value: ValueId): Operand => {
      const id = this.locations.push(map.of(this.code.locations[operand.id])) - 1;
      return { ...operand, id, value };
    };
    const uses = template.uses.map((use) => copyOperand(use, this.use(block, use.value)));
    const defs = template.defs.map((def) => copyOperand(def, this.define(block, def.value)));
    const instruction = { ...template, id: this.instructions.length, uses, defs };
    this.templates.push(template.id);
    this.instructions.push(instruction);
    block.instructions.push(instruction);
    this.gaps.push(block.body.movesAt(template.id));
  }
}

export function unrollLoops(
  original: MachineFunction,
  gaps: ParallelGaps,
  unrollings: readonly Unrolling[],
  budget: Budget,
): PlacedFunction {
  const blocks = cloneBlocks(gaps.code, unrollings);
  const writer = new FunctionWriter(original, gaps.code, blocks, unrollings);
  writer.write(budget);
  const { values, nodeOf, instructions, templates, locations } = writer;
  const flat = {
    ...flatten({ name: original.name, blocks, instructions, values, operandCount: locations.length }),
    opcode: Int32Array.from(templates, (template) => original.flat.opcode[template]),
    names: original.flat.names,
  };
  const terms = new Terms(locations.length);
  const termAt = Int32Array.from(templates, (template, id) =>
    terms.copy(original.terms, original.termAt[template], flat.firstUse[id] - original.flat.firstUse[template]),
  );
  const nodeAt = templates.map((template) => original.nodeAt[template]);
  const graphBlocks = blocks.map(({ origin }) => original.graphBlocks[origin.id]);
  const fn = new MachineFunction(flat, original.graph, terms, termAt, nodeAt, nodeOf, graphBlocks);

  for (const moves of writer.gaps) gaps.claimScratch(moves);
  const code = new LocatedCode(fn, { ...gaps.code.toAllocation(), locations, moves: [] });
  // What a move carries may have another name now, which its readers know.
  writer.gaps.forEach((moves, id) => {
    if (moves.length > 0) code.gaps[id] = moves.map((it) => (it.from === CONSTANT ? it : { ...it, value: unnamed(0) }));
  });
  pruneMoves(code, budget);
  return { fn, allocation: code.toAllocation() };
}
