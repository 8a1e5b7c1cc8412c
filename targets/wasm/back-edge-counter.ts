/**
 * Back-edge checks. V8 optimizes a hot function in the background but has no on-stack replacement for WebAssembly, so
 * a long loop must exit and re-enter. Each activation sets its counter to a threshold in a global of its module, each
 * check counts down, and an exit doubles the threshold, so a run of any length takes few exits.
 */

import type { Term } from "../../jit/backend/terms.ts";
import { ops } from "../../jit/ir/ops.ts";
import { I32, opcodes } from "../../jit/support/wasm/codes.ts";
import { writeI32, writeOperation } from "./encoding.ts";
import type { FunctionWriter } from "./function-writer.ts";

/** About what V8's unoptimized code executes in a millisecond. */
const FIRST_OPERATIONS = 2_000_000;
const MIN_ESTIMATED_THRESHOLD = 1000;
const LEAST_THRESHOLD = 2;
/** Each level of loop nesting adds this many times the initial threshold, so usually the outermost loop exits. */
const THRESHOLDS_PER_LEVEL = 4;
/** Keeps the counter clear of overflow in both directions. */
const MAX_THRESHOLD = 1 << 30;
const THRESHOLD_GLOBAL = 0;

export class BackEdgeCounter {
  /** The first value of the module's global. */
  readonly initialThreshold: number;
  private readonly local: number;
  private readonly outermostDepth: number;

  constructor(
    private readonly code: FunctionWriter,
    checks: readonly Term[],
    isStressed: boolean,
    /** Whether the code is that of one loop, and so is entered again at once after an exit. */
    isLoop: boolean,
  ) {
    const operations = code.allocated.fn.graphBlocks.reduce((sum, { nodes }) => sum + nodes.length, 0);
    const threshold = Math.max(MIN_ESTIMATED_THRESHOLD, Math.ceil((FIRST_OPERATIONS * checks.length) / operations));
    // The loops inside a sole check have none of their own, and any one of its iterations may be long.
    const hasUncheckedLoops =
      isLoop && checks.length === 1 && code.allocated.fn.flat.loopDepth.some((depth) => depth > 1);
    this.initialThreshold = isStressed || hasUncheckedLoops ? LEAST_THRESHOLD : threshold;
    this.local = code.locals.add(I32);
    this.outermostDepth = checks.reduce((least, check) => Math.min(least, code.terms.aux(check)), Infinity);
  }

  writeReset(): void {
    writeOperation(this.code.out, ops.global_get, THRESHOLD_GLOBAL);
    this.code.out.op(opcodes.local_set, this.local);
  }

  /** Leaves a condition that is true if this check should exit. */
  writeCheck(check: Term): void {
    const { out, terms } = this.code;
    const levels = terms.aux(check) - this.outermostDepth;
    writeI32(out.op(opcodes.local_get, this.local), 1);
    writeOperation(out, ops.i32_sub);
    out.op(opcodes.local_tee, this.local);
    writeI32(out, -Math.min(MAX_THRESHOLD, levels * THRESHOLDS_PER_LEVEL * this.initialThreshold));
    writeOperation(out, ops.i32_lt_s);
  }

  /** Shifts the global left by one if it has room, and else by none. */
  writeDoubling(): void {
    const { out } = this.code;
    writeOperation(out, ops.global_get, THRESHOLD_GLOBAL);
    writeOperation(out, ops.global_get, THRESHOLD_GLOBAL);
    writeI32(out, MAX_THRESHOLD);
    writeOperation(out, ops.i32_lt_s);
    writeOperation(out, ops.i32_shl);
    writeOperation(out, ops.global_set, THRESHOLD_GLOBAL);
  }
}
