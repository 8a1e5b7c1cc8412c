/**
 * The interpreter's frames. Their values lie in linear memory, one frame after another.
 *
 * A program overflows the stack at the same call in every tier. Compiled code does not count its frames, but it can
 * hold only so many: within that margin of the limit none is entered, and those already there are counted in.
 */

import { COMPILED_STACK_BYTES, VALUE_STACK, VALUE_STACK_END } from "../heap/layout.ts";
import type { Memory } from "../heap/memory.ts";
import type { RootVisitor } from "../heap/roots.ts";
import { Tag } from "../heap/values.ts";
import type { Method } from "../method.ts";

const MAX_CALL_DEPTH = 250_000;

/** What a call takes of the compiled stack at the least, inlined or not. */
export function compiledBytesOf(method: Method): number {
  return Math.max(MIN_COMPILED_BYTES, method.frameSlots);
}

const MIN_COMPILED_BYTES = 48;

export class Frame {
  /** The instruction to run next or, during a call, the call. */
  pc = 0;
  /** The address of local 0. */
  base = 0;
  /** The address past the top of the operand stack. */
  top = 0;
  /** The address past its last slot. */
  end = 0;
  /** How many calls it and the frames below it stand for. */
  calls = 0;
  /**
   * Set while the frame stands where it could enter the next tier. A frame that is `suspended` stands for any number
   * of that tier's own frames, which it has moved here because the host's stack was full.
   */
  entering: "call" | "loop" | "suspended" | undefined = undefined;

  constructor(public method: Method) {}
}

export interface Position {
  readonly method: Method;
  readonly pc: number;
}

/** Calls that are running in compiled code, and so have no interpreter frames. */
export interface HiddenFrames {
  /** How many interpreter frames lie below them. */
  readonly depth: number;
  /** Outermost first. */
  readonly positions: readonly Position[];
}

/** What the stack asks of the next tier. */
export interface FrameOwner {
  hiddenFrames(): readonly HiddenFrames[];
  /** Outermost first. */
  suspendedPositions(frame: Frame): Position[];
}

/** The parts of the VM that the stack needs. */
interface CallStackHost {
  readonly memory: Memory;
  readonly tier: FrameOwner | undefined;
  error(message: string): Error;
}

export class CallStack {
  depth = 0;
  /** A call that returns to this depth leaves its result in memory, for the host or for compiled code. */
  floor = 0;
  /** How many instructions the interpreter has run. */
  interpreted = 0;
  /** The size of the stack of compiled frames. */
  compiledBytes = COMPILED_STACK_BYTES;
  /** Reused, so those from `depth` on are stale. */
  private readonly frames: Frame[] = [];
  private counted: { of: readonly HiddenFrames[]; frames: number; bytes: number } | undefined = undefined;

  constructor(private readonly vm: CallStackHost) {}

  get current(): Frame {
    return this.frames[this.depth - 1];
  }

  /** Where the next frame would start. */
  get end(): number {
    return this.depth === 0 ? VALUE_STACK : this.current.end;
  }

  get calls(): number {
    return this.depth === 0 ? 0 : this.current.calls;
  }

  get isNearLimit(): boolean {
    return this.isNear(this.calls, this.end);
  }

  /** Starts a call whose receiver and arguments are the values from `receiver` on. */
  pushCall(method: Method, closure: number, receiver: number): void {
    const { memory } = this.vm;
    const end = this.end + 8 * method.frameSlots;
    if (this.isNear(this.calls + 1, end)) this.checkRoom(end);
    const frame = this.push(method, 0);
    const given = method.arity + 1;
    memory.copyValues(frame.base, receiver, given);
    memory.fillNil(frame.base + 8 * given, method.localCount - given);
    if (closure === 0) memory.setNil(frame.top - 8);
    else memory.setBox(frame.top - 8, Tag.closure, closure);
    frame.entering = "call";
  }

  /** A frame with an empty operand stack, whose values the caller writes. */
  push(method: Method, pc: number): Frame {
    const { end: base, calls } = this;
    if (this.depth === this.frames.length) this.frames.push(new Frame(method));
    const frame = this.frames[this.depth++];
    frame.method = method;
    frame.pc = pc;
    frame.base = base;
    frame.top = base + 8 * (method.localCount + 1);
    frame.end = base + 8 * method.frameSlots;
    frame.calls = calls + 1;
    frame.entering = undefined;
    return frame;
  }

  /** Hands the result of a call, whose frame is gone, to the frame that made it. */
  deliver(result: number): void {
    const caller = this.current;
    this.vm.memory.copy(caller.top, result);
    caller.top += 8;
    caller.pc++;
  }

  /** Every running call, compiled or not, innermost first. */
  positions(): Position[] {
    const positions: Position[] = [];
    let next = 0;
    const addFramesUpTo = (depth: number): void => {
      for (; next < depth; next++) {
        const frame = this.frames[next];
        if (frame.entering !== "suspended") positions.push(frame);
        else for (const position of this.vm.tier?.suspendedPositions(frame) ?? []) positions.push(position);
      }
    };
    for (const hidden of this.vm.tier?.hiddenFrames() ?? []) {
      addFramesUpTo(hidden.depth);
      for (const position of hidden.positions) positions.push(position);
    }
    addFramesUpTo(this.depth);
    return positions.reverse();
  }

  visitRoots(visitor: RootVisitor): void {
    for (let i = 0; i < this.depth; i++) {
      const { base, top } = this.frames[i];
      for (let address = base; address < top; address += 8) visitor.tagged(address);
    }
  }

  private isNear(calls: number, end: number): boolean {
    // Frames that are suspended just short of the margin make room for a further stack of them. They are large enough
    // to count for a quarter.
    const compiledBytes = 1.25 * this.compiledBytes;
    return MIN_COMPILED_BYTES * (MAX_CALL_DEPTH - calls) < compiledBytes || VALUE_STACK_END - end < 8 * compiledBytes;
  }

  private checkRoom(end: number): void {
    const hidden = this.vm.tier?.hiddenFrames();
    if (hidden !== undefined && hidden !== this.counted?.of) {
      const positions = hidden.flatMap((segment) => segment.positions);
      const bytes = positions.reduce((sum, { method }) => sum + 8 * method.frameSlots, 0);
      this.counted = { of: hidden, frames: positions.length, bytes };
    }
    const { frames = 0, bytes = 0 } = this.counted ?? {};
    if (this.calls + frames >= MAX_CALL_DEPTH || end + bytes > VALUE_STACK_END) throw this.vm.error("Stack overflow.");
  }
}
