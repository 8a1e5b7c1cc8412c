/** The instructions that a method runs in the interpreter before it is offered to the JIT. A run loads the JIT then. */
export const FIRST_HEAT = 15_000;
