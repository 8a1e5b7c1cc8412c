/** Which calls are inlined. Sizes count the instructions that have run, since the others are left out. */

import type { Method } from "../../vm/method.ts";
import { flowOf } from "./bytecode-flow.ts";
import type { Scope } from "./scope.ts";

/** About what the call itself would take, so it is inlined however seldom it runs. */
const TINY_SIZE = 20;
const MAX_CALLEE_SIZE = 160;
/** Bounds the instructions that have not run too, which a compile that covers all paths must lift. */
const MAX_CALLEE_LENGTH = 600;
const MAX_TOTAL_SIZE = 700;
const MAX_DEPTH = 6;
/** A recursive method is unrolled once, if it is this small. */
const MAX_RECURSIVE_SIZE = 40;
/** Of the frequency of the compilation's hottest instruction. */
const MIN_SHARE = 0.02;

export class InliningPolicy {
  private total = 0;

  constructor(private readonly peakFrequency: number) {}

  /** Counts the callee in if the answer is yes. */
  admits(callee: Method, caller: Scope, frequency: number): boolean {
    const { executions } = callee.profile;
    if (caller.depth >= MAX_DEPTH || callee.length > MAX_CALLEE_LENGTH || executions[0] === 0) return false;
    if (flowOf(callee).hasLoops || callee.frameSlots > MAX_CALLEE_LENGTH) return false;
    const size = executions.reduce((sum, count) => sum + Number(count > 0), 0);
    let copies = 0;
    for (let scope: Scope | undefined = caller; scope !== undefined; scope = scope.caller) {
      if (scope.method === callee) copies++;
    }
    if (copies > 1 || size > (copies === 0 ? MAX_CALLEE_SIZE : MAX_RECURSIVE_SIZE)) return false;
    if (size > TINY_SIZE && frequency < MIN_SHARE * this.peakFrequency) return false;
    if (this.total + size > (size > TINY_SIZE ? MAX_TOTAL_SIZE : 2 * MAX_TOTAL_SIZE)) return false;
    this.total += size;
    return true;
  }
}
