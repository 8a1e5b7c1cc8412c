/** The one place where the native target reads the back end's function. It joins each instruction with its allocation. */

import type { AllocatedFunction, MachineFunction } from "../../jit/backend/allocated.ts";
import { isOperand, type Source } from "../../jit/backend/terms.ts";
import { type Operation, ops } from "../../jit/ir/ops.ts";
import { VALUE_TYPES, type ValueType } from "../../jit/ir/types.ts";
import { CONSTANT, type Location, NOWHERE } from "../../jit/machine/location.ts";
import type { ValueId } from "../../jit/regalloc/contract.ts";

const NO_TERMS: readonly Term[] = [];

/** A value at a location, a constant, or an operation that is folded into the instruction that uses it. */
export class Term {
  constructor(
    readonly type: ValueType,
    /** `CONSTANT` for an immediate, and `NOWHERE` for a folded operation. */
    readonly location: Location,
    /** The folded operation; or `constant` if the value is known, even if it is in a register. */
    readonly op: Operation | undefined = undefined,
    readonly imm = 0,
    readonly aux = 0,
    readonly inputs: readonly Term[] = NO_TERMS,
  ) {}

  /** For a constant, wherever it is. */
  asImmediate(): Term {
    return new Term(this.type, CONSTANT, this.op, this.imm, this.aux);
  }
}

/** An operation and its inputs: an instruction, or a folded term. */
export type Application = Pick<Term, "op" | "imm" | "aux" | "inputs">;

export interface LocatedInstruction extends Application {
  readonly id: number;
  /** `parameter` defines all parameters. */
  readonly op: Operation;
  readonly outputs: readonly Term[];
}

export interface FlowBlock {
  readonly id: number;
  readonly frequency: number;
  readonly predecessors: readonly FlowBlock[];
  readonly successors: readonly FlowBlock[];
}

export class FunctionReader {
  readonly name: string;
  readonly blocks: readonly FlowBlock[];
  readonly instructionCount: number;
  readonly operandCount: number;
  private readonly fn: MachineFunction;

  constructor(readonly allocated: AllocatedFunction) {
    this.fn = allocated.fn;
    const { name, blockCount, instructionCount, operandCount, frequency, successors } = this.fn.flat;
    this.name = name;
    this.instructionCount = instructionCount;
    this.operandCount = operandCount;
    const blocks: (FlowBlock & { predecessors: FlowBlock[]; successors: FlowBlock[] })[] = [];
    for (let id = 0; id < blockCount; id++)
      blocks.push({ id, frequency: frequency[id], predecessors: [], successors: [] });
    for (const block of blocks) {
      for (let i = successors.start[block.id]; i < successors.start[block.id + 1]; i++) {
        block.successors.push(blocks[successors.items[i]]);
        blocks[successors.items[i]].predecessors.push(block);
      }
    }
    this.blocks = blocks;
  }

  /** The id of a block's first instruction. One past the last block has `instructionCount`. */
  firstOf(block: number): number {
    return this.fn.flat.firstInstruction[block];
  }

  opAt(id: number): Operation {
    return this.fn.terms.op(this.fn.termAt[id]);
  }

  /** For a `switch`, the index of the successor that each value takes. The last case is also the default. */
  casesAt(id: number): readonly number[] {
    return this.fn.casesAt(id);
  }

  valueAt(value: ValueId, location: Location): Term {
    const { flat, terms } = this.fn;
    const type = VALUE_TYPES[flat.valueType[value]];
    if (!flat.isConstant[value]) return new Term(type, location);
    const bits = this.fn.constantOf(value);
    return new Term(type, location, ops.constant, terms.imm(bits), terms.aux(bits));
  }

  instruction(id: number): LocatedInstruction {
    const { flat, terms, termAt } = this.fn;
    const root = termAt[id];
    const outputs: Term[] = [];
    for (let def = flat.firstDef[id]; def < flat.firstUse[id + 1]; def++) outputs.push(this.term(def));
    return { id, op: terms.op(root), imm: terms.imm(root), aux: terms.aux(root), inputs: this.inputsOf(root), outputs };
  }

  private inputsOf(parent: Source): Term[] {
    const { terms } = this.fn;
    const inputs: Term[] = [];
    for (let i = 0; i < terms.inputCount(parent); i++) inputs.push(this.term(terms.input(parent, i)));
    return inputs;
  }

  private term(source: Source): Term {
    const { flat, terms } = this.fn;
    if (isOperand(source)) return this.valueAt(flat.operandValue[source], this.allocated.allocation.locations[source]);
    const location = terms.isConstant(source) ? CONSTANT : NOWHERE;
    const op = terms.op(source);
    return new Term(terms.type(source), location, op, terms.imm(source), terms.aux(source), this.inputsOf(source));
  }
}
