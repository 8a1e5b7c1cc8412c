/** The sizes past which input is refused. Below them, time and memory grow linearly with the input. */

import { compileError } from "./errors.ts";

/** Bytes in any file. */
export const MAX_FILE_BYTES = 256 * 1024 * 1024;

/** UTF-16 code units in a Lox program. */
export const MAX_SOURCE_LENGTH = 64 * 1024 * 1024;

/** Tokens in a Lox program. This is what bounds the memory that its syntax tree takes. */
export const MAX_TOKENS = 3_000_000;

/**
 * Levels of Lox statements, functions and operands inside one another. The compiler recurses on these, so the limit
 * keeps it within the host's stack. Chains such as `a + b + c`, `a.b().c` and `else if` do not nest.
 */
export const MAX_NESTING = 1024;

export const MAX_FUNCTION_INSTRUCTIONS = 2_000_000;

/** Locals of one function; also, separately, its captures and the depth of its operand stack. */
export const MAX_FUNCTION_SLOTS = 1_000_000;

/** Constants, functions, instructions and optional sections of one module, taken together. */
export const MAX_MODULE_ENTRIES = 8_000_000;

/** Errors reported for one file. Input that is not a program at all has one in every few bytes. */
export const MAX_DIAGNOSTICS = 1000;

export const MAX_LINE = 0x7fffffff;

export function checkFileSize(byteCount: number): void {
  if (byteCount > MAX_FILE_BYTES) {
    throw compileError(`The file is too large: ${byteCount} bytes, and the limit is ${MAX_FILE_BYTES}.`);
  }
}
