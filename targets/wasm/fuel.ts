/**
 * Polls. V8 optimizes a hot function in the background but cannot move a running activation into the new code, so a
 * long loop must leave and come back. Each activation gets fuel from a global of its module, each poll burns one unit,
 * and an exit doubles the global, so a run of any length takes few exits.
 */

import type { Node } from "../../jit/ir/graph.ts";
import { ops } from "../../jit/ir/ops.ts";
import { I32, opcodes } from "../../jit/support/wasm/codes.ts";
import { writeI32, writeOperation } from "./encoding.ts";
import type { FunctionWriter } from "./function-writer.ts";

/** About what baseline code executes in a millisecond. */
const FIRST_INSTRUCTIONS = 2_000_000;
const MIN_FUEL = 1000;
/** An inner loop goes on for this many first fillings after the loop around it would have left. */
const OVERDRAFT_PER_LEVEL = 4;
/** Keeps both the fuel and the overdraft clear of overflow. */
const MAX_FUEL = 1 << 30;
const FUEL_GLOBAL = 0;

export class Fuel {
  /** The first value of the module's global. */
  readonly initial: number;
  private readonly local: number;
  private readonly outermostDepth: number;

  constructor(
    private readonly code: FunctionWriter,
    polls: readonly Node[],
  ) {
    const instructionsPerPoll = code.allocated.fn.instructions.length / polls.length;
    this.initial = Math.max(MIN_FUEL, Math.ceil(FIRST_INSTRUCTIONS / instructionsPerPoll));
    this.local = code.locals.add(I32);
    this.outermostDepth = polls.reduce((least, poll) => Math.min(least, poll.aux), Infinity);
  }

  writeFilling(): void {
    writeOperation(this.code.out, ops.global_get, FUEL_GLOBAL);
    this.code.out.op(opcodes.local_set, this.local);
  }

  /** Leaves a condition that is true if this poll should exit. */
  writeBurning({ aux: depth }: Node): void {
    const { out } = this.code;
    writeI32(out.op(opcodes.local_get, this.local), 1);
    writeOperation(out, ops.i32_sub);
    out.op(opcodes.local_tee, this.local);
    writeI32(out, -Math.min(MAX_FUEL, (depth - this.outermostDepth) * OVERDRAFT_PER_LEVEL * this.initial));
    writeOperation(out, ops.i32_lt_s);
  }

  /** Shifts the global left by one if it has room, and else by none. */
  writeRaise(): void {
    const { out } = this.code;
    writeOperation(out, ops.global_get, FUEL_GLOBAL);
    writeOperation(out, ops.global_get, FUEL_GLOBAL);
    writeI32(out, MAX_FUEL);
    writeOperation(out, ops.i32_lt_s);
    writeOperation(out, ops.i32_shl);
    writeOperation(out, ops.global_set, FUEL_GLOBAL);
  }
}
