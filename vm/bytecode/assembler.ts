/** Turns assembly text into a verified module. docs/bytecode.md gives the syntax. */

import { CompileError, compileError, type Diagnostic, tooManyErrors } from "../errors.ts";
import { checkFileSize, MAX_DIAGNOSTICS, MAX_MODULE_ENTRIES } from "../limits.ts";
import { normalizeLineEnds } from "../text.ts";
import { AssemblyLine, isWord } from "./assembly-line.ts";
import {
  type BytecodeOperand,
  type FunctionBuilder,
  type FunctionOptions,
  type Label,
  ModuleBuilder,
} from "./builder.ts";
import type { BytecodeModule } from "./module.ts";
import { type OpcodeName, type OperandKind, opcodeTable } from "./opcodes.ts";
import { verifyModule } from "./verifier.ts";

const countAttributes = new Map<string, keyof FunctionOptions>([
  ["arity=", "arity"],
  ["locals=", "localCount"],
  ["captures=", "captureCount"],
]);

interface FunctionText {
  readonly code: FunctionBuilder;
  readonly headerLine: number;
  /** The line of the text that each instruction stands on, whatever `.line` says. */
  readonly instructionLines: number[];
  readonly labels: Map<string, { readonly label: Label; readonly firstMention: AssemblyLine }>;
  sourceLine?: number;
}

/** Turns `.sasm` text into a module. A mistake in the text is a `CompileError`. */
export function assemble(text: string): BytecodeModule {
  checkFileSize(text.length);
  return new Assembler(normalizeLineEnds(text).replace(/^\ufeff?#!.*/, "")).assemble();
}

class Assembler {
  private readonly diagnostics: Diagnostic[] = [];
  private readonly functions: FunctionText[] = [];
  private readonly functionsById = new Map<string, FunctionBuilder>();
  private module = new ModuleBuilder();
  private functionsEntered = 0;
  private entryCount = 0;

  constructor(private readonly text: string) {}

  assemble(): BytecodeModule {
    // Headers are read first, so that `closure` can name a function further down.
    this.forEachLine((line) => {
      if (line.take() === ".function") this.declareFunction(line);
    });
    this.forEachLine((line) => this.statement(line));
    for (const [name, { label, firstMention }] of this.functions.flatMap(({ labels }) => [...labels])) {
      if (label.position === undefined) this.record(firstMention.error(`This function has no label '${name}'.`));
    }
    this.throwIfFailed();
    if (this.functions.length === 0) throw compileError("There is no code: start it with '.function script'.", 1);
    const module = this.module.build();
    verifyModule(module, (message, index, pc) => {
      const { headerLine, instructionLines } = this.functions[index];
      return compileError(message, pc === undefined ? headerLine : instructionLines[pc]);
    });
    return module;
  }

  private forEachLine(read: (line: AssemblyLine) => void): void {
    const { text } = this;
    for (let start = 0, number = 1; start < text.length; number++) {
      const lineBreak = text.indexOf("\n", start);
      const end = lineBreak === -1 ? text.length : lineBreak;
      try {
        read(new AssemblyLine(text.slice(start, end), number));
      } catch (error) {
        if (!(error instanceof CompileError)) throw error;
        this.record(error);
      }
      if (this.entryCount > MAX_MODULE_ENTRIES) {
        throw compileError(`The module is too large: the limit is ${MAX_MODULE_ENTRIES} entries.`, number);
      }
      start = end + 1;
    }
    this.throwIfFailed();
  }

  private record(error: CompileError): void {
    if (this.diagnostics.push(...error.diagnostics) >= MAX_DIAGNOSTICS) throw tooManyErrors(this.diagnostics);
  }

  private throwIfFailed(): void {
    if (this.diagnostics.length > 0) throw new CompileError(this.diagnostics);
  }

  private declareFunction(line: AssemblyLine): void {
    const id = line.word("the function's name");
    if (this.functionsById.has(id)) throw line.error(`There is already a function '${id}'.`);
    let name = id;
    const options: Partial<Record<keyof FunctionOptions, number>> = {};
    for (let attribute = line.take(); attribute !== ""; attribute = line.take()) {
      const option = countAttributes.get(attribute);
      if (option !== undefined) options[option] = line.wholeNumber("a count");
      else if (attribute === "name=") name = line.name();
      else throw line.unexpected("arity=, locals=, captures= or name=", attribute);
    }
    const isScript = this.functions.length === 0;
    if (isScript) this.module = new ModuleBuilder(name, options);
    const code = isScript ? this.module.script : this.module.function(name, options);
    this.functionsById.set(id, code);
    this.functions.push({ code, headerLine: line.number, instructionLines: [], labels: new Map() });
    this.entryCount++;
  }

  private statement(line: AssemblyLine): void {
    let first = line.take();
    if (first === ".function") {
      this.functionsEntered++;
      return;
    }
    if (first === ".constant") {
      this.module.constants.append(line.constant());
      this.entryCount++;
    } else if (first === ".section") {
      this.module.section(line.name(), line.bytes());
      this.entryCount++;
    } else if (first === ".line") {
      this.currentFunction(line).sourceLine = line.wholeNumber("a line number");
    } else {
      for (; first.endsWith(":"); first = line.take()) this.placeLabel(first.slice(0, -1), line);
      if (first !== "") this.instruction(first, line);
    }
    line.end();
  }

  private currentFunction(line: AssemblyLine): FunctionText {
    if (this.functionsEntered === 0) throw line.error("Code must be in a function: start with '.function script'.");
    return this.functions[this.functionsEntered - 1];
  }

  private placeLabel(name: string, line: AssemblyLine): void {
    if (!isWord(name)) throw line.unexpected("a label", name);
    const label = this.label(name, line);
    if (label.position !== undefined) throw line.error(`This function already has a label '${name}'.`);
    label.owner.place(label);
  }

  private label(name: string, line: AssemblyLine): Label {
    const { code, labels } = this.currentFunction(line);
    const entry = labels.get(name) ?? { label: code.label(), firstMention: line };
    labels.set(name, entry);
    return entry.label;
  }

  private instruction(mnemonic: string, line: AssemblyLine): void {
    if (!Object.hasOwn(opcodeTable, mnemonic)) throw line.unexpected("an instruction or a directive", mnemonic);
    const name = mnemonic as OpcodeName;
    const { code, sourceLine, instructionLines } = this.currentFunction(line);
    const [first, second] = opcodeTable[name].operands.map((kind) => this.operand(kind, line));
    code.atLine(sourceLine ?? line.number).emit(name, first, second);
    instructionLines.push(line.number);
    this.entryCount++;
  }

  private operand(kind: OperandKind, line: AssemblyLine): BytecodeOperand {
    switch (kind) {
      case "constant":
      case "name":
        if (line.peek().startsWith("#")) return { constantIndex: line.wholeNumber("a constant's number", "#") };
        return kind === "name" ? line.name() : line.constant();
      case "local":
      case "capture":
        return line.wholeNumber(`the number of a ${kind}`);
      case "count":
        return line.wholeNumber("a count");
      case "label":
        return this.label(line.word("a label"), line);
      case "function": {
        const id = line.word("a function");
        const code = this.functionsById.get(id);
        if (code === undefined) throw line.error(`There is no function '${id}'.`);
        return code;
      }
    }
  }
}
