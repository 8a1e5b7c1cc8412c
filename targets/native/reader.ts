/** The one place where the native target reads the back end's function. It joins each instruction with its allocation. */

import { type AllocatedFunction, isImmediate, type Source } from "../../jit/backend/allocated.ts";
import type { Node } from "../../jit/ir/graph.ts";
import { type Operation, ops } from "../../jit/ir/ops.ts";
import type { ValueType } from "../../jit/ir/types.ts";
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
  readonly cases: readonly number[] | undefined;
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

  constructor(readonly allocated: AllocatedFunction) {
    const { fn } = allocated;
    this.name = fn.name;
    this.blocks = fn.blocks;
    this.instructionCount = fn.instructions.length;
    this.operandCount = fn.operandCount;
  }

  /** The id of a block's first instruction. One past the last block has `instructionCount`. */
  firstOf(block: number): number {
    return this.allocated.fn.blocks[block]?.instructions[0].id ?? this.instructionCount;
  }

  opAt(id: number): Operation {
    return this.allocated.fn.instructions[id].node?.op ?? ops.parameter;
  }

  valueAt(value: ValueId, location: Location): Term {
    const node = this.allocated.fn.nodeOf[value];
    const type = node.type as ValueType;
    return node.isConstant ? new Term(type, location, node.op, node.imm, node.aux) : new Term(type, location);
  }

  instruction(id: number): LocatedInstruction {
    const { node, condition, sources, defs } = this.allocated.fn.instructions[id];
    const inputs = sources.map((source) => this.term(source));
    if (condition !== undefined) inputs.unshift(folded(condition, NOWHERE, inputs.splice(0, condition.inputs.length)));
    const outputs = defs.map((def) => this.term(def));
    return { id, op: this.opAt(id), imm: node?.imm ?? 0, aux: node?.aux ?? 0, inputs, outputs, cases: node?.cases };
  }

  private term(source: Source): Term {
    if (isImmediate(source)) return folded(source, CONSTANT, NO_TERMS);
    return this.valueAt(source.value, this.allocated.allocation.locations[source.id]);
  }
}

function folded({ type, op, imm, aux }: Node, location: Location, inputs: readonly Term[]): Term {
  return new Term(type as ValueType, location, op, imm, aux, inputs);
}
