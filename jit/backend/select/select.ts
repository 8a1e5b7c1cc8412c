/**
 * Instruction selection: one instruction for each node, with the machine's rules and calling convention written into
 * its operands, so that an allocator needs no knowledge of operations.
 *
 * Any instruction can be allocated with three registers a class. An operation has at most three inputs, a fused
 * comparison adds only its own two, arguments and results beyond the convention's registers accept any location as
 * frame states do, and a machine whose rules would need more is refused when it is made.
 */

import type { Block, Graph, Node } from "../../ir/graph.ts";
import { type LoopForest, loopDepth } from "../../ir/loops.ts";
import { ops } from "../../ir/ops.ts";
import { valueName } from "../../ir/print.ts";
import type { ValueType } from "../../ir/types.ts";
import { conventionRegisters } from "../../machine/convention.ts";
import { type Location, NOWHERE } from "../../machine/location.ts";
import type { Machine } from "../../machine/machine.ts";
import type { BasicBlock, Constraint, Operand, Value, ValueId } from "../../regalloc/contract.ts";
import type { Budget } from "../../support/budget.ts";
import { intArray } from "../../support/int-array.ts";
import { appended, EMPTY_LIST, mapList } from "../../support/lists.ts";
import type { MachineFunction, MachineInstruction } from "../allocated.ts";
import { ConstantPlacement } from "./constants.ts";
import { type Form, fitsImmediate, formsOf, NO_CLOBBERS } from "./forms.ts";
import { findFusibleComparisons, prepareGraph } from "./prepare.ts";

/** About how often the preparation of a graph visits each block. */
const BLOCK_PASSES = 4;

type Draft<T> = { -readonly [Key in keyof T]: T[Key] };

/** Ids are given out at the end, once the constants have their places. */
interface DraftInstruction extends Draft<MachineInstruction> {
  uses: readonly Draft<Operand>[];
  defs: readonly Draft<Operand>[];
}

interface DraftPhi {
  value: ValueId;
  readonly inputs: ValueId[];
}

function newPhi({ inputs }: Node): DraftPhi {
  return { value: -1, inputs: new Array<ValueId>(inputs.length).fill(-1) };
}

class DraftBlock implements BasicBlock {
  readonly id: number;
  readonly phis: readonly DraftPhi[];
  instructions: readonly DraftInstruction[] = EMPTY_LIST;
  predecessors: readonly BasicBlock[] = EMPTY_LIST;
  successors: readonly BasicBlock[] = EMPTY_LIST;
  readonly frequency: number;
  readonly loopDepth: number;

  constructor(block: Block, forest: LoopForest<Block>) {
    this.id = block.id;
    this.phis = mapList(block.phis, newPhi);
    this.frequency = block.frequency;
    this.loopDepth = loopDepth(forest, block);
  }
}

function newOperand(value: ValueId, constraint: Constraint, register: Location): Draft<Operand> {
  return { id: -1, value, constraint, register, tiedTo: -1, throughout: false, frameState: false };
}

function newInstruction(node: Node | undefined): DraftInstruction {
  return {
    id: -1,
    name: node === undefined ? "parameters" : node.op.name,
    uses: EMPTY_LIST,
    defs: EMPTY_LIST,
    clobbers: NO_CLOBBERS,
    copy: false,
    safepoint: node?.op.safepoint ?? false,
    node,
    condition: undefined,
    sources: EMPTY_LIST,
  };
}

function typeOf(node: Node): ValueType {
  return node.type as ValueType;
}

class Selector {
  private readonly forms: readonly Form[];
  private readonly fusible: Uint8Array;
  private readonly constants: ConstantPlacement;
  private readonly blocks: readonly DraftBlock[];
  private readonly values: Value[] = [];
  private readonly nodeOf: Node[] = [];
  /** By node id; -1 until it is defined. */
  private readonly valueOf: Int32Array;
  /** By node id, the index in `uses` that it took in the latest frame state that had it. */
  private readonly stateIndex: Int32Array;
  /** By block id, its index among the predecessors of the join that it jumps to. */
  private readonly edgeIndex: Int32Array;
  /** Shared by all calls, and emptied at the end if it names no register that this function could use. */
  private readonly callClobbers: number[] = [];
  private block: Block;

  constructor(
    private readonly graph: Graph,
    private readonly machine: Machine,
    forest: LoopForest<Block>,
  ) {
    this.forms = formsOf(machine);
    this.fusible = findFusibleComparisons(graph);
    // Where all constants are immediates, only phis need them as values, and a register held for one is wasted.
    this.constants = new ConstantPlacement(graph, machine.immediateBits === "all", (node) => this.newValue(node));
    this.valueOf = intArray(graph.nodeCount, -1);
    this.stateIndex = intArray(graph.nodeCount);
    this.edgeIndex = intArray(graph.blocks.length);
    for (const { callerSaved } of machine.classes) this.callClobbers.push(callerSaved);
    this.block = graph.blocks[0];
    this.blocks = mapList(graph.blocks, (block) => new DraftBlock(block, forest));
    const draftOf = ({ id }: Block): DraftBlock => this.blocks[id];
    for (const { id, predecessors, successors } of graph.blocks) {
      this.blocks[id].predecessors = mapList(predecessors, draftOf);
      this.blocks[id].successors = mapList(successors, draftOf);
      for (let i = 0; i < predecessors.length; i++) this.edgeIndex[predecessors[i].id] = i;
    }
  }

  selectBlock(block: Block, budget: Budget): void {
    this.block = block;
    const draft = this.blocks[block.id];
    const { phis } = draft;
    const { nodes } = block;
    for (let i = 0; i < phis.length; i++) phis[i].value = this.newValue(block.phis[i]);
    if (block.id === 0) {
      const entry = newInstruction(undefined);
      this.defineByConvention(entry, "arguments", nodes.slice(0, this.graph.parameters.length));
      draft.instructions = [entry];
    }
    let work = 1 + phis.length * block.predecessors.length;
    for (let i = 0; i < nodes.length; i++) {
      const node = nodes[i];
      const { op } = node;
      work += 1 + node.inputs.length;
      if (op.effect === "pinned" || this.isFused(node)) continue;
      if (op.highLevel || node.state !== undefined) {
        throw new Error(`${this.graph.name}: v${node.id} (${op.name}) has not been lowered`);
      }
      const instruction = newInstruction(node);
      if (op.calls) this.selectCall(instruction, node, i);
      else if (op === ops.return) this.useByConvention(instruction, "results", node.inputs);
      else if (op === ops.jump) this.feedPhis(block.successors[0]);
      else this.selectOperation(instruction, node);
      draft.instructions = appended(draft.instructions, instruction);
    }
    budget.charge(work);
  }

  private isFused(node: Node): boolean {
    return this.fusible[node.id] === 1 && this.forms[node.op.index].clobbers === NO_CLOBBERS;
  }

  private newValue(node: Node): ValueId {
    const id = this.values.length;
    const type = typeOf(node);
    this.values.push({ id, type, registerClass: this.machine.classOf[type], constant: node.isConstant });
    this.nodeOf.push(node);
    this.valueOf[node.id] = id;
    return id;
  }

  private valueFor(input: Node): ValueId {
    const { block } = this;
    if (input.isConstant) return this.constants.use(input, block, this.blocks[block.id].instructions.length);
    const value = this.valueOf[input.id];
    if (value < 0) throw new Error(`${this.graph.name}: v${input.id} is used in b${block.id} before it is defined`);
    return value;
  }

  private use(instruction: DraftInstruction, input: Node, otherwise: Constraint, register: Location): Draft<Operand> {
    const operand = newOperand(this.valueFor(input), register === NOWHERE ? otherwise : "fixed", register);
    instruction.uses = appended(instruction.uses, operand);
    instruction.sources = appended(instruction.sources, operand);
    return operand;
  }

  private define(instruction: DraftInstruction, node: Node, otherwise: Constraint, register: Location): Draft<Operand> {
    const operand = newOperand(this.newValue(node), register === NOWHERE ? otherwise : "fixed", register);
    instruction.defs = appended(instruction.defs, operand);
    return operand;
  }

  private isImmediate(form: Form, index: number, input: Node): boolean {
    return input.isConstant && ((form.immediateInputs >> index) & 1) === 1 && fitsImmediate(this.machine, input);
  }

  private selectOperation(instruction: DraftInstruction, node: Node): void {
    const { op, inputs } = node;
    const form = this.forms[op.index];
    if (inputs.length > 0 && this.isFused(inputs[0])) instruction.condition = inputs[0];
    const tiedTo = this.useInputs(instruction, instruction.condition ?? node);
    if (op.rest === "state") this.useState(instruction, inputs, op.inputs.length);
    instruction.clobbers = form.clobbers;
    if (node.type === "void") return;
    const def = this.define(instruction, node, "register", form.fixedResult);
    const { uses } = instruction;
    if (tiedTo >= 0 && this.values[uses[tiedTo].value].registerClass === this.values[def.value].registerClass) {
      def.constraint = "tied";
      def.tiedTo = tiedTo;
    }
    // A copy that changes the type is not one to an allocator: a collection would part the two values.
    instruction.copy = op === ops.copy && uses.length === 1 && inputs[0].type === node.type;
    // Like a move it can read and write slots, or else the copy of a spilled value would cost a load and a store.
    if (instruction.copy && !inputs[0].isConstant) uses[0].constraint = def.constraint = "any";
  }

  /** Gives the index in `uses` of the input that the result overwrites, or -1. */
  private useInputs(instruction: DraftInstruction, { op, inputs }: Node): number {
    const form = this.forms[op.index];
    const swap = op.commutative && this.isImmediate(form, 1, inputs[0]) && !this.isImmediate(form, 0, inputs[0]);
    let tiedTo = -1;
    for (let i = 0; i < op.inputs.length; i++) {
      const input = inputs[swap ? 1 - i : i];
      if (this.isImmediate(form, i, input)) {
        instruction.sources = appended(instruction.sources, input);
        continue;
      }
      if (i === form.tiedInput) tiedTo = instruction.uses.length;
      const use = this.use(instruction, input, i === form.memoryInput ? "any" : "register", form.fixedInputs[i]);
      if (input.isConstant && use.constraint !== "fixed" && i !== form.tiedInput)
        this.constants.readInPlace.add(use.value);
      use.throughout = ((form.lateInputs >> i) & 1) === 1;
    }
    return tiedTo;
  }

  /** A value that stands in the state several times has one operand, which `sources` repeats. */
  private useState(instruction: DraftInstruction, inputs: readonly Node[], first: number): void {
    for (let i = first; i < inputs.length; i++) {
      const { uses } = instruction;
      const input = inputs[i];
      const index = this.stateIndex[input.id];
      if (input.isConstant) {
        instruction.sources = appended(instruction.sources, input);
      } else if (index < uses.length && uses[index].frameState && uses[index].value === this.valueOf[input.id]) {
        instruction.sources = appended(instruction.sources, uses[index]);
      } else {
        this.stateIndex[input.id] = uses.length;
        this.use(instruction, input, "any", NOWHERE).frameState = true;
      }
    }
  }

  private useAnywhere(instruction: DraftInstruction, input: Node): void {
    if (input.isConstant && fitsImmediate(this.machine, input))
      instruction.sources = appended(instruction.sources, input);
    else this.use(instruction, input, "any", NOWHERE);
  }

  private useByConvention(instruction: DraftInstruction, role: "arguments" | "results", inputs: readonly Node[]): void {
    const registers = conventionRegisters(this.machine, role, mapList(inputs, typeOf));
    for (let i = 0; i < inputs.length; i++) {
      if (registers[i] === NOWHERE) this.useAnywhere(instruction, inputs[i]);
      else this.use(instruction, inputs[i], "fixed", registers[i]);
    }
  }

  private defineByConvention(instruction: DraftInstruction, role: "arguments" | "results", nodes: Node[]): void {
    const registers = conventionRegisters(this.machine, role, mapList(nodes, typeOf));
    for (let i = 0; i < nodes.length; i++) this.define(instruction, nodes[i], "any", registers[i]);
  }

  private selectCall(instruction: DraftInstruction, node: Node, position: number): void {
    const { op, inputs } = node;
    // The callee's id or index is not an argument, so it takes none of their registers.
    if (op === ops.call_dynamic) {
      this.useAnywhere(instruction, inputs[0]);
      this.useByConvention(instruction, "arguments", inputs.slice(1));
    } else if (op === ops.call_indirect) {
      this.useByConvention(instruction, "arguments", inputs.slice(0, -1));
      this.useAnywhere(instruction, inputs[inputs.length - 1]);
    } else {
      this.useByConvention(instruction, "arguments", inputs);
    }
    if (op.safepoint || !this.machine.clobbersOnlyAtSafepoints) instruction.clobbers = this.callClobbers;
    const { nodes } = this.block;
    let end = position + 1;
    while (nodes[end].op === ops.result) end++;
    this.defineByConvention(instruction, "results", nodes.slice(node.type === "void" ? position + 1 : position, end));
  }

  private feedPhis(join: Block): void {
    const index = this.edgeIndex[this.block.id];
    const { phis } = this.blocks[join.id];
    for (let i = 0; i < phis.length; i++) phis[i].inputs[index] = this.valueFor(join.phis[i].inputs[index]);
  }

  private insertConstants(): void {
    const placed = this.constants.placed;
    for (const constant of placed) {
      if (constant.before < 0) constant.before = this.blocks[constant.block.id].instructions.length - 1;
    }
    placed.sort((a, b) => a.block.id - b.block.id || a.before - b.before);
    for (let next = 0; next < placed.length; ) {
      const block = this.blocks[placed[next].block.id];
      const merged: DraftInstruction[] = [];
      for (let index = 0; index < block.instructions.length; index++) {
        for (; next < placed.length && placed[next].block.id === block.id && placed[next].before === index; next++) {
          const definition = newInstruction(this.nodeOf[placed[next].value]);
          definition.defs = [newOperand(placed[next].value, "register", NOWHERE)];
          merged.push(definition);
        }
        merged.push(block.instructions[index]);
      }
      block.instructions = merged;
    }
  }

  finish(forest: LoopForest<Block>): MachineFunction {
    this.constants.hoist(forest);
    this.insertConstants();
    const { graph, blocks, values, nodeOf, callClobbers } = this;
    if (values.every(({ registerClass }) => callClobbers[registerClass] === 0)) callClobbers.length = 0;
    const instructions: MachineInstruction[] = [];
    let operandCount = 0;
    for (const block of blocks) {
      for (const instruction of block.instructions) {
        instruction.id = instructions.push(instruction) - 1;
        for (const use of instruction.uses) use.id = operandCount++;
        for (const def of instruction.defs) def.id = operandCount++;
      }
    }
    const nameOf = (value: ValueId): string => valueName(nodeOf[value]);
    const input = { name: graph.name, blocks, instructions, values, operandCount, nameOf };
    return { ...input, graph, graphBlocks: graph.blocks, nodeOf };
  }
}

/** Splits the graph's critical edges and orders its blocks, so that it can be selected again for another machine. */
export function selectInstructions(graph: Graph, machine: Machine, budget: Budget): MachineFunction {
  const forest = prepareGraph(graph);
  budget.charge(BLOCK_PASSES * graph.blocks.length);
  const selector = new Selector(graph, machine, forest);
  for (const block of graph.blocks) selector.selectBlock(block, budget);
  return selector.finish(forest);
}
