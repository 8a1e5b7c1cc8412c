/** Emits an expression for its value, for its effect, or as a condition that jumps. */

import type { FunctionBuilder, Label } from "../bytecode/builder.ts";
import type { OpcodeName } from "../bytecode/opcodes.ts";
import { type BinaryOperator, type Expression, type Link, type Logical, type Term, unchain } from "./syntax.ts";
import type { VariableEmitter } from "./variable-emitter.ts";

const binaryOpcodes: Readonly<Record<BinaryOperator, OpcodeName>> = {
  "+": "add",
  "-": "subtract",
  "*": "multiply",
  "/": "divide",
  "%": "modulo",
  "==": "equal",
  "!=": "not_equal",
  "<": "less",
  "<=": "less_equal",
  ">": "greater",
  ">=": "greater_equal",
};

export class ExpressionEmitter {
  /** The links that wait for their left operand, the next one last. */
  private readonly pending: Link[] = [];

  constructor(
    private readonly code: FunctionBuilder,
    private readonly variables: VariableEmitter,
  ) {}

  value(expression: Expression): void {
    // A chain such as `a + b + c` may be longer than the host's stack is deep.
    const { pending } = this;
    const outer = pending.length;
    this.term(unchain(expression, pending));
    while (pending.length > outer) this.link(pending.pop() as Link);
  }

  effect(expression: Expression): void {
    if (expression.kind === "assign") {
      this.value(expression.value);
      this.code.atLine(expression.line);
      this.variables.store(expression.variable);
    } else {
      this.value(expression);
      this.code.emit("pop");
    }
  }

  /** Jumps to `target` if the truth of the condition is `when`, and otherwise falls through. */
  branch(condition: Expression, when: boolean, target: Label): void {
    if (condition.kind === "literal") {
      const truth = condition.value !== null && condition.value !== false;
      if (truth === when) this.code.atLine(condition.line).emit("jump", target);
    } else if (condition.kind === "unary" && condition.operator === "!") {
      this.branch(condition.operand, !when, target);
    } else if (condition.kind === "logical") {
      const operands = [condition.left, ...condition.rest];
      const decisive = condition.operator === "or";
      const past = this.code.label();
      const decided = decisive === when ? target : past;
      for (const operand of operands.slice(0, -1)) this.branch(operand, decisive, decided);
      this.branch(operands[operands.length - 1], when, target);
      this.code.place(past);
    } else {
      this.value(condition);
      this.code.emit(when ? "jump_if_true" : "jump_if_false", target);
    }
  }

  private values(expressions: readonly Expression[]): void {
    for (let i = 0; i < expressions.length; i++) this.value(expressions[i]);
  }

  private term(term: Term): void {
    const code = this.code.atLine(term.line);
    switch (term.kind) {
      case "literal":
        if (term.value === null) code.emit("nil");
        else if (typeof term.value === "boolean") code.emit(term.value ? "true" : "false");
        else code.emit("constant", term.value);
        break;
      case "variable":
        this.variables.load(term.variable);
        break;
      case "assign":
        this.value(term.value);
        code.atLine(term.line).emit("dup");
        this.variables.store(term.variable);
        break;
      case "unary":
        this.value(term.operand);
        code.atLine(term.line).emit(term.operator === "-" ? "negate" : "not");
        break;
      case "list":
        this.values(term.items);
        code.atLine(term.line).emit("list", term.items.length);
        break;
      case "super":
        this.variables.load(term.receiver);
        this.values(term.args ?? []);
        code.atLine(term.line);
        this.variables.load(term.superclass);
        if (term.args === undefined) code.emit("get_super", term.name);
        else code.emit("invoke_super", term.name, term.args.length);
        break;
      default:
        term satisfies never;
    }
  }

  private logical({ operator, rest }: Logical): void {
    const end = this.code.label();
    const leave = operator === "and" ? "jump_if_false" : "jump_if_true";
    for (const operand of rest) {
      this.code.emit("dup").emit(leave, end).emit("pop");
      this.value(operand);
    }
    this.code.place(end);
  }

  private link(link: Link): void {
    const { code } = this;
    switch (link.kind) {
      case "binary":
        this.value(link.right);
        code.atLine(link.line).emit(binaryOpcodes[link.operator]);
        break;
      case "call":
        this.values(link.args);
        code.atLine(link.line).emit("call", link.args.length);
        break;
      case "invoke":
        this.values(link.args);
        code.atLine(link.line).emit("invoke", link.name, link.args.length);
        break;
      case "getField":
        code.atLine(link.line).emit("get_field", link.name);
        break;
      case "setField":
        this.value(link.value);
        code.atLine(link.line).emit("set_field", link.name);
        break;
      case "getIndex":
        this.value(link.index);
        code.atLine(link.line).emit("get_index");
        break;
      case "setIndex":
        this.value(link.index);
        this.value(link.value);
        code.atLine(link.line).emit("set_index");
        break;
      case "logical":
        this.logical(link);
        break;
      default:
        link satisfies never;
    }
  }
}
