/**
 * Compiles Lox to bytecode. Each loop becomes one contiguous range of instructions, which opens with its condition
 * and closes with its only backward jump:
 *
 *     header:   condition, jumping to exit
 *               body
 *     continue: step
 *               jump header
 *     exit:
 */

import { type FunctionBuilder, type Label, ModuleBuilder } from "../bytecode/builder.ts";
import type { BytecodeModule } from "../bytecode/module.ts";
import { compileError } from "../errors.ts";
import { MAX_FUNCTION_INSTRUCTIONS } from "../limits.ts";
import { ExpressionEmitter } from "./expression-emitter.ts";
import { parseLox } from "./parser.ts";
import type { ClassDeclaration, Conditional, Loop, LoxFunction, Statement, Variable } from "./syntax.ts";
import { livesInCell, VariableEmitter } from "./variable-emitter.ts";

/** Throws a `CompileError` with every diagnostic. */
export function compileLox(source: string): BytecodeModule {
  return compileScript(parseLox(source));
}

export function compileScript(script: LoxFunction): BytecodeModule {
  const module = new ModuleBuilder();
  new FunctionCompiler(module, module.script, script, 0).compile();
  return module.build();
}

interface LoopLabels {
  readonly header: Label;
  readonly continue: Label;
  readonly break: Label;
}

class FunctionCompiler {
  private readonly variables: VariableEmitter;
  private readonly expressions: ExpressionEmitter;
  private readonly loops: LoopLabels[] = [];

  constructor(
    private readonly module: ModuleBuilder,
    private readonly code: FunctionBuilder,
    private readonly fn: LoxFunction,
    private readonly depth: number,
    ownName?: Variable,
  ) {
    this.variables = new VariableEmitter(code, depth, ownName);
    this.expressions = new ExpressionEmitter(code, this.variables);
  }

  compile(): void {
    const { code, fn } = this;
    for (const parameter of fn.parameters.filter(livesInCell)) {
      code.atLine(fn.line).emit("get_local", parameter.slot);
      this.variables.define(parameter);
    }
    for (const statement of fn.body) this.statement(statement);
    if (fn.body.at(-1)?.kind !== "return") this.returnNothing(fn.endLine);
    if (code.length > MAX_FUNCTION_INSTRUCTIONS) {
      const size = `${code.length} instructions, and the limit is ${MAX_FUNCTION_INSTRUCTIONS}`;
      throw compileError(`Function '${fn.name}' is too large: ${size}.`, fn.line);
    }
  }

  private statement(statement: Statement): void {
    const code = this.code.atLine(statement.line);
    switch (statement.kind) {
      case "expression":
        this.expressions.effect(statement.value);
        break;
      case "print":
        this.expressions.value(statement.value);
        code.atLine(statement.line).emit("print");
        break;
      case "var":
        if (statement.value === undefined) code.emit("nil");
        else this.expressions.value(statement.value);
        this.variables.define(statement.variable);
        break;
      case "fun":
        this.reserve(statement.variable);
        this.closure(statement.fn, statement.variable);
        this.initialize(statement.variable);
        break;
      case "class":
        this.class(statement);
        break;
      case "block":
        for (const inner of statement.body) this.statement(inner);
        break;
      case "if":
        this.conditional(statement);
        break;
      case "loop":
        this.loop(statement);
        break;
      case "break":
      case "continue":
        code.emit("jump", this.loops[this.loops.length - 1][statement.kind]);
        break;
      case "return":
        if (statement.value === undefined) {
          this.returnNothing(statement.line);
        } else {
          this.expressions.value(statement.value);
          code.atLine(statement.line).emit("return");
        }
        break;
      default:
        statement satisfies never;
    }
  }

  private returnNothing(line: number): void {
    const code = this.code.atLine(line);
    if (this.fn.role === "initializer") code.emit("get_local", 0);
    else code.emit("nil");
    code.emit("return");
  }

  /** The cell of a function or class must exist before the closures that capture it. `initialize` fills it. */
  private reserve(variable: Variable): void {
    if (!livesInCell(variable)) return;
    this.code.emit("nil");
    this.variables.define(variable);
  }

  private initialize(variable: Variable): void {
    if (livesInCell(variable)) this.variables.store(variable);
    else this.variables.define(variable);
  }

  private closure(fn: LoxFunction, ownName?: Variable): void {
    const code = this.module.function(fn.name, { arity: fn.parameters.length });
    const compiler = new FunctionCompiler(this.module, code, fn, this.depth + 1, ownName);
    compiler.compile();
    this.code.atLine(fn.line);
    for (const local of compiler.variables.captures.keys()) this.variables.loadStorage(local);
    this.code.emit("closure", code);
  }

  private class({ variable, superclass, methods, line }: ClassDeclaration): void {
    this.reserve(variable);
    if (superclass !== undefined) {
      this.expressions.value(superclass.value);
      if (superclass.variable.captured) this.code.emit("dup").emit("set_local", superclass.variable.slot);
    }
    for (const method of methods) this.closure(method);
    this.code.atLine(superclass?.value.line ?? line);
    this.code.emit(superclass === undefined ? "class" : "subclass", variable.name, methods.length);
    this.initialize(variable);
  }

  private conditional({ branches, otherwise }: Conditional): void {
    const { code } = this;
    const end = code.label();
    for (const branch of branches) {
      const next = code.label();
      this.expressions.branch(branch.condition, false, next);
      this.statement(branch.body);
      if (otherwise !== undefined || branch !== branches.at(-1)) code.emit("jump", end);
      code.place(next);
    }
    if (otherwise !== undefined) this.statement(otherwise);
    code.place(end);
  }

  private loop({ condition, step, body, line }: Loop): void {
    const { code } = this;
    // A loop that opens the body of `while (true)` would share its header, and the two would look like one.
    if (this.loops.at(-1)?.header.position === code.length) code.emit("nil").emit("pop");
    const labels = { header: code.label(), continue: code.label(), break: code.label() };
    code.place(labels.header);
    if (condition !== undefined) this.expressions.branch(condition, false, labels.break);
    this.loops.push(labels);
    this.statement(body);
    this.loops.pop();
    code.place(labels.continue);
    if (step !== undefined) this.expressions.effect(step);
    code.atLine(line).emit("jump", labels.header).place(labels.break);
  }
}
