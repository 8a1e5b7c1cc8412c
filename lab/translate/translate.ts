/**
 * Translates Lox to the JavaScript that one would write by hand for the same program, with no type checks added. It
 * is the speed ceiling of the benchmarks, and an oracle that shares only the parser with the VM. It holds for programs
 * that raise no run-time error, and whose recursion fits the host's stack.
 */

import { parseLox } from "../../vm/lox/parser.ts";
import type { ClassDeclaration, LoxFunction, Statement, Variable } from "../../vm/lox/syntax.ts";
import { ExpressionTranslator, propertyName } from "./expression.ts";
import { codePointHelpers, INPUT_HELPERS, nativeArity, nativeTemplates, PRELUDE } from "./prelude.ts";
import { initializerOf, leadingSuperArguments, Survey } from "./survey.ts";

/** Gives a standalone ES module for Node.js. It imports nothing unless the program reads its input. */
export function translateLox(source: string): string {
  return new Translator(parseLox(source)).program();
}

class Translator {
  private readonly survey: Survey;
  private readonly countsCodePoints: boolean;
  private readonly natives: ReadonlyMap<string, string>;
  private readonly expressions: ExpressionTranslator;
  private readonly declaredGlobals = new Set<string>();
  private readonly lines: string[] = [];
  private indent = "";
  /** What a `return` without a value becomes in the function being written. */
  private bareReturn = "return;";

  constructor(private readonly script: LoxFunction) {
    this.survey = new Survey(script);
    const { hasAstralLiteral, globalNames } = this.survey;
    this.countsCodePoints = hasAstralLiteral || globalNames.has("chr") || globalNames.has("args");
    this.natives = nativeTemplates(this.countsCodePoints);
    this.expressions = new ExpressionTranslator(this.survey, this.natives);
  }

  program(): string {
    const { survey } = this;
    this.write(PRELUDE);
    if (this.countsCodePoints) this.write(codePointHelpers(survey.hasAstralLiteral));
    if (survey.globalNames.has("getc")) this.write(INPUT_HELPERS);
    for (const [name, template] of this.natives) {
      if (!survey.globalNames.has(name)) continue;
      const parameters = ["$1", "$2", "$3"].slice(0, nativeArity(template)).join(", ");
      this.write(`let ${name}$ = function native(${parameters}) { return ${template}; };`);
      this.declaredGlobals.add(name);
    }
    this.write("");
    this.withScratch(() => this.statements(this.script.body));
    this.write("flush();\n");
    return this.lines.join("\n");
  }

  private write(line: string): void {
    this.lines.push(this.indent + line);
  }

  private nested(opening: string, writeBody: () => void, closing = "}"): void {
    const outer = this.indent;
    this.write(`${opening} {`.trimStart());
    this.indent += "  ";
    writeBody();
    this.indent = outer;
    this.write(closing);
  }

  /** Each function declares its own scratch variable, which the engine can then keep in a register. */
  private withScratch(writeBody: () => void): void {
    const outer = this.expressions.usesScratch;
    const lineAbove = this.lines.length - 1;
    this.expressions.usesScratch = false;
    writeBody();
    if (this.expressions.usesScratch) this.lines[lineAbove] += `\n${this.indent}let held;`;
    this.expressions.usesScratch = outer;
  }

  private statements(statements: readonly Statement[]): void {
    for (const statement of statements) this.statement(statement);
  }

  private block(opening: string, body: Statement): void {
    this.nested(opening, () => this.statements(body.kind === "block" ? body.body : [body]));
  }

  private statement(statement: Statement): void {
    const { expressions } = this;
    switch (statement.kind) {
      case "expression":
        this.write(`${expressions.value(statement.value)};`);
        break;
      case "print":
        this.write(`print(${expressions.value(statement.value)});`);
        break;
      case "var":
        this.write(
          `${this.binding(statement.variable)} ${statement.value ? expressions.value(statement.value) : "undefined"};`,
        );
        break;
      case "fun":
        // An arrow function sees the `this` and `super` of the method around it, as a Lox function does.
        this.function(`${this.binding(statement.variable)} (${this.parameters(statement.fn)}) =>`, statement.fn, "};");
        break;
      case "class":
        this.class(statement);
        break;
      case "block":
        this.block("", statement);
        break;
      case "if":
        for (const [index, { condition, body }] of statement.branches.entries()) {
          this.block(`${index > 0 ? "else " : ""}if (${expressions.condition(condition)})`, body);
        }
        if (statement.otherwise !== undefined) this.block("else", statement.otherwise);
        break;
      case "loop": {
        // The loop variable is declared outside, because Lox has one for all iterations.
        const condition = statement.condition ? expressions.condition(statement.condition) : "true";
        const step = statement.step && expressions.value(statement.step);
        this.block(step ? `for (; ${condition}; ${step})` : `while (${condition})`, statement.body);
        break;
      }
      case "break":
      case "continue":
        this.write(`${statement.kind};`);
        break;
      case "return":
        this.write(statement.value ? `return ${expressions.value(statement.value)};` : this.bareReturn);
        break;
      default:
        statement satisfies never;
    }
  }

  /** The start of a declaration, up to its `=`. Declaring a global again only assigns it. */
  private binding(variable: Variable): string {
    const name = this.expressions.name(variable);
    if (variable.kind === "global") {
      if (this.declaredGlobals.has(variable.name)) return `${name} =`;
      this.declaredGlobals.add(variable.name);
    }
    return `${this.survey.isConstant(variable) ? "const" : "let"} ${name} =`;
  }

  private parameters(fn: LoxFunction): string {
    return fn.parameters.map((parameter) => this.expressions.name(parameter)).join(", ");
  }

  private function(opening: string, fn: LoxFunction, closing = "}", writeBody = () => this.statements(fn.body)): void {
    const outer = this.bareReturn;
    const returnsThis = fn.role === "initializer" && !this.survey.usesConstructors;
    this.bareReturn = returnsThis ? "return this;" : "return;";
    const writeAll = (): void => {
      this.withScratch(writeBody);
      if (returnsThis) this.write(this.bareReturn);
    };
    this.nested(opening, writeAll, closing);
    this.bareReturn = outer;
  }

  /** A class that is passed around becomes a function that makes instances, so that no call has to test its callee. */
  private class(declaration: ClassDeclaration): void {
    const { survey, expressions } = this;
    const { variable, superclass } = declaration;
    const parent = superclass?.value;
    const heritage = parent ? ` extends ${expressions.value(parent)}${survey.knownClass(parent) ? "" : ".class"}` : "";
    const head = `class ${variable.name}$class${heritage}`;
    const writeMethods = (): void => this.methods(declaration);
    if (survey.classIn(variable) !== undefined) {
      this.nested(`${this.binding(variable)} ${head}`, writeMethods, "};");
    } else {
      const create = `(type, args) => ${expressions.instantiate("type", "...args")}`;
      this.nested(`${this.binding(variable)} classValue(${head}`, writeMethods, `}, ${create});`);
    }
  }

  private methods(declaration: ClassDeclaration): void {
    const init = initializerOf(declaration);
    const isRoot = declaration.superclass === undefined;
    if (!this.survey.usesConstructors) {
      if (init === undefined && isRoot) this.write("init() { return this; }");
    } else if (init !== undefined) {
      this.function(`constructor(${this.parameters(init)})`, init, "}", () => {
        const superArguments = leadingSuperArguments(init);
        if (!isRoot) this.write(`super(${this.expressions.values(superArguments ?? [])});`);
        this.statements(init.body.slice(superArguments ? 1 : 0));
      });
    }
    for (const method of declaration.methods) {
      if (method.role === "initializer" && this.survey.usesConstructors) continue;
      this.function(`${propertyName(method.name)}(${this.parameters(method)})`, method);
    }
  }
}
