/**
 * Global variables, and what the loaded code can still do to each. Counting the instructions that may yet write a
 * global lets the JIT treat most of them (functions, classes, natives, settings) as constants without a guard.
 */

import { GLOBALS } from "./heap/layout.ts";

export class Global {
  readonly address: number;
  /** The instructions that write it, less those that could run only once and have. */
  pendingWriters = 0;
  /** If not, only scripts write it, and no call can change it. */
  writtenByFunctions = false;

  constructor(
    readonly index: number,
    readonly name: string,
  ) {
    this.address = GLOBALS + 8 * index;
  }
}
