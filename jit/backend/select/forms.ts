/** A machine's rules in the form that selection reads fastest: one row of one shape for each operation. */

import type { Node } from "../../ir/graph.ts";
import { allOps, type Operation, type OpName, ops } from "../../ir/ops.ts";
import { storageOf } from "../../ir/types.ts";
import { classOfRegister, type Location, NOWHERE } from "../../machine/location.ts";
import type { Machine, OperationRule } from "../../machine/machine.ts";
import { NO_CLOBBERS } from "../../regalloc/analysis/flat-function.ts";
import { registerBit } from "../../regalloc/analysis/register-mask.ts";
import { countBits } from "../../support/bits.ts";

function maskOf(inputs: readonly number[] = []): number {
  return inputs.reduce((mask, index) => mask | (1 << index), 0);
}

/** The operation that gives the same result with its two inputs exchanged, if there is one. */
function mirrorOf(op: Operation): Operation | undefined {
  if (op.commutative) return op;
  if (!op.compares || op.inputs.length !== 2) return undefined;
  return ops[op.name.replace(/_[lg]/, (order) => (order === "_l" ? "_g" : "_l")) as OpName];
}

/** The allocators' contract has no subsets of a class, so the input is fixed to one byte register if any lacks a byte. */
function byteRegisterOf({ classes, classOf }: Machine, type: Operation["inputs"][number]): Location {
  const { registers, byteRegisters } = classes[type === "i64" ? classOf.i64 : classOf.i32];
  return byteRegisters === undefined || byteRegisters.length === registers.length ? NOWHERE : byteRegisters[0];
}

export class Form {
  readonly mirror: Operation | undefined;
  /** These four are -1 if the rule names no input. */
  readonly tiedInput: number;
  readonly memoryInput: number;
  readonly shiftedInput: number;
  readonly flagsInput: number;
  readonly fixedInputs: readonly Location[];
  readonly fixedResult: Location;
  /** Masks, with a bit for each input. */
  readonly lateInputs: number;
  readonly immediateInputs: number;
  readonly zeroInputs: number;
  /** The inputs of which it reads only the low 32 bits, where the machine makes use of that. */
  readonly lowHalfInputs: number;
  readonly clobbers: readonly number[];
  readonly bitmaskImmediate: boolean;
  readonly foldsLoads: boolean;
  readonly threeAddress: OperationRule["threeAddress"];
  readonly indexedAddress: OperationRule["indexedAddress"];

  constructor(machine: Machine, op: Operation, rule: OperationRule = machine.rules[op.name] ?? {}) {
    this.mirror = mirrorOf(op);
    this.tiedInput = rule.tiedInput ?? -1;
    this.memoryInput = rule.memoryInput ?? -1;
    this.shiftedInput = rule.shiftedInput ?? -1;
    this.flagsInput = rule.flagsInput ?? -1;
    this.fixedInputs = op.inputs.map(
      (type, index) =>
        rule.fixedInputs?.[index] ?? (index === rule.byteInput ? byteRegisterOf(machine, type) : NOWHERE),
    );
    this.fixedResult = rule.fixedResult ?? NOWHERE;
    this.lateInputs = maskOf(rule.lateInputs);
    const untied = this.tiedInput < 0 ? -1 : ~(1 << this.tiedInput);
    this.immediateInputs = machine.immediateBits === "all" ? untied : maskOf(rule.immediateInputs);
    this.zeroInputs = maskOf(rule.zeroInputs);
    // The exit of a checked operation undoes it, which restores neither an upper half nor the address of a load.
    const isChecked = op.rest === "state" && op.result !== "void";
    const narrow = machine.freeTruncation && !isChecked && op.name.startsWith("i32_") && op.inputs.at(-1) === "i32";
    // An address takes the whole register.
    this.lowHalfInputs = narrow ? (op.bytes > 0 ? 0b10 : 0b11) : 0;
    const clobbers = machine.classes.map(() => 0);
    for (const register of rule.clobbers ?? []) clobbers[classOfRegister(register)] |= registerBit(register);
    this.clobbers = clobbers.some((mask) => mask !== 0) ? clobbers : NO_CLOBBERS;
    this.bitmaskImmediate = rule.bitmaskImmediate ?? false;
    this.foldsLoads = (rule.foldsLoads ?? false) && !isChecked;
    this.threeAddress = rule.threeAddress;
    this.indexedAddress = rule.indexedAddress;
  }
}

/** Makes each row when it is first asked for, since a program uses few of the operations. */
export class Forms {
  private static readonly byMachine = new WeakMap<Machine, Forms>();
  private readonly rows: (Form | undefined)[] = allOps.map(() => undefined);
  private readonly bitTests = new Map<Operation, Form>();

  private constructor(private readonly machine: Machine) {}

  static of(machine: Machine): Forms {
    const forms = Forms.byMachine.get(machine) ?? new Forms(machine);
    Forms.byMachine.set(machine, forms);
    return forms;
  }

  get(op: Operation): Form {
    const form = this.rows[op.index] ?? new Form(this.machine, op);
    this.rows[op.index] = form;
    return form;
  }

  /** An `and` that only sets flags: it has its own immediates, and reads memory where a comparison does. */
  bitTest(and: Operation): Form {
    const { rules } = this.machine;
    const { tiedInput: _, ...rule } = rules[and.name] ?? {};
    const form = this.bitTests.get(and) ?? new Form(this.machine, and, { ...rule, ...rules.i32_eq });
    this.bitTests.set(and, form);
    return form;
  }
}

export function fitsImmediate({ immediateBits }: Machine, { type, imm: low, aux: high }: Node): boolean {
  if (immediateBits === "all") return true;
  if (type === "f32" || type === "f64" || immediateBits === 0) return false;
  if (storageOf(type) === "i64" && high !== low >> 31) return false;
  return low >> (immediateBits - 1) === low >> 31;
}

/**
 * Whether AArch64's logical instructions can encode the constant: an element of 2, 4, 8, 16, 32 or 64 bits, repeated,
 * that is one run of ones, rotated. Going round such an element, the bits change exactly twice.
 */
export function isBitmask({ type, imm: low, aux }: Pick<Node, "type" | "imm" | "aux">): boolean {
  const high = storageOf(type) === "i64" ? aux : low;
  const changes = countBits(low ^ ((low << 1) | (high >>> 31))) + countBits(high ^ ((high << 1) | (low >>> 31)));
  if (high !== low) return changes === 2;
  let size = 32;
  while (size > 2 && low === ((low << (size / 2)) | (low >>> (32 - size / 2)))) size /= 2;
  return changes === 2 * (64 / size);
}
