/** The stack of compiled frames, which is cut into one activation for each time that the host entered compiled code. */

import { COMPILED_STACK, COMPILED_STACK_BYTES } from "../../vm/heap/layout.ts";
import type { RootVisitor } from "../../vm/heap/roots.ts";
import type { HiddenFrames, Position } from "../../vm/interpreter/call-stack.ts";
import type { Origin } from "../lift/scope.ts";
import type { Code, Target } from "../target.ts";

export const STACK_LIMIT = COMPILED_STACK + COMPILED_STACK_BYTES;

/** Stands for the host's own frames between two activations, so that one limit bounds both stacks. */
const HOST_FRAME_BYTES = 1536;
/** With less room than this, code would be entered only to leave again. */
const MIN_ROOM = 4096;

interface Activation {
  readonly base: number;
  /** The end of its frames when it last called out. */
  top: number;
  /** How many interpreter frames lie below it. */
  readonly depth: number;
}

export class Activations {
  /** By site number, the place of a call or an allocation. */
  readonly sites: Origin[] = [];
  private readonly stack: Activation[] = [];
  private hidden: HiddenFrames[] | undefined = undefined;

  get hasRoom(): boolean {
    return this.nextBase + MIN_ROOM < STACK_LIMIT;
  }

  private get nextBase(): number {
    const { stack } = this;
    return stack.length === 0 ? COMPILED_STACK : stack[stack.length - 1].top + HOST_FRAME_BYTES;
  }

  /** `depth` is that of the interpreter's stack. */
  enter(code: Code, depth: number): void {
    const base = this.nextBase;
    this.stack.push({ base, top: base, depth });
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
    this.hidden = undefined;
    return top !== activation.base;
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
