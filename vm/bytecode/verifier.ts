/**
 * Checks the structure of a module before it runs: every index is in range and of the right kind, and the operand
 * stack has one known depth at each instruction. The method is the worklist pass of the Java Virtual Machine
 * Specification (section 4.10.2), on depths alone, since types are checked at run time.
 */

import { type CompileError, compileError } from "../errors.ts";
import { MAX_FUNCTION_INSTRUCTIONS, MAX_FUNCTION_SLOTS, MAX_LINE, MAX_MODULE_ENTRIES } from "../limits.ts";
import { type BytecodeFunction, type BytecodeModule, MAX_ARITY, popCount } from "./module.ts";
import { fallsThrough, isCall, isJump, type OperandKind, opcodeInfo, opcodeName } from "./opcodes.ts";

export interface VerifiedFunction {
  readonly maxStack: number;
  /** The depth of the operand stack before each instruction; -1 where it cannot be reached. */
  readonly stackDepths: Int32Array;
}

/** Turns a fault into an error. `pc` is absent when the fault is in the function as a whole. */
export type FaultReporter = (message: string, functionIndex: number, pc?: number) => CompileError;

const UNUSED_OPERAND = "An unused operand must be 0.";

/** Gives one result for each function, in order. The assembler passes `report` to point into its own text. */
export function verifyModule(module: BytecodeModule, report?: FaultReporter): VerifiedFunction[] {
  const { constants, functions, sections } = module;
  if (functions.length === 0) throw compileError("The module has no functions, so it has no script to run.");
  const entries = functions.reduce((sum, { code }) => sum + 1 + code.length, constants.length + sections.length);
  if (entries > MAX_MODULE_ENTRIES) {
    throw compileError(`The module is too large: ${entries} entries, and the limit is ${MAX_MODULE_ENTRIES}.`);
  }
  constants.forEach((constant, index) => {
    if (typeof constant !== "number" && !isText(constant)) {
      throw compileError(`Constant ${index} is neither a number nor well-formed Unicode text.`);
    }
  });
  if (![...functions, ...sections].every(({ name }) => isText(name))) {
    throw compileError("The name of a function or section is not well-formed Unicode text.");
  }
  const verifiers = functions.map((_, index) => new FunctionVerifier(module, index, report));
  // Headers come first because a `closure` instruction relies on the capture count of another function.
  for (const verifier of verifiers) verifier.checkHeader();
  return verifiers.map((verifier) => verifier.checkCode());
}

function isText(value: unknown): boolean {
  return typeof value === "string" && !/[\ud800-\udfff]/u.test(value);
}

function inRange(value: number, least: number, most: number): boolean {
  return typeof value === "number" && value >= least && value <= most && value % 1 === 0;
}

class FunctionVerifier {
  private readonly fn: BytecodeFunction;

  constructor(
    private readonly module: BytecodeModule,
    private readonly index: number,
    private readonly report: FaultReporter | undefined,
  ) {
    this.fn = module.functions[index];
  }

  checkHeader(): void {
    const { arity, localCount, captureCount, code } = this.fn;
    this.checkCount("parameters", arity, 0, MAX_ARITY);
    this.checkCount("locals", localCount, arity + 1, MAX_FUNCTION_SLOTS);
    this.checkCount("captures", captureCount, 0, MAX_FUNCTION_SLOTS);
    this.checkCount("instructions", code.length, 1, MAX_FUNCTION_INSTRUCTIONS);
    if (this.index === 0 && arity !== 0) throw this.fault("The script cannot have parameters.");
    if (this.index === 0 && captureCount !== 0) throw this.fault("The script cannot capture values.");
  }

  checkCode(): VerifiedFunction {
    const { code } = this.fn;
    for (let pc = 0; pc < code.length; pc++) {
      const { opcode, a, b, line } = code[pc];
      const kinds = typeof opcode === "number" ? opcodeInfo(opcode)?.operands : undefined;
      if (kinds === undefined) throw this.fault(`There is no opcode ${opcode}.`, pc);
      if (!inRange(line, 0, MAX_LINE)) throw this.fault(`The line must be from 0 to ${MAX_LINE}.`, pc);
      if (kinds.length > 0) this.checkOperand(pc, kinds[0], a);
      else if (a !== 0) throw this.fault(UNUSED_OPERAND, pc);
      if (kinds.length > 1) this.checkOperand(pc, kinds[1], b);
      else if (b !== 0) throw this.fault(UNUSED_OPERAND, pc);
    }
    return this.traceDepths();
  }

  private checkCount(what: string, count: number, least: number, most: number): void {
    if (!inRange(count, least, most)) throw this.fault(`It has ${count} ${what}, but must have ${least} to ${most}.`);
  }

  private checkOperand(pc: number, kind: OperandKind, value: number): void {
    if (kind === "count") {
      const most = isCall(this.fn.code[pc].opcode) ? MAX_ARITY : MAX_FUNCTION_SLOTS;
      if (!inRange(value, 0, most)) throw this.fault(`The count is ${value}, but must be 0 to ${most}.`, pc);
    } else if (!inRange(value, 0, this.tableSize(kind) - 1)) {
      const what = kind === "label" ? "instruction" : kind === "name" ? "constant" : kind;
      throw this.fault(`There is no ${what} ${value}: the number must be below ${this.tableSize(kind)}.`, pc);
    } else if (kind === "name" && typeof this.module.constants[value] !== "string") {
      throw this.fault(`Constant ${value} is used as a name, but is not a string.`, pc);
    } else if (kind === "function" && value === 0) {
      throw this.fault("The script cannot be made into a closure.", pc);
    }
  }

  private tableSize(kind: Exclude<OperandKind, "count">): number {
    switch (kind) {
      case "constant":
      case "name":
        return this.module.constants.length;
      case "local":
        return this.fn.localCount;
      case "capture":
        return this.fn.captureCount;
      case "label":
        return this.fn.code.length;
      case "function":
        return this.module.functions.length;
    }
  }

  private traceDepths(): VerifiedFunction {
    const { code } = this.fn;
    const stackDepths = new Int32Array(code.length).fill(-1);
    const pending: number[] = [];
    const reach = (pc: number, depth: number): void => {
      if (stackDepths[pc] === -1) {
        stackDepths[pc] = depth;
        pending.push(pc);
      } else if (stackDepths[pc] !== depth) {
        throw this.fault(`The stack depth is ${stackDepths[pc]} on one path here and ${depth} on another.`, pc);
      }
    };
    let maxStack = 0;
    reach(0, 0);
    for (let pc = pending.pop(); pc !== undefined; pc = pending.pop()) {
      const instruction = code[pc];
      const pops = popCount(instruction, this.module);
      if (pops > stackDepths[pc]) throw this.fault(`It pops ${pops}, but the stack depth is ${stackDepths[pc]}.`, pc);
      const depth = stackDepths[pc] - pops + opcodeInfo(instruction.opcode).pushes;
      if (depth > MAX_FUNCTION_SLOTS) throw this.fault(`The stack grows past ${MAX_FUNCTION_SLOTS} values.`, pc);
      if (depth > maxStack) maxStack = depth;
      if (isJump(instruction.opcode)) reach(instruction.a, depth);
      if (!fallsThrough(instruction.opcode)) continue;
      if (pc + 1 === code.length) throw this.fault("Control runs past the end; a return or jump must follow.", pc);
      reach(pc + 1, depth);
    }
    return { maxStack, stackDepths };
  }

  private fault(problem: string, pc?: number): CompileError {
    const { name, code } = this.fn;
    const place = pc === undefined ? "" : `, instruction ${pc} (${opcodeName(code[pc].opcode) ?? "unknown"})`;
    const message = `In function '${name}'${place}: ${problem}`;
    return this.report?.(message, this.index, pc) ?? compileError(message, code.at(pc ?? 0)?.line);
  }
}
