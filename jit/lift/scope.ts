/** One frame as the lifter sees it: where it stands, and the node in each slot. */

import { compiledBytesOf, type Position } from "../../vm/interpreter/call-stack.ts";
import type { Method } from "../../vm/method.ts";
import type { FrameState, Node } from "../ir/graph.ts";
import { SlotTree } from "../ir/slot-tree.ts";

/** An instruction, and the calls through which it was inlined. */
export interface Origin extends Position {
  readonly caller: Origin | undefined;
}

const NO_LOCALS = SlotTree.of<Node>([]);

/**
 * A failed guard runs its whole instruction again in the interpreter. So an instruction only peeks at its operands,
 * makes its guards before its effects, and ends with `replace`.
 */
export class Scope {
  pc = 0;
  /** The locals and then the closure. Exactly those that are live have a value. */
  locals = NO_LOCALS;
  /** The index of the current instruction among the builder's origins; -1 until it has emitted a node. */
  originIndex = -1;
  readonly depth: number;
  /** What this frame and its inlined callers take of the compiled stack. */
  readonly stackBytes: number;
  /** The operand stack ends at `top`. */
  private stack: Node[] = [];
  private top = 0;
  private readonly callerState: FrameState | undefined;
  private readonly callerOrigin: Origin | undefined;
  private snapshot: FrameState | undefined = undefined;

  constructor(
    readonly method: Method,
    readonly caller?: Scope,
  ) {
    this.depth = caller === undefined ? 0 : caller.depth + 1;
    this.stackBytes = (caller?.stackBytes ?? 0) + compiledBytesOf(method);
    // The call's operands have left the caller's stack, and its result is not there yet.
    this.callerState = caller?.stateUpTo(caller.method.stackDepths[caller.pc + 1] - 1);
    this.callerOrigin = caller?.origin();
  }

  moveTo(pc: number): void {
    this.pc = pc;
    this.originIndex = -1;
    this.snapshot = undefined;
  }

  state(): FrameState {
    this.snapshot ??= this.stateUpTo(this.top);
    return this.snapshot;
  }

  origin(): Origin {
    return { method: this.method, pc: this.pc, caller: this.callerOrigin };
  }

  /** The operand with this many above it. */
  peek(above = 0): Node {
    return this.stack[this.top - 1 - above];
  }

  /** The topmost operands, topmost last. */
  operands(count = this.top): Node[] {
    return this.stack.slice(this.top - count, this.top);
  }

  replace(count: number, result?: Node): void {
    this.top -= count;
    if (result !== undefined) this.stack[this.top++] = result;
  }

  /** Takes over the array. */
  setOperands(operands: Node[]): void {
    this.stack = operands;
    this.top = operands.length;
  }

  private stateUpTo(top: number): FrameState {
    const { callerState: parent, method, pc, locals } = this;
    return { parent, method: method.id, pc, locals, stack: this.stack.slice(0, top) };
  }
}
