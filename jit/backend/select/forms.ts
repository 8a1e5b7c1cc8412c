/** A machine's rules in the form that selection reads fastest: one row of one shape for each operation. */

import type { Node } from "../../ir/graph.ts";
import { allOps, type Operation } from "../../ir/ops.ts";
import { classOfRegister, type Location, NOWHERE, registerIndex } from "../../machine/location.ts";
import type { Machine } from "../../machine/machine.ts";

export const NO_CLOBBERS: readonly number[] = [];

function maskOf(inputs: readonly number[] = []): number {
  return inputs.reduce((mask, index) => mask | (1 << index), 0);
}

export class Form {
  readonly tiedInput: number;
  readonly memoryInput: number;
  readonly fixedInputs: readonly Location[];
  readonly fixedResult: Location;
  /** Masks, with a bit for each input. */
  readonly lateInputs: number;
  readonly immediateInputs: number;
  readonly clobbers: readonly number[];

  constructor(machine: Machine, op: Operation) {
    const rule = machine.rules[op.name] ?? {};
    this.tiedInput = rule.tiedInput ?? -1;
    this.memoryInput = rule.memoryInput ?? -1;
    this.fixedInputs = op.inputs.map((_, index) => rule.fixedInputs?.[index] ?? NOWHERE);
    this.fixedResult = rule.fixedResult ?? NOWHERE;
    this.lateInputs = maskOf(rule.lateInputs);
    const untied = this.tiedInput < 0 ? -1 : ~(1 << this.tiedInput);
    this.immediateInputs = machine.immediateBits === "all" ? untied : maskOf(rule.immediateInputs);
    const clobbers = machine.classes.map(() => 0);
    for (const register of rule.clobbers ?? []) clobbers[classOfRegister(register)] |= 1 << registerIndex(register);
    this.clobbers = clobbers.some((mask) => mask !== 0) ? clobbers : NO_CLOBBERS;
  }
}

const formsByMachine = new WeakMap<Machine, readonly Form[]>();

/** By `Op.index`. */
export function formsOf(machine: Machine): readonly Form[] {
  const forms = formsByMachine.get(machine) ?? allOps.map((op) => new Form(machine, op));
  formsByMachine.set(machine, forms);
  return forms;
}

export function fitsImmediate({ immediateBits }: Machine, { type, imm: low, aux: high }: Node): boolean {
  if (immediateBits === "all") return true;
  if (type === "f32" || type === "f64" || immediateBits === 0) return false;
  if ((type === "i64" || type === "tagged") && high !== low >> 31) return false;
  return low >> (immediateBits - 1) === low >> 31;
}
