/**
 * Builds an `AllocationInput` by hand, for tests and worked examples:
 *
 *   const b = new InputBuilder(machine);
 *   const [x, y] = [b.value(), b.value()];
 *   b.entry.add("parameters", { defs: [fixed(x, 0)] });
 *   b.entry.add("negate", { defs: [tied(y, 0)], uses: [x] });
 *   b.entry.end("return", [], [any(y)]);
 *   const input = b.finish();
 *
 * A bare value stands for an operand that needs a register.
 */

import { computeLoops, loopDepth } from "../../ir/loops.ts";
import type { ValueType } from "../../ir/types.ts";
import type { Location } from "../../machine/location.ts";
import type { Machine } from "../../machine/machine.ts";
import type { AllocationInput, BasicBlock, Instruction, Operand, Phi, Value, ValueId } from "../contract.ts";

export type OperandSpec = ValueId | (Partial<Omit<Operand, "id">> & { readonly value: ValueId });

export const any = (value: ValueId): OperandSpec => ({ value, constraint: "any" });
export const fixed = (value: ValueId, register: Location): OperandSpec => ({ value, constraint: "fixed", register });
export const tied = (value: ValueId, tiedTo: number): OperandSpec => ({ value, constraint: "tied", tiedTo });
export const frameState = (value: ValueId): OperandSpec => ({ value, constraint: "any", frameState: true });
/** Makes a use late or a definition early. */
export const throughout = (spec: OperandSpec): OperandSpec => ({ ...expand(spec), throughout: true });

export function expand(spec: OperandSpec): Exclude<OperandSpec, ValueId> {
  return typeof spec === "number" ? { value: spec } : spec;
}

export interface InstructionSpec {
  readonly uses?: readonly OperandSpec[];
  readonly defs?: readonly OperandSpec[];
  readonly clobbers?: readonly number[];
  readonly copy?: boolean;
  readonly safepoint?: boolean;
}

export class BlockBuilder {
  /** The order of creation. The finished block has this id too if blocks were made in order and no edge was split. */
  readonly id: number;
  readonly frequency: number | undefined;
  readonly predecessors: BlockBuilder[] = [];
  readonly successors: BlockBuilder[] = [];
  readonly phis: Phi[] = [];
  readonly body: (InstructionSpec & { readonly name: string })[] = [];
  terminator: InstructionSpec & { readonly name: string } = { name: "return" };

  constructor(id: number, frequency: number | undefined) {
    this.id = id;
    this.frequency = frequency;
  }

  add(name: string, spec: InstructionSpec = {}): this {
    this.body.push({ name, ...spec });
    return this;
  }

  /** The inputs follow the order in which the edges into this block are made. */
  phi(value: ValueId, inputs: readonly ValueId[]): this {
    this.phis.push({ value, inputs });
    return this;
  }

  /** A block that is never ended returns nothing. */
  end(name: string, successors: readonly BlockBuilder[], uses: readonly OperandSpec[] = []): void {
    this.terminator = { name, uses };
    for (const successor of successors) {
      this.successors.push(successor);
      successor.predecessors.push(this);
    }
  }

  jump(to: BlockBuilder): void {
    this.end("jump", [to]);
  }

  branch(condition: OperandSpec, ifTrue: BlockBuilder, ifFalse: BlockBuilder): void {
    this.end("branch", [ifTrue, ifFalse], [condition]);
  }
}

interface OpenBlock extends BasicBlock {
  readonly predecessors: BasicBlock[];
  readonly successors: BasicBlock[];
}

export class InputBuilder {
  readonly entry: BlockBuilder;
  readonly blocks: BlockBuilder[] = [];
  readonly values: Value[] = [];
  private readonly classOf: Machine["classOf"] | undefined;

  /** Without a machine, all values are of class 0. */
  constructor(machine?: Pick<Machine, "classOf">) {
    this.classOf = machine?.classOf;
    this.entry = this.block();
  }

  value(type: ValueType = "i32", constant = false): ValueId {
    const id = this.values.length;
    this.values.push({ id, type, registerClass: this.classOf?.[type] ?? 0, constant });
    return id;
  }

  /** The caller still adds the instruction that defines it. */
  constant(type: ValueType = "i32"): ValueId {
    return this.value(type, true);
  }

  /** The frequency is 10 to the power of the loop depth unless it is given. */
  block(frequency?: number): BlockBuilder {
    const block = new BlockBuilder(this.blocks.length, frequency);
    this.blocks.push(block);
    return block;
  }

  /** Splits the edges that the contract forbids, orders the blocks, and numbers instructions and operands. */
  finish(name = "example"): AllocationInput {
    this.splitEdges();
    const stray = this.blocks.find((block) => block !== this.entry && block.predecessors.length === 0);
    if (stray !== undefined) throw new Error(`block ${stray.id} of ${name} has no predecessor`);
    const forest = computeLoops(this.blocks);
    const instructions: Instruction[] = [];
    let operandCount = 0;
    const operand = (spec: OperandSpec): Operand => {
      const { value, constraint = "register", register = -1, tiedTo = -1, ...flags } = expand(spec);
      const { throughout = false, frameState = false, onStack = false } = flags;
      return { id: operandCount++, value, constraint, register, tiedTo, throughout, frameState, onStack };
    };
    const blocks = forest.order.map((block, id): OpenBlock => {
      const first = instructions.length;
      for (const spec of [...block.body, block.terminator]) {
        const { uses = [], defs = [], clobbers = [], copy = false, safepoint = false } = spec;
        const operands = { uses: uses.map(operand), defs: defs.map(operand) };
        instructions.push({ id: instructions.length, name: spec.name, ...operands, clobbers, copy, safepoint });
      }
      const depth = loopDepth(forest, block);
      return {
        id,
        phis: block.phis,
        instructions: instructions.slice(first),
        predecessors: [],
        successors: [],
        frequency: block.frequency ?? 10 ** depth,
        loopDepth: depth,
      };
    });
    const finished = (block: BlockBuilder): OpenBlock => blocks[forest.position[block.id]];
    for (const block of this.blocks) {
      for (const from of block.predecessors) finished(block).predecessors.push(finished(from));
      for (const to of block.successors) finished(block).successors.push(finished(to));
    }
    return { name, blocks, instructions, values: this.values, operandCount };
  }

  private splitEdges(): void {
    for (const join of this.blocks.filter((block) => block.predecessors.length > 1)) {
      join.predecessors.forEach((from, index) => {
        if (from.successors.length === 1 && !from.terminator.uses?.length) return;
        const known = from.frequency !== undefined && join.frequency !== undefined;
        const middle = this.block(known ? Math.min(from.frequency, join.frequency) : undefined);
        middle.terminator = { name: "jump" };
        middle.predecessors.push(from);
        middle.successors.push(join);
        from.successors[from.successors.indexOf(join)] = middle;
        join.predecessors[index] = middle;
      });
    }
  }
}
