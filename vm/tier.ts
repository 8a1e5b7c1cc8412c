/** The interpreter's whole view of the JIT. */

import type { Global } from "./globals.ts";
import type { RootVisitor } from "./heap/roots.ts";
import type { Frame, FrameOwner } from "./interpreter/call-stack.ts";
import type { Method } from "./method.ts";

export interface Tier extends FrameOwner {
  /** Sets the method's `offerFrom`. */
  addMethod(method: Method): void;
  /**
   * Offers the top frame, which is at the start of a call or of a loop iteration. The tier may decline. Or it runs
   * the frame, and on return has either finished the call or left frames for the interpreter to go on with.
   */
  offer(frame: Frame, at: "call" | "loop"): void;
  /** Runs the top frame, which is suspended and has just been handed the result of a call. It returns as `offer` does. */
  resume(frame: Frame): void;
  /** Code or the host is about to gain a way to write this global, or any global. */
  globalMayChange(global?: Global): void;
  visitRoots(visitor: RootVisitor): void;
}
