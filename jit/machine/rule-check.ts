/** Finds rules that no allocation could satisfy, so that an allocator never meets one. */

import type { Operation, OpName } from "../ir/ops.ts";
import type { NodeType } from "../ir/types.ts";
import { classOfRegister, type Location, registerIndex } from "./location.ts";
import { locationName, type Machine, type OperationRule } from "./machine.ts";

const CONDITION_INPUTS: Partial<Record<OpName, number>> = {
  branch: 0,
  guard: 0,
  guard_not: 0,
  i32_eqz: 0,
  i64_eqz: 0,
  select: 2,
};

/** Their operands follow from the calling convention or from the contract, not from rules. */
function takesOnlyLatency(op: Operation): boolean {
  return op.calls || op.effect === "pinned" || op.name === "copy" || op.inputs.length === 0;
}

/** The classes that an operand of this type may have: an operation on integers takes references too. */
function classesOf({ classOf }: Machine, type: NodeType | "any"): number[] {
  if (type === "void") return [];
  if (type === "any") return Object.values(classOf);
  if (type === "i32") return [classOf.i32, classOf.pointer];
  return type === "i64" ? [classOf.i64, classOf.tagged] : [classOf[type]];
}

function registersNamedBy({ fixedInputs = [], fixedResult, clobbers = [] }: OperationRule): Location[] {
  return [...fixedInputs, fixedResult, ...clobbers].filter((register) => register !== undefined);
}

function findWrongInput(op: Operation, rule: OperationRule): string | undefined {
  const { tiedInput, memoryInput, fixedInputs = [], lateInputs = [], immediateInputs = [] } = rule;
  const named = [tiedInput ?? 0, memoryInput ?? 0, fixedInputs.length - 1, ...lateInputs, ...immediateInputs];
  const { zeroInputs = [], shiftedInput = 0, flagsInput = 0, byteInput = 0 } = rule;
  const highest = Math.max(...named, ...zeroInputs, shiftedInput, flagsInput, byteInput);
  if (highest >= op.inputs.length) return `there is no input ${highest}; inputs count from 0`;
  if (op.result === "void" && (tiedInput ?? rule.fixedResult) !== undefined) return "it has no result";
  if (op.effect === "ends" && rule.clobbers?.length) return "the end of a block cannot clobber";
  if (memoryInput !== undefined && fixedInputs[memoryInput] !== undefined) return "the memory input cannot be fixed";
  if (tiedInput === undefined) return undefined;
  if (op.inputs[tiedInput] !== op.result) return "the tied input must have the type of the result";
  const special = [
    memoryInput,
    rule.shiftedInput,
    rule.flagsInput,
    rule.byteInput,
    ...lateInputs,
    ...immediateInputs,
    ...zeroInputs,
  ].includes(tiedInput);
  if (special || (fixedInputs[tiedInput] ?? rule.fixedResult) !== undefined) {
    return "a tied input and its result cannot be fixed, late, immediate or in memory";
  }
  return undefined;
}

/** Selection keeps each of these forms within three registers only on the operations that it is meant for. */
function findWrongForm(machine: Machine, op: Operation, rule: OperationRule): string | undefined {
  const { foldsLoads, threeAddress, shiftedInput, flagsInput, indexedAddress, byteInput } = rule;
  const folds = foldsLoads || (threeAddress ?? shiftedInput ?? flagsInput ?? indexedAddress) !== undefined;
  const isBinary =
    op.inputs.length === 2 && op.bytes === 0 && op.inputs.every((type) => type === "i32" || type === "i64");
  if (folds && (registersNamedBy(rule).length > 0 || rule.lateInputs?.length) && threeAddress !== "scaling") {
    return "a rule that folds operands or has a three-address form cannot have fixed, late or clobbered registers";
  }
  if (foldsLoads && (rule.memoryInput === undefined || op.inputs.length > 2 || op.bytes > 0)) {
    return "foldsLoads needs a memory input, in an operation of one or two inputs that is no load or store";
  }
  if (threeAddress !== undefined && !(isBinary && rule.tiedInput === 0)) {
    return "threeAddress is for an operation on two integers whose input 0 is tied";
  }
  if (shiftedInput !== undefined && (!isBinary || (rule.tiedInput !== undefined && threeAddress !== "always"))) {
    return 'shiftedInput is for an operation on two integers, and with a tie needs threeAddress "always"';
  }
  if (flagsInput !== undefined && flagsInput !== CONDITION_INPUTS[op.name])
    return `input ${flagsInput} is no condition`;
  if (indexedAddress !== undefined && op.bytes === 0) return "only a load or a store has an address";
  if (byteInput === undefined) return undefined;
  if (op.inputs[byteInput] !== "i32" && op.inputs[byteInput] !== "i64") return "the byte input must be an integer";
  if (registersNamedBy(rule).length > 0 || rule.lateInputs?.length || byteInput === rule.memoryInput) {
    return "a byte input cannot be in memory, nor stand beside fixed, late or clobbered registers";
  }
  const [first, ...others] = classesOf(machine, op.inputs[byteInput]);
  const { name, byteRegisters } = machine.classes[first];
  if (others.some((id) => id !== first)) return "a byte input needs its integers and references in one class";
  return byteRegisters?.length === 0 ? `class ${name} has no byte register` : undefined;
}

function findWrongRegister(machine: Machine, op: Operation, rule: OperationRule): string | undefined {
  const { fixedInputs = [], fixedResult, lateInputs = [], clobbers = [] } = rule;
  const types = [op.result, ...op.inputs];
  for (const [index, register] of [fixedResult, ...fixedInputs].entries()) {
    if (register === undefined) continue;
    const name = locationName(machine, register);
    if (classesOf(machine, types[index]).some((id) => id !== classOfRegister(register))) {
      return `${name} cannot hold every value that ${index === 0 ? "the result" : `input ${index - 1}`} may be`;
    }
    if (index === 0) continue;
    if (fixedInputs.indexOf(register) !== index - 1) return `two inputs are fixed to ${name}`;
    if (lateInputs.includes(index - 1) && (register === fixedResult || clobbers.includes(register))) {
      return `a late input is fixed to ${name}, which the operation overwrites`;
    }
  }
  return undefined;
}

/** No operation has more than three inputs, so only late ones can make it need more than three registers. */
function findShortage(machine: Machine, op: Operation, rule: OperationRule): string | undefined {
  const { fixedInputs = [], lateInputs = [] } = rule;
  for (const [id, { name, registers }] of machine.classes.entries()) {
    const late = lateInputs.filter((index) => classesOf(machine, op.inputs[index]).includes(id));
    const unfixed = late.filter((index) => fixedInputs[index] === undefined);
    const named = new Set(registersNamedBy(rule).filter((register) => classOfRegister(register) === id));
    const results = Number(classesOf(machine, op.result).includes(id));
    const highest = Math.max(-1, ...Array.from(named, registerIndex));
    const needed = Math.max(named.size + unfixed.length, late.length + results, highest + 1);
    if (needed > registers.length) return `it needs ${needed} registers of class ${name}, not ${registers.length}`;
  }
  return undefined;
}

export function findRuleFlaw(machine: Machine, op: Operation, rule: OperationRule): string | undefined {
  const { latency: _, ...constraints } = rule;
  if (Object.values(constraints).every((field) => field === undefined)) return undefined;
  if (takesOnlyLatency(op)) return "this operation takes only a latency";
  if (machine.operandStack) return "with an operand stack, an operation takes only a latency";
  return (
    findWrongInput(op, rule) ??
    findWrongForm(machine, op, rule) ??
    findWrongRegister(machine, op, rule) ??
    findShortage(machine, op, rule)
  );
}
