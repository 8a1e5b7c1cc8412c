/** One frame as the lifter sees it: where it stands, and the node in each slot. */

import type { Position } from "../../vm/interpreter/call-stack.ts";
import { compiledBytesOf } from "../../vm/interpreter/call-stack.ts";
import type { Method } from "../../vm/method.ts";
import type { FrameState, Node } from "../ir/graph.ts";

/** An instruction, and the calls through which it was inlined. */
export interface Origin extends Position {
  readonly caller: Origin | undefined;
}

/** Locals, the closure and the operand stack. A dead slot is undefined. */
export type Slots = (Node | undefined)[];

/**
 * A failed guard runs its whole instruction again in the interpreter. So an instruction only peeks at its operands,
 * makes its guards before its effects, and ends with `replace`.
 */
export class Scope {
  pc = 0;
  slots: Slots = [];
  readonly depth: number;
  /** What this frame and its inlined callers take of the compiled stack. */
  readonly stackBytes: number;
  private readonly callerState: FrameState | undefined;
  private readonly callerOrigin: Origin | undefined;
  private snapshot: FrameState | undefined = undefined;

  constructor(
    readonly method: Method,
    readonly caller?: Scope,
    /** How many values the call takes off the caller's stack. */
    operandCount = 0,
  ) {
    this.depth = caller === undefined ? 0 : caller.depth + 1;
    this.stackBytes = (caller?.stackBytes ?? 0) + compiledBytesOf(method);
    this.callerState = caller?.stateWith(caller.slots.slice(0, -operandCount));
    this.callerOrigin = caller?.origin();
  }

  moveTo(pc: number): void {
    this.pc = pc;
    this.snapshot = undefined;
  }

  state(): FrameState {
    this.snapshot ??= this.stateWith(this.slots.slice());
    return this.snapshot;
  }

  origin(): Origin {
    return { method: this.method, pc: this.pc, caller: this.callerOrigin };
  }

  /** The topmost operands, topmost last. */
  operands(count: number): Node[] {
    return this.slots.slice(this.slots.length - count) as Node[];
  }

  replace(count: number, result?: Node): void {
    this.slots.length -= count;
    if (result !== undefined) this.slots.push(result);
  }

  private stateWith(values: Slots): FrameState {
    return { parent: this.callerState, method: this.method.id, pc: this.pc, values };
  }
}
