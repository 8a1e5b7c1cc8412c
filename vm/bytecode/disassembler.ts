/** Prints a valid module as assembly that assembles back to the same module. */

import { compileError } from "../errors.ts";
import { MAX_FILE_BYTES } from "../limits.ts";
import { isWord } from "./assembly-line.ts";
import { ConstantPool } from "./builder.ts";
import type { BytecodeFunction, BytecodeInstruction, BytecodeModule, Constant } from "./module.ts";
import { isJump, type OperandKind, opcodeInfo, opcodeName } from "./opcodes.ts";

/** Longer text is written once, so that the listing stays in proportion to the module. */
const MAX_REPEATED_LENGTH = 80;

/** Gives `.sasm` text that assembles back to the same module. */
export function disassemble(module: BytecodeModule): string {
  return new Disassembler(module).listing();
}

/** Gives a printer of the module's instructions. A jump names the label `L` and its target's index. */
export function instructionPrinter(module: BytecodeModule): (instruction: BytecodeInstruction) => string {
  const disassembler = new Disassembler(module);
  return (instruction) => disassembler.instruction(instruction);
}

function formatConstant(value: Constant): string {
  return typeof value === "string" ? JSON.stringify(value) : Object.is(value, -0) ? "-0" : String(value);
}

function formatName(name: string): string {
  return isWord(name) ? name : JSON.stringify(name);
}

function operandsOf({ opcode, a, b }: BytecodeInstruction): [OperandKind, number][] {
  return opcodeInfo(opcode).operands.map((kind, position) => [kind, position === 0 ? a : b]);
}

/** A function goes by its name where that is plain and unique, and otherwise by a name with its index. */
function functionIds(functions: readonly BytecodeFunction[]): string[] {
  const counts = new Map<string, number>();
  for (const { name } of functions) counts.set(name, (counts.get(name) ?? 0) + 1);
  return functions.map(({ name }, index) => {
    if (!isWord(name) || name.includes(".") || name.length > MAX_REPEATED_LENGTH) return `function.${index}`;
    return counts.get(name) === 1 ? name : `${name}.${index}`;
  });
}

class Disassembler {
  private readonly ids: readonly string[];
  private readonly lines: string[] = [];
  private length = 0;
  /** For each constant, whether instructions give its number because its value is long or stands earlier too. */
  private readonly byNumber: readonly boolean[];
  private readonly listsConstants: boolean;

  constructor(private readonly module: BytecodeModule) {
    this.ids = functionIds(module.functions);
    const useCounts = new Int32Array(module.constants.length);
    let usedInOrder = 0;
    for (const { code } of module.functions) {
      for (const [kind, index] of code.flatMap(operandsOf)) {
        if ((kind === "constant" || kind === "name") && useCounts[index]++ === 0 && index === usedInOrder)
          usedInOrder++;
      }
    }
    const pool = new ConstantPool();
    this.byNumber = module.constants.map((value, index) => {
      pool.append(value);
      return pool.intern(value) !== index || (useCounts[index] > 1 && String(value).length > MAX_REPEATED_LENGTH);
    });
    // Left to itself, the assembler numbers distinct values in the order of their first use.
    this.listsConstants = usedInOrder < module.constants.length || this.byNumber.includes(true);
  }

  listing(): string {
    const { constants, functions, sections } = this.module;
    if (this.listsConstants) {
      for (const [index, value] of constants.entries()) this.write(`.constant ${formatConstant(value)} ; #${index}`);
    }
    for (const [index, fn] of functions.entries()) this.function(fn, this.ids[index]);
    for (const { name, bytes } of sections) {
      this.reserve(2 * bytes.length);
      const digits = new Uint8Array(2 * bytes.length).map((_, at) =>
        "0123456789abcdef".charCodeAt(at % 2 === 0 ? bytes[at >> 1] >> 4 : bytes[at >> 1] & 15),
      );
      this.write(`\n.section ${formatName(name)} ${new TextDecoder().decode(digits)}`.trimEnd());
    }
    return `${this.lines.join("\n").trimStart()}\n`;
  }

  private function({ name, arity, localCount, captureCount, code }: BytecodeFunction, id: string): void {
    const naming = id === name ? id : `${id} name=${formatName(name)}`;
    this.write(`\n.function ${naming} arity=${arity} locals=${localCount} captures=${captureCount}`);
    const targets = new Set(code.filter(({ opcode }) => isJump(opcode)).map(({ a }) => a));
    code.forEach((instruction, pc) => {
      if (targets.has(pc)) this.write(`L${pc}:`);
      if (pc === 0 || instruction.line !== code[pc - 1].line) this.write(`  .line ${instruction.line}`);
      this.write(`  ${this.instruction(instruction)}`);
    });
  }

  instruction(instruction: BytecodeInstruction): string {
    const operands = operandsOf(instruction).map(([kind, value]) => ` ${this.operand(kind, value)}`);
    return `${opcodeName(instruction.opcode)}${operands.join("")}`;
  }

  private operand(kind: OperandKind, value: number): string {
    if (kind === "label") return `L${value}`;
    if (kind === "function") return this.ids[value];
    if (kind !== "constant" && kind !== "name") return String(value);
    if (this.byNumber[value]) return `#${value}`;
    const constant = this.module.constants[value];
    return kind === "name" ? formatName(String(constant)) : formatConstant(constant);
  }

  private write(line: string): void {
    this.reserve(line.length);
    this.length += line.length + 1;
    this.lines.push(line);
  }

  private reserve(length: number): void {
    if (this.length + length >= MAX_FILE_BYTES) {
      throw compileError(`The listing is too large: the limit for a file is ${MAX_FILE_BYTES} bytes.`);
    }
  }
}
