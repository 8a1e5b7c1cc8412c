/** What suspended code asks of the host: a kind in the low three bits, and an operand above them. */

export enum Request {
  /** Runs a function that has no native code: a method in the interpreter, or a function of the host. */
  call = 0,
  trap = 1,
  /** An operation of a module that is left to the host, or a library function that the process does not export. */
  operation = 2,
  runtime = 3,
  allocate = 4,
  exit = 5,
}

export const OPERAND_SHIFT = 3;

export function encodeRequest(kind: Request, operand: number): number {
  return (operand << OPERAND_SHIFT) | kind;
}

export function kindOf(request: number): Request {
  return request & ((1 << OPERAND_SHIFT) - 1);
}

/** In V8's words. */
const TRAP_MESSAGES = {
  unreachable: "unreachable",
  divideByZero: "divide by zero",
  remainderByZero: "remainder by zero",
  quotientOverflow: "divide result unrepresentable",
  floatOverflow: "float unrepresentable in integer range",
  memoryBounds: "memory access out of bounds",
  tableBounds: "table index is out of bounds",
  elementBounds: "element segment out of bounds",
  signature: "null function or function signature mismatch",
};

export type Trap = keyof typeof TRAP_MESSAGES;

/** The operand of a trap's request is its index here. */
export const TRAPS = Object.keys(TRAP_MESSAGES) as Trap[];

export function trapError(trap: Trap): WebAssembly.RuntimeError {
  return new WebAssembly.RuntimeError(TRAP_MESSAGES[trap]);
}
