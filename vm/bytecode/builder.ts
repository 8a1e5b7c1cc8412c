/**
 * Builds a module with labels in place of instruction numbers and values in place of constant numbers.
 *
 *     const builder = new ModuleBuilder();
 *     const double = builder.function("double", { arity: 1 });
 *     double.emit("get_local", 1).emit("constant", 2).emit("multiply").emit("return");
 *     builder.script.emit("closure", double).emit("constant", 21).emit("call", 1).emit("return");
 *     const module = builder.build();
 */

import { type CompileError, compileError } from "../errors.ts";
import {
  type BytecodeFunction,
  type BytecodeModule,
  type Constant,
  constantKey,
  type OptionalSection,
} from "./module.ts";
import { Opcode, type OpcodeName, type OperandKind, opcodeInfo } from "./opcodes.ts";

/** A place in one function's code. Jumps may name it before or after `place` fixes it. */
export class Label {
  position: number | undefined;
  readonly owner: FunctionBuilder;

  constructor(owner: FunctionBuilder) {
    this.owner = owner;
  }
}

/** One particular entry of the constants, for the rare module that holds a value twice. */
export interface ConstantEntry {
  readonly constantIndex: number;
}

export type BytecodeOperand = Constant | ConstantEntry | Label | FunctionBuilder;

/** Counts that are left out are the least that the function's code needs. */
export interface FunctionOptions {
  readonly arity?: number;
  readonly localCount?: number;
  readonly captureCount?: number;
}

interface DraftInstruction {
  readonly opcode: Opcode;
  a: number;
  readonly b: number;
  readonly line: number;
}

export class ConstantPool {
  readonly values: Constant[] = [];
  private readonly firstIndices = new Map<Constant | symbol, number>();

  /** The first entry that holds the value, added if there is none. */
  intern(value: Constant): number {
    return this.firstIndices.get(constantKey(value)) ?? this.append(value);
  }

  append(value: Constant): number {
    const key = constantKey(value);
    if (!this.firstIndices.has(key)) this.firstIndices.set(key, this.values.length);
    return this.values.push(value) - 1;
  }
}

export class FunctionBuilder {
  readonly name: string;
  readonly index: number;
  private readonly module: ModuleBuilder;
  private readonly options: FunctionOptions;
  private readonly code: DraftInstruction[] = [];
  private readonly jumps: { readonly instruction: DraftInstruction; readonly label: Label }[] = [];
  private line = 1;
  private localsUsed: number;
  private capturesUsed = 0;

  constructor(module: ModuleBuilder, index: number, name: string, options: FunctionOptions) {
    this.module = module;
    this.index = index;
    this.name = name;
    this.options = options;
    this.localsUsed = (options.arity ?? 0) + 1;
  }

  /** The number of instructions so far. */
  get length(): number {
    return this.code.length;
  }

  /** Sets the source line of the instructions that follow. */
  atLine(line: number): this {
    this.line = line;
    return this;
  }

  label(): Label {
    return new Label(this);
  }

  /** Makes the label stand for the next instruction. */
  place(label: Label): this {
    if (label.owner !== this) throw this.misuse("A label of another function is placed.");
    if (label.position !== undefined) throw this.misuse("A label is placed twice.");
    label.position = this.code.length;
    return this;
  }

  emit(name: OpcodeName, first?: BytecodeOperand, second?: BytecodeOperand): this {
    const opcode = Opcode[name];
    if (typeof opcode !== "number") throw this.misuse(`There is no instruction '${name}'.`);
    const kinds = opcodeInfo(opcode).operands;
    if (kinds.length !== (second !== undefined ? 2 : first !== undefined ? 1 : 0)) {
      throw this.misuse(`'${name}' takes ${kinds.length === 0 ? "no operands" : `a ${kinds.join(" and a ")}`}.`);
    }
    const a = kinds.length > 0 ? this.encodeOperand(name, kinds[0], first) : 0;
    const b = kinds.length > 1 ? this.encodeOperand(name, kinds[1], second) : 0;
    const instruction = { opcode, a, b, line: this.line };
    if (first instanceof Label) this.jumps.push({ instruction, label: first });
    this.code.push(instruction);
    return this;
  }

  build(): BytecodeFunction {
    for (const { instruction, label } of this.jumps) {
      if (label.position === undefined) throw this.misuse("A jump names a label that is never placed.");
      instruction.a = label.position;
    }
    const { arity = 0, localCount = this.localsUsed, captureCount = this.capturesUsed } = this.options;
    return { name: this.name, arity, localCount, captureCount, code: this.code.slice() };
  }

  private encodeOperand(name: OpcodeName, kind: OperandKind, operand: BytecodeOperand | undefined): number {
    if (kind === "constant" || kind === "name") {
      if (typeof operand === "string" || (typeof operand === "number" && kind === "constant")) {
        return this.module.constants.intern(operand);
      }
      if (typeof operand === "object" && operand !== null && "constantIndex" in operand) return operand.constantIndex;
    } else if (kind === "label") {
      if (operand instanceof Label && operand.owner === this) return 0;
    } else if (kind === "function") {
      if (operand instanceof FunctionBuilder && operand.module === this.module) return operand.index;
    } else if (typeof operand === "number" && Number.isInteger(operand) && operand >= 0) {
      if (kind === "local") this.localsUsed = Math.max(this.localsUsed, operand + 1);
      if (kind === "capture") this.capturesUsed = Math.max(this.capturesUsed, operand + 1);
      return operand;
    }
    throw this.misuse(`'${name}' needs ${operandDescriptions[kind]}.`);
  }

  private misuse(message: string): CompileError {
    return compileError(`In function '${this.name}': ${message}`);
  }
}

const operandDescriptions: Readonly<Record<OperandKind, string>> = {
  constant: "a number or a string",
  name: "a name, as a string",
  local: "the number of a local",
  capture: "the number of a capture",
  count: "a count",
  label: "a label of the same function",
  function: "a function of the same module",
};

export class ModuleBuilder {
  /** @internal */
  readonly constants = new ConstantPool();
  /** The function that runs when the module is loaded. */
  readonly script: FunctionBuilder;
  private readonly functions: FunctionBuilder[] = [];
  private readonly sections: OptionalSection[] = [];

  constructor(scriptName = "script", scriptOptions: FunctionOptions = {}) {
    this.script = this.function(scriptName, scriptOptions);
  }

  function(name: string, options: FunctionOptions = {}): FunctionBuilder {
    const builder = new FunctionBuilder(this, this.functions.length, name, options);
    this.functions.push(builder);
    return builder;
  }

  section(name: string, bytes: Uint8Array): this {
    this.sections.push({ name, bytes });
    return this;
  }

  /** The result is not yet verified: loading it does that. */
  build(): BytecodeModule {
    return {
      constants: this.constants.values.slice(),
      functions: this.functions.map((builder) => builder.build()),
      sections: this.sections.slice(),
    };
  }
}
