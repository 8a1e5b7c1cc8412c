/**
 * The syntax tree of a Lox program, with its names resolved. A `line` is the one that clox gives the operation: that
 * of its last token.
 */

/** A parameter, a local, or the `this` or `super` of a method. Its flags are final once the program is parsed. */
export interface Local {
  readonly kind: "local";
  readonly name: string;
  readonly slot: number;
  /** How many functions enclose its declaration; 0 in the script. */
  readonly functionDepth: number;
  assigned: boolean;
  captured: boolean;
  /** A closure takes it before it has its value, as happens to a class that its own methods name. */
  capturedEarly: boolean;
}

export interface Global {
  readonly kind: "global";
  readonly name: string;
}

export type Variable = Local | Global;

export type BinaryOperator = "+" | "-" | "*" | "/" | "%" | "==" | "!=" | "<" | "<=" | ">" | ">=";

type Node<Kind extends string, Fields = unknown> = Readonly<{ kind: Kind; line: number } & Fields>;

/** An operation on the result of `left`. Links form chains of any length, so walk them with `unchain`. */
export type Link =
  | Node<"binary", { left: Expression; operator: BinaryOperator; right: Expression }>
  | Node<"call", { left: Expression; args: readonly Expression[] }>
  | Node<"invoke", { left: Expression; name: string; args: readonly Expression[] }>
  | Node<"getField", { left: Expression; name: string }>
  | Node<"setField", { left: Expression; name: string; value: Expression }>
  | Node<"getIndex", { left: Expression; index: Expression }>
  | Node<"setIndex", { left: Expression; index: Expression; value: Expression }>
  | Logical;

/** A whole run of one operator, such as `left and rest[0] and rest[1]`. */
export type Logical = Node<"logical", { left: Expression; operator: "and" | "or"; rest: Expression[] }>;

export type Term =
  | Node<"literal", { value: number | string | boolean | null }>
  | Node<"variable", { variable: Variable }>
  | Node<"assign", { variable: Variable; value: Expression }>
  | Node<"unary", { operator: "-" | "!"; operand: Expression }>
  | Node<"list", { items: readonly Expression[] }>
  | Node<"super", { receiver: Variable; superclass: Variable; name: string; args: readonly Expression[] | undefined }>;

export type Expression = Term | Link;

/** Gives the term with which a chain starts, and pushes its links, so that they are popped in the order of evaluation. */
export function unchain(expression: Expression, links: Link[]): Term {
  let head = expression;
  for (; "left" in head; head = head.left) links.push(head);
  return head;
}

export type FunctionRole = "script" | "function" | "method" | "initializer";

export interface LoxFunction {
  readonly role: FunctionRole;
  readonly name: string;
  readonly parameters: readonly Local[];
  readonly body: readonly Statement[];
  readonly line: number;
  readonly endLine: number;
}

export interface Branch {
  readonly condition: Expression;
  readonly body: Statement;
}

export interface Superclass {
  readonly value: Expression;
  /** What `super` means in the methods. */
  readonly variable: Local;
}

export type ClassDeclaration = Node<
  "class",
  { variable: Variable; superclass: Superclass | undefined; methods: readonly LoxFunction[] }
>;

/** `while` and `for`. The initializer of a `for` precedes the loop, in a block that holds both. */
export type Loop = Node<"loop", { condition: Expression | undefined; step: Expression | undefined; body: Statement }>;

/** A whole `if`, `else if`, ..., `else` chain. */
export type Conditional = Node<"if", { branches: readonly Branch[]; otherwise: Statement | undefined }>;

export type Statement =
  | Node<"expression", { value: Expression }>
  | Node<"print", { value: Expression }>
  | Node<"var", { variable: Variable; value: Expression | undefined }>
  | Node<"fun", { variable: Variable; fn: LoxFunction }>
  | Node<"block", { body: readonly Statement[] }>
  | Node<"return", { value: Expression | undefined }>
  | Node<"break">
  | Node<"continue">
  | ClassDeclaration
  | Conditional
  | Loop;
