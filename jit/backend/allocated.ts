/** What the back end hands to a target: the flat machine function, its allocation, and the stack maps. */

import type { Block, Graph, Node } from "../ir/graph.ts";
import type { Operation } from "../ir/ops.ts";
import { valueName } from "../ir/print.ts";
import type { Machine } from "../machine/machine.ts";
import type { FlatFunction } from "../regalloc/analysis/flat-function.ts";
import { FlatInput } from "../regalloc/analysis/flat-input.ts";
import type { Allocation, Instruction, StackMap, ValueId } from "../regalloc/contract.ts";
import { intArray } from "../support/int-array.ts";
import { isTest } from "./select/survey.ts";
import { isOperand, type Source, type Term, type Terms } from "./terms.ts";

/** For the passes and the lab, which relate instructions to the graph. Encoders read the columns and the terms. */
export interface MachineInstruction extends Instruction {
  /** As in `MachineFunction.nodeAt`. */
  readonly node: Node | undefined;
  /** The node of the first input, if that is folded into this branch or guard. */
  readonly condition: Node | undefined;
}

/** V8 puts a closure that is assigned straight to a property in its old space, where it would keep the graph alive. */
function namerOf(nodeOf: readonly Node[]): (value: ValueId) => string {
  return (value) => valueName(nodeOf[value]);
}

/** What selection writes: the columns that allocators read, and what each instruction computes. */
export class MachineFunction extends FlatInput<MachineInstruction> {
  /** For the checker's messages. It is an own property, so that a spread copy keeps it. */
  readonly nameOf: (value: ValueId) => string;

  constructor(
    flat: FlatFunction,
    readonly graph: Graph,
    readonly terms: Terms,
    /**
     * By instruction id, what it computes. The first is a `parameter` that defines all of them in order, used or not.
     * The results of a call with several are all definitions of the call.
     */
    readonly termAt: Int32Array,
    /** By instruction id, the node that it was selected for; undefined for the first. */
    readonly nodeAt: readonly (Node | undefined)[],
    /** By value id, the node that gives it. */
    readonly nodeOf: readonly Node[],
    /** By block id, the graph's block. */
    readonly graphBlocks: readonly Block[],
  ) {
    super(flat);
    this.nameOf = namerOf(nodeOf);
  }

  opAt(instruction: number): Operation {
    return this.terms.op(this.termAt[instruction]);
  }

  /** The bits of a value that is a constant. */
  constantOf(value: ValueId): Term {
    return this.termAt[this.flat.definedAt[value]];
  }

  /** For a `switch`, the index of the successor that each value takes. The last case is also the default. */
  casesAt(instruction: number): readonly number[] {
    return this.nodeAt[instruction]?.cases ?? [];
  }

  /** The index of the source's type in `VALUE_TYPES`. */
  typeIndexOf(source: Source): number {
    const { valueType, operandValue } = this.flat;
    return isOperand(source) ? valueType[operandValue[source]] : this.terms.typeIndex(source);
  }

  protected override extend(instruction: Instruction): MachineInstruction {
    const node = this.nodeAt[instruction.id];
    const isFused =
      node !== undefined && isTest(node.op) && this.terms.isFolded(this.terms.input(this.termAt[instruction.id], 0));
    return Object.assign(instruction, { node, condition: isFused ? node.inputs[0] : undefined });
  }
}

export interface AllocatedFunction {
  readonly fn: MachineFunction;
  readonly machine: Machine;
  readonly allocation: Allocation;
  /** By instruction id, for each safepoint. */
  readonly stackMaps: ReadonlyMap<number, StackMap>;
}

/** The moves before instruction `id` are those from index `result[id]` up to `result[id + 1]`. */
export function indexMoves({ moves }: Allocation, instructionCount: number): Int32Array {
  const firstMove = intArray(instructionCount + 1);
  for (let move = 0, id = 0; id <= instructionCount; move++) {
    const last = move < moves.length ? moves[move].before : instructionCount;
    while (id <= last) firstMove[id++] = move;
  }
  return firstMove;
}
