/** What an entry or a loop iteration counts down: toward a higher optimization level, and toward the time limit. */

import { CLOCK_COUNTER } from "../../vm/heap/layout.ts";
import { Reason } from "../deopt/reasons.ts";
import type { Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import type { Builder } from "./builder.ts";
import type { Region } from "./bytecode-flow.ts";
import { UNLIKELY } from "./graph-builder.ts";

/** Compiled code looks at the clock once in about this many bytecode instructions. */
const STEPS_PER_READING = 1 << 18;

export function emitCounters(b: Builder, { start, end }: Region): void {
  const countDown = (address: number, steps = 1): Node => {
    const left = b.emit(ops.i32_sub, [b.emit(ops.i32_load, [b.i32(0)], address), b.i32(steps)]);
    b.emit(ops.i32_store, [b.i32(0), left], address);
    return b.emit(ops.i32_lt_s, [left, b.i32(0)]);
  };
  if (b.plan.hotCounter !== undefined) b.guardNot(countDown(b.plan.hotCounter), Reason.hot);
  if (b.vm.clock.limit === Infinity) return;
  const readClock = (): Node => {
    b.emit(ops.i32_store, [b.i32(0), b.i32(STEPS_PER_READING)], CLOCK_COUNTER);
    b.callHelper("checkClock", []);
    return b.nil;
  };
  b.ifElse(countDown(CLOCK_COUNTER, end - start), UNLIKELY, readClock, () => b.nil);
}
