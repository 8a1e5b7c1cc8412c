/** Joins an instruction of the back end's function with its allocation, in the form that the rules of x64/ read. */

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

export function valueAt(fn: MachineFunction, value: ValueId, location: Location): Term {
  const type = VALUE_TYPES[fn.flat.valueType[value]];
  if (!fn.flat.isConstant[value]) return new Term(type, location);
  const bits = fn.constantOf(value);
  return new Term(type, location, ops.constant, fn.terms.imm(bits), fn.terms.aux(bits));
}

export function readInstruction(allocated: AllocatedFunction, id: number): LocatedInstruction {
  const { flat, terms, termAt } = allocated.fn;
  const root = termAt[id];
  const inputs = readInputs(allocated, root);
  const outputs: Term[] = [];
  for (let def = flat.firstDef[id]; def < flat.firstUse[id + 1]; def++) outputs.push(readTerm(allocated, def));
  return { id, op: terms.op(root), imm: terms.imm(root), aux: terms.aux(root), inputs, outputs };
}

function readInputs(allocated: AllocatedFunction, parent: Source): Term[] {
  const { terms } = allocated.fn;
  const inputs: Term[] = [];
  for (let i = 0; i < terms.inputCount(parent); i++) inputs.push(readTerm(allocated, terms.input(parent, i)));
  return inputs;
}

function readTerm(allocated: AllocatedFunction, source: Source): Term {
  const { fn, allocation } = allocated;
  if (isOperand(source)) return valueAt(fn, fn.flat.operandValue[source], allocation.locations[source]);
  const { terms } = fn;
  const location = terms.isConstant(source) ? CONSTANT : NOWHERE;
  const inputs = readInputs(allocated, source);
  return new Term(terms.type(source), location, terms.op(source), terms.imm(source), terms.aux(source), inputs);
}
