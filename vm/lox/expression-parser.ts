/** Parses expressions by top-down operator precedence (Pratt, "Top Down Operator Precedence", 1973). */

import { MAX_ARITY } from "../bytecode/module.ts";
import type { Resolver } from "./resolver.ts";
import type { TokenKind } from "./scanner.ts";
import type { BinaryOperator, Expression } from "./syntax.ts";
import type { TokenStream } from "./tokens.ts";

const ASSIGNMENT = 1;
const UNARY = 8;

/** From the loosest to the tightest. Assignment comes before these, and the unary operators before the last row. */
const infixPrecedence: ReadonlyMap<TokenKind, number> = new Map(
  (
    [
      [2, ["or"]],
      [3, ["and"]],
      [4, ["==", "!="]],
      [5, ["<", "<=", ">", ">="]],
      [6, ["+", "-"]],
      [7, ["*", "/", "%"]],
      [9, ["(", ".", "["]],
    ] as const
  ).flatMap(([precedence, kinds]) => kinds.map((kind) => [kind, precedence] as const)),
);

export class ExpressionParser {
  constructor(
    private readonly tokens: TokenStream,
    private readonly resolver: Resolver,
  ) {}

  /** Parses an expression whose operators bind at least as tightly as `least`. */
  parse(least = ASSIGNMENT): Expression {
    const { tokens } = this;
    const canAssign = least <= ASSIGNMENT;
    tokens.enter();
    let result = this.prefix(canAssign);
    if (result === undefined) {
      tokens.error("Expect expression.");
    } else {
      for (;;) {
        const precedence = infixPrecedence.get(tokens.current.kind) ?? 0;
        if (precedence < least) break;
        result = this.infix(result, precedence + 1, canAssign);
      }
      if (canAssign && tokens.match("=")) tokens.error("Invalid assignment target.");
    }
    tokens.leave();
    return result ?? { kind: "literal", value: null, line: this.line };
  }

  /** The line of the last token read. In a node's literal it comes last, after the operands are parsed. */
  private get line(): number {
    return this.tokens.previous.line;
  }

  private prefix(canAssign: boolean): Expression | undefined {
    const { kind, text, line } = this.tokens.advance();
    switch (kind) {
      case "number":
        return { kind: "literal", value: Number(text), line };
      case "string":
        return { kind: "literal", value: text.slice(1, -1), line };
      case "true":
      case "false":
      case "nil":
        return { kind: "literal", value: kind === "nil" ? null : kind === "true", line };
      case "identifier":
        return this.variable(text, canAssign);
      case "this":
        return { kind: "variable", variable: this.resolver.resolveThis(), line };
      case "super":
        return this.superAccess();
      case "-":
      case "!":
        return this.unary(kind);
      case "[":
        return { kind: "list", items: this.listItems(), line: this.line };
      case "(": {
        const inner = this.parse();
        this.tokens.expect(")", "Expect ')' after expression.");
        return inner;
      }
      default:
        return undefined;
    }
  }

  private infix(left: Expression, tighter: number, canAssign: boolean): Expression {
    const { kind } = this.tokens.advance();
    switch (kind) {
      case "(":
        return { kind: "call", left, args: this.arguments(), line: this.line };
      case ".":
        return this.property(left, canAssign);
      case "[":
        return this.element(left, canAssign);
      case "and":
      case "or": {
        const right = this.parse(tighter);
        if (left.kind !== "logical" || left.operator !== kind) {
          return { kind: "logical", left, operator: kind, rest: [right], line: this.line };
        }
        left.rest.push(right);
        return left;
      }
      default:
        return { kind: "binary", left, operator: kind as BinaryOperator, right: this.parse(tighter), line: this.line };
    }
  }

  private variable(name: string, canAssign: boolean): Expression {
    const variable = this.resolver.resolve(name);
    if (!(canAssign && this.tokens.match("="))) return { kind: "variable", variable, line: this.line };
    if (variable.kind === "local") variable.assigned = true;
    return { kind: "assign", variable, value: this.parse(), line: this.line };
  }

  private unary(operator: "-" | "!"): Expression {
    const operand = this.parse(UNARY);
    if (operator === "-" && operand.kind === "literal" && typeof operand.value === "number") {
      return { kind: "literal", value: -operand.value, line: this.line };
    }
    return { kind: "unary", operator, operand, line: this.line };
  }

  private superAccess(): Expression {
    const superclass = this.resolver.resolveSuper();
    this.tokens.expect(".", "Expect '.' after 'super'.");
    const name = this.tokens.expect("identifier", "Expect superclass method name.").text;
    const receiver = this.resolver.resolve("this");
    const args = this.tokens.match("(") ? this.arguments() : undefined;
    return { kind: "super", receiver, superclass, name, args, line: this.line };
  }

  private property(left: Expression, canAssign: boolean): Expression {
    const name = this.tokens.expect("identifier", "Expect property name after '.'.").text;
    if (canAssign && this.tokens.match("=")) {
      return { kind: "setField", left, name, value: this.parse(), line: this.line };
    }
    if (this.tokens.match("(")) return { kind: "invoke", left, name, args: this.arguments(), line: this.line };
    return { kind: "getField", left, name, line: this.line };
  }

  private element(left: Expression, canAssign: boolean): Expression {
    const index = this.parse();
    this.tokens.expect("]", "Expect ']' after index.");
    if (canAssign && this.tokens.match("=")) {
      return { kind: "setIndex", left, index, value: this.parse(), line: this.line };
    }
    return { kind: "getIndex", left, index, line: this.line };
  }

  private arguments(): Expression[] {
    const args: Expression[] = [];
    if (!this.tokens.at(")")) {
      do {
        args.push(this.parse());
        if (args.length === MAX_ARITY + 1) this.tokens.error(`Can't have more than ${MAX_ARITY} arguments.`);
      } while (this.tokens.match(","));
    }
    this.tokens.expect(")", "Expect ')' after arguments.");
    return args;
  }

  private listItems(): Expression[] {
    const items: Expression[] = [];
    if (!this.tokens.at("]")) {
      do items.push(this.parse());
      while (this.tokens.match(","));
    }
    this.tokens.expect("]", "Expect ']' after list items.");
    return items;
  }
}
