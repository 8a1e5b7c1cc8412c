/** The stack of compiled frames, which is cut into one activation for each time that the host entered compiled code. */

import { COMPILED_STACK } from "../../vm/heap/layout.ts";
import type { RootVisitor } from "../../vm/heap/roots.ts";
import type { HiddenFrames, Position } from "../../vm/interpreter/call-stack.ts";
import type { Origin } from "../lift/scope.ts";
import type { Code, Target } from "../target.ts";

/** Stands for the host's own frames between two activations, so that one limit bounds both stacks. */
const HOST_FRAME_BYTES = 1536;
/** Bounds the host's stack on a target whose own stack is too large to do that. */
const MAX_ACTIVATIONS = 450;
/** With less room than this, code would be entered only to leave again. */
const MIN_ROOM = 4096;

interface Activation {
  readonly base: number;
  /** The end of its frames when it last called out. */
  top: number;
  /** How many interpreter frames lie below it. */
  readonly depth: number;
  /** Runs before the host looks at the interpreter's stack. */
  onCallOut: (() => void) | undefined;
}

export class Activations {
  /** By site number, the place of a call or an allocation. */
  readonly sites: Origin[] = [];
  private readonly stack: Activation[] = [];
  private hidden: HiddenFrames[] | undefined = undefined;

  /** `limit` is the address that no frame may pass. */
  constructor(public limit: number) {}

  /** Where the innermost activation starts. */
  get base(): number {
    return this.stack[this.stack.length - 1].base;
  }

  get nextBase(): number {
    const { stack } = this;
    return stack.length === 0 ? COMPILED_STACK : stack[stack.length - 1].top + HOST_FRAME_BYTES;
  }

  hasRoom(frameBytes = 0): boolean {
    return this.nextBase + frameBytes + MIN_ROOM < this.limit && this.stack.length < MAX_ACTIVATIONS;
  }

  /** `depth` is that of the interpreter's stack. */
  enter(code: Pick<Code, "enter">, depth: number, onCallOut?: () => void): void {
    const base = this.nextBase;
    this.stack.push({ base, top: base, depth, onCallOut });
    try {
      code.enter(base);
    } finally {
      this.stack.pop();
      this.hidden = undefined;
    }
  }

  /** Compiled code has called the host, with its frames ending at `top`. Tells whether it has any. */
  calledOut(top: number): boolean {
    const activation = this.stack[this.stack.length - 1];
    activation.top = top;
    activation.onCallOut?.();
    this.hidden = undefined;
    return top !== activation.base;
  }

  /** The frames from `top` on are moving to the interpreter's stack. */
  unwinding(top: number): void {
    if (!this.calledOut(top)) this.stack[this.stack.length - 1].onCallOut = undefined;
  }

  visitRoots(target: Target, visitor: RootVisitor): void {
    for (const { base, top } of this.stack) target.visitRoots(base, top, visitor);
  }

  /** The same array until the frames change. */
  hiddenFrames(target: Target): readonly HiddenFrames[] {
    this.hidden ??= this.stack.map(({ base, top, depth }) => ({
      depth,
      positions: target.sites(base, top).flatMap((site) => callsAt(this.sites[site])),
    }));
    return this.hidden;
  }
}

/** Outermost first. */
function callsAt(site: Origin): Position[] {
  const positions: Position[] = [];
  for (let origin: Origin | undefined = site; origin !== undefined; origin = origin.caller) positions.unshift(origin);
  return positions;
}
