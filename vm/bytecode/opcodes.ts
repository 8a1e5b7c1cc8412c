/**
 * The instruction set. `opcodeTable` drives the builder, assembler, disassembler, binary format, verifier and the
 * reference page.
 */

/** The numbers are part of the binary format: append, never renumber. */
export enum Opcode {
  constant,
  nil,
  true,
  false,
  pop,
  dup,
  swap,
  get_local,
  set_local,
  get_global,
  set_global,
  define_global,
  get_capture,
  new_cell,
  get_cell,
  set_cell,
  get_field,
  set_field,
  get_super,
  list,
  get_index,
  set_index,
  add,
  subtract,
  multiply,
  divide,
  modulo,
  negate,
  not,
  equal,
  not_equal,
  less,
  less_equal,
  greater,
  greater_equal,
  jump,
  jump_if_false,
  jump_if_true,
  call,
  invoke,
  invoke_super,
  return,
  closure,
  class,
  subclass,
  print,
}

export type OpcodeName = keyof typeof Opcode;

/**
 * What an operand indexes. `constant` is any entry of the module's constants and `name` a string among them; `label`
 * is an instruction of the same function. A `count`, and the captures of a `function`, are popped on top of `pops`.
 */
export type OperandKind = "constant" | "name" | "local" | "capture" | "label" | "function" | "count";

export interface OpcodeInfo {
  readonly operands: readonly OperandKind[];
  readonly pops: number;
  readonly pushes: number;
  /** The stack before and after, topmost last. */
  readonly stack: string;
  readonly summary: string;
}

function row(operands: OperandKind[], stack: string, summary: string): OpcodeInfo {
  const [pops, pushes] = stack.split("->").map((side) => side.split(" ").filter((word) => /^\w+$/.test(word)).length);
  return { operands, pops, pushes, stack, summary };
}

export const opcodeTable: Readonly<Record<OpcodeName, OpcodeInfo>> = {
  constant: row(["constant"], "-> value", "Pushes a number or a string."),
  nil: row([], "-> nil", "Pushes nil."),
  true: row([], "-> true", "Pushes true."),
  false: row([], "-> false", "Pushes false."),
  pop: row([], "value ->", "Drops the top value."),
  dup: row([], "a -> a a", "Repeats the top value."),
  swap: row([], "a b -> b a", "Exchanges the two topmost values."),
  get_local: row(["local"], "-> value", "Reads a local."),
  set_local: row(["local"], "value ->", "Writes a local."),
  get_global: row(["name"], "-> value", "Reads a global, which must be defined."),
  set_global: row(["name"], "value ->", "Writes a global, which must be defined."),
  define_global: row(["name"], "value ->", "Defines or redefines a global."),
  get_capture: row(["capture"], "-> value", "Reads one of the values that the running closure captured."),
  new_cell: row([], "value -> cell", "Makes a cell: a variable that closures can share and change."),
  get_cell: row([], "cell -> value", "Reads a cell."),
  set_cell: row([], "value cell ->", "Writes a cell."),
  get_field: row(["name"], "instance -> value", "Reads a field, or else binds a method."),
  set_field: row(["name"], "instance value -> value", "Writes or adds a field."),
  get_super: row(["name"], "receiver class -> method", "Binds a method of the given class to the receiver."),
  list: row(["count"], "items... -> list", "Makes a list."),
  get_index: row([], "list index -> value", "Reads an element."),
  set_index: row([], "list index value -> value", "Writes an element."),
  add: row([], "a b -> sum", "Adds two numbers or joins two strings."),
  subtract: row([], "a b -> difference", "Subtracts numbers."),
  multiply: row([], "a b -> product", "Multiplies numbers."),
  divide: row([], "a b -> quotient", "Divides numbers."),
  modulo: row([], "a b -> remainder", "Takes the remainder, which has the sign of `a`."),
  negate: row([], "a -> negation", "Negates a number."),
  not: row([], "a -> boolean", "Gives true for nil and false, and false for all else."),
  equal: row([], "a b -> boolean", "Compares numbers and strings by value, and all else by identity."),
  not_equal: row([], "a b -> boolean", "The opposite of `equal`."),
  less: row([], "a b -> boolean", "Compares numbers: `a < b`."),
  less_equal: row([], "a b -> boolean", "Compares numbers: `a <= b`."),
  greater: row([], "a b -> boolean", "Compares numbers: `a > b`."),
  greater_equal: row([], "a b -> boolean", "Compares numbers: `a >= b`."),
  jump: row(["label"], "->", "Continues at the label."),
  jump_if_false: row(["label"], "condition ->", "Jumps on nil and false."),
  jump_if_true: row(["label"], "condition ->", "Jumps on all but nil and false."),
  call: row(["count"], "callee arguments... -> result", "Calls a closure, bound method, class or native."),
  invoke: row(["name", "count"], "receiver arguments... -> result", "Calls a field or a method, binding nothing."),
  invoke_super: row(["name", "count"], "receiver arguments... class -> result", "Calls a method of the given class."),
  return: row([], "result ->", "Leaves the function."),
  closure: row(["function"], "captures... -> closure", "Makes a closure over as many values as the function captures."),
  class: row(["name", "count"], "methods... -> class", "Makes a class from closures, each under its function's name."),
  subclass: row(["name", "count"], "superclass methods... -> class", "Makes a class that also inherits methods."),
  print: row([], "value ->", "Prints a value and a line break."),
};

export function opcodeName(opcode: Opcode): OpcodeName {
  return Opcode[opcode] as OpcodeName;
}

const infoByOpcode: OpcodeInfo[] = [];
for (const [name, info] of Object.entries(opcodeTable)) infoByOpcode[Opcode[name as OpcodeName]] = info;

export function opcodeInfo(opcode: Opcode): OpcodeInfo {
  return infoByOpcode[opcode];
}

export function isJump(opcode: Opcode): boolean {
  return opcode === Opcode.jump || opcode === Opcode.jump_if_false || opcode === Opcode.jump_if_true;
}

export function isConditionalJump(opcode: Opcode): boolean {
  return opcode === Opcode.jump_if_false || opcode === Opcode.jump_if_true;
}

export function isCall(opcode: Opcode): boolean {
  return opcode === Opcode.call || opcode === Opcode.invoke || opcode === Opcode.invoke_super;
}

export function fallsThrough(opcode: Opcode): boolean {
  return opcode !== Opcode.jump && opcode !== Opcode.return;
}
