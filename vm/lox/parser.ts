/** Parses declarations and statements by recursive descent, for the grammar of Nystrom's Crafting Interpreters. */

import { MAX_ARITY } from "../bytecode/module.ts";
import { compileError } from "../errors.ts";
import { MAX_SOURCE_LENGTH } from "../limits.ts";
import { ExpressionParser } from "./expression-parser.ts";
import { Resolver } from "./resolver.ts";
import type { Token } from "./scanner.ts";
import type { Branch, Expression, FunctionRole, Local, LoxFunction, Statement, Superclass } from "./syntax.ts";
import { TokenStream } from "./tokens.ts";

/** Gives the script, or throws a `CompileError` with every diagnostic. */
export function parseLox(source: string, firstLine = 1): LoxFunction {
  if (source.length > MAX_SOURCE_LENGTH) {
    throw compileError(`The program is too large: ${source.length} characters, and the limit is ${MAX_SOURCE_LENGTH}.`);
  }
  return new Parser(source, firstLine).script(firstLine);
}

class Parser {
  private readonly tokens: TokenStream;
  private readonly resolver: Resolver;
  private readonly expressions: ExpressionParser;

  constructor(source: string, firstLine: number) {
    this.tokens = new TokenStream(source, firstLine);
    this.resolver = new Resolver(this.tokens);
    this.expressions = new ExpressionParser(this.tokens, this.resolver);
  }

  script(line: number): LoxFunction {
    const body: Statement[] = [];
    while (!this.tokens.match("end")) body.push(this.declaration());
    this.tokens.throwIfFailed();
    return { role: "script", name: "script", parameters: [], body, line, endLine: this.line };
  }

  private get line(): number {
    return this.tokens.previous.line;
  }

  private declaration(): Statement {
    let result: Statement;
    if (this.tokens.match("class")) result = this.classDeclaration();
    else if (this.tokens.match("fun")) result = this.funDeclaration();
    else if (this.tokens.match("var")) result = this.varDeclaration();
    else result = this.statement();
    this.tokens.recover();
    return result;
  }

  private classDeclaration(): Statement {
    const { tokens, resolver } = this;
    const name = tokens.expect("identifier", "Expect class name.");
    const variable = resolver.declare(name, "pending");
    resolver.beginClass();
    const superclass = tokens.match("<") ? this.superclass(name) : undefined;
    tokens.expect("{", "Expect '{' before class body.");
    const methods: LoxFunction[] = [];
    while (!tokens.at("}") && !tokens.at("end")) {
      const method = tokens.expect("identifier", "Expect method name.");
      methods.push(this.function(method, method.text === "init" ? "initializer" : "method"));
    }
    tokens.expect("}", "Expect '}' after class body.");
    resolver.endClass();
    resolver.markReady(variable);
    return { kind: "class", variable, superclass, methods, line: name.line };
  }

  private superclass(className: Token): Superclass {
    const { text, line } = this.tokens.expect("identifier", "Expect superclass name.");
    const value: Expression = { kind: "variable", variable: this.resolver.resolve(text), line };
    if (text === className.text) this.tokens.error("A class can't inherit from itself.");
    return { value, variable: this.resolver.declareSuper() };
  }

  private funDeclaration(): Statement {
    const name = this.tokens.expect("identifier", "Expect function name.");
    const variable = this.resolver.declare(name, "ready");
    return { kind: "fun", variable, fn: this.function(name, "function"), line: this.line };
  }

  private function(name: Token, role: FunctionRole): LoxFunction {
    const { tokens, resolver } = this;
    tokens.enter();
    resolver.beginFunction(role);
    tokens.expect("(", "Expect '(' after function name.");
    const parameters: Local[] = [];
    if (!tokens.at(")")) {
      do {
        if (parameters.length >= MAX_ARITY) {
          tokens.error(`Can't have more than ${MAX_ARITY} parameters.`, tokens.current);
        }
        parameters.push(resolver.declareLocal(tokens.expect("identifier", "Expect parameter name."), "ready"));
      } while (tokens.match(","));
    }
    tokens.expect(")", "Expect ')' after parameters.");
    tokens.expect("{", "Expect '{' before function body.");
    const body = this.restOfBlock();
    resolver.endFunction();
    tokens.leave();
    return { role, name: name.text, parameters, body, line: name.line, endLine: this.line };
  }

  private varDeclaration(): Statement {
    const variable = this.resolver.declare(this.tokens.expect("identifier", "Expect variable name."), "unreadable");
    const value = this.tokens.match("=") ? this.expressions.parse() : undefined;
    this.tokens.expect(";", "Expect ';' after variable declaration.");
    this.resolver.markReady(variable);
    return { kind: "var", variable, value, line: this.line };
  }

  private statement(): Statement {
    const { tokens } = this;
    let result: Statement;
    tokens.enter();
    if (tokens.match("print")) result = this.simpleStatement("print", "Expect ';' after value.");
    else if (tokens.match("for")) result = this.forStatement();
    else if (tokens.match("if")) result = this.ifStatement();
    else if (tokens.match("return")) result = this.returnStatement();
    else if (tokens.match("while")) result = this.whileStatement();
    else if (tokens.match("{")) result = this.block();
    else result = this.loopExit() ?? this.expressionStatement();
    tokens.leave();
    return result;
  }

  private simpleStatement(kind: "print" | "expression" | "return", missingSemicolon: string): Statement {
    const value = this.expressions.parse();
    this.tokens.expect(";", missingSemicolon);
    return { kind, value, line: this.line };
  }

  private expressionStatement(): Statement {
    return this.simpleStatement("expression", "Expect ';' after expression.");
  }

  /** `break` and `continue` are keywords only as a whole statement inside a loop. */
  private loopExit(): Statement | undefined {
    const { text } = this.tokens.current;
    if (text !== "break" && text !== "continue") return undefined;
    if (this.resolver.function.loopDepth === 0 || !this.tokens.followedBy(";")) return undefined;
    this.tokens.advance();
    return { kind: text, line: this.tokens.advance().line };
  }

  private returnStatement(): Statement {
    const { role } = this.resolver.function;
    if (role === "script") this.tokens.error("Can't return from top-level code.");
    if (this.tokens.match(";")) return { kind: "return", value: undefined, line: this.line };
    if (role === "initializer") this.tokens.error("Can't return a value from an initializer.");
    return this.simpleStatement("return", "Expect ';' after return value.");
  }

  private ifStatement(): Statement {
    const { line } = this;
    const branches: Branch[] = [];
    do {
      branches.push({ condition: this.condition("if"), body: this.statement() });
      if (!this.tokens.match("else")) return { kind: "if", branches, otherwise: undefined, line };
    } while (this.tokens.match("if"));
    return { kind: "if", branches, otherwise: this.statement(), line };
  }

  private whileStatement(): Statement {
    const { line } = this;
    return { kind: "loop", condition: this.condition("while"), step: undefined, body: this.loopBody(), line };
  }

  private forStatement(): Statement {
    const { tokens, line } = this;
    const body: Statement[] = [];
    this.resolver.beginScope();
    tokens.expect("(", "Expect '(' after 'for'.");
    if (!tokens.match(";")) body.push(tokens.match("var") ? this.varDeclaration() : this.expressionStatement());
    const condition = tokens.at(";") ? undefined : this.expressions.parse();
    tokens.expect(";", "Expect ';' after loop condition.");
    const step = tokens.at(")") ? undefined : this.expressions.parse();
    tokens.expect(")", "Expect ')' after for clauses.");
    body.push({ kind: "loop", condition, step, body: this.loopBody(), line });
    this.resolver.endScope();
    return { kind: "block", body, line };
  }

  private condition(keyword: string): Expression {
    this.tokens.expect("(", `Expect '(' after '${keyword}'.`);
    const condition = this.expressions.parse();
    this.tokens.expect(")", "Expect ')' after condition.");
    return condition;
  }

  private loopBody(): Statement {
    this.resolver.function.loopDepth++;
    const body = this.statement();
    this.resolver.function.loopDepth--;
    return body;
  }

  private block(): Statement {
    this.resolver.beginScope();
    const body = this.restOfBlock();
    this.resolver.endScope();
    return { kind: "block", body, line: this.line };
  }

  private restOfBlock(): Statement[] {
    const body: Statement[] = [];
    while (!this.tokens.at("}") && !this.tokens.at("end")) body.push(this.declaration());
    this.tokens.expect("}", "Expect '}' after block.");
    return body;
  }
}
