/** What the lifter is asked to do, and the tables in which compiled code's numbers are looked up. */

import type { Method } from "../../vm/method.ts";
import type { Vm } from "../../vm/vm.ts";
import type { Helpers } from "../runtime-calls/helpers.ts";
import type { Budget } from "../support/budget.ts";
import type { Origin } from "./scope.ts";

/** The speculation level: how much the code relies on the profile. */
export enum Speculation {
  /** Paths that the profile has not seen are left out. */
  full,
  /** All paths are compiled, and specialized where there is a profile. */
  types,
  /** Generic code, which exits only to raise an error. */
  none,
}

export interface LiftContext {
  readonly vm: Vm;
  readonly helpers: Helpers;
  /** By site number, the place of a call or an allocation. */
  readonly sites: Origin[];
  /** The reasons for which guards have failed at an instruction, one bit each. */
  failuresAt(method: Method, pc: number): number;
}

export interface LiftPlan {
  readonly method: Method;
  /** The loop header for on-stack replacement; undefined for the method's entry. */
  readonly loop: number | undefined;
  readonly speculation: Speculation;
  readonly inlines: boolean;
  /** Whether redundant nodes are left out from the start. */
  readonly numbersValues: boolean;
  /** Hands each loop back to the interpreter, which can profile it. */
  readonly exitsAtBackEdges: boolean;
  /** Whether the target needs back-edge checks in long loops. */
  readonly checksBackEdges: boolean;
  /** The word with the address that the code's frame must not pass. */
  readonly limitAddress: number;
  /** A word to count down at the entry and in loops, with an exit at zero. */
  readonly hotCounter: number | undefined;
  readonly budget: Budget;
}
