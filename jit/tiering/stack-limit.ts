/**
 * What happens when the stack of compiled frames is full.
 *
 * Baseline frames can be suspended (see baseline/segments.ts), but optimized frames cannot. So a method that fills the
 * stack loses its optimized code, and recurses in baseline code for as long as it goes on doing that. To leave room for
 * those frames above the optimized ones, the limit starts well below the stack's end, and rises when it has to.
 */

import { Opcode } from "../../vm/bytecode/opcodes.ts";
import { COMPILED_STACK, COMPILED_STACK_BYTES } from "../../vm/heap/layout.ts";
import type { Method } from "../../vm/method.ts";
import { CalleeKind, calleeKind } from "../../vm/profile.ts";
import type { Vm } from "../../vm/vm.ts";
import type { BaselineRunner } from "../baseline/runner.ts";
import { regionOf } from "../lift/bytecode-flow.ts";
import type { Activations } from "../runtime-calls/activations.ts";
import type { MethodState } from "./unit.ts";

const STACK_END = COMPILED_STACK + COMPILED_STACK_BYTES;
/** The limit while no recursion is deep. */
export const FIRST_LIMIT = COMPILED_STACK + (COMPILED_STACK_BYTES * 3) / 4;
/** A smaller rise would give no frames room to be suspended. */
const MIN_RISE = 8192;
/** How many of the innermost calls are looked at for recursion. */
const SAMPLED_CALLS = 512;
/** A method counts as deeply recursive for this many instructions, and twice as many each time that it loses code. */
const DEEP_HOTNESS = 10_000_000;

export interface StackOwner {
  stateOf(method: Method): MethodState;
  /** Tells whether the method had any optimized code. */
  discardCodeOf(state: MethodState): boolean;
  /** Gives all compiled code the new `Activations.limit`. */
  limitChanged(): void;
}

export class StackLimit {
  constructor(
    private readonly vm: Vm,
    private readonly activations: Activations,
    private readonly owner: StackOwner,
  ) {}

  /** Makes room for a frame at this address if it can. Tells whether it has suspended the frames below. */
  makeRoomAt(frame: number, runner: BaselineRunner): boolean {
    const suspended = this.vm.stack.isNearLimit ? undefined : runner.suspendBelow(frame);
    if (suspended === undefined) this.raise();
    else this.demote(suspended);
    return suspended !== undefined;
  }

  raise(): void {
    const rise = (STACK_END - this.activations.limit) >> 1;
    if (rise < MIN_RISE) return;
    this.setLimit(this.activations.limit + rise);
    const seen = new Set<Method>();
    const calls = this.vm.stack.positions().slice(0, SAMPLED_CALLS);
    this.demote(calls.map(({ method }) => method).filter((method) => seen.has(method) || !seen.add(method)));
  }

  /** Lowers the limit again if this frame, the innermost, shows that the deep recursion has ended. */
  relax(frame: number): void {
    if (this.activations.limit > FIRST_LIMIT && frame < (COMPILED_STACK + FIRST_LIMIT) / 2) this.setLimit(FIRST_LIMIT);
  }

  private setLimit(limit: number): void {
    this.activations.limit = limit;
    this.owner.limitChanged();
  }

  private demote(recursive: readonly Method[]): void {
    for (const method of recursive) {
      const state = this.owner.stateOf(method);
      if (!state.isDeep && this.owner.discardCodeOf(state)) state.demotions++;
      state.deepUntil = method.hotness + DEEP_HOTNESS * 2 ** state.demotions;
    }
  }
}

/** Whether optimized code for this entry or loop could become part of a recursion. */
export function mayRecurse(method: Method, loop: number | undefined): boolean {
  const { start, end } = regionOf(method, loop);
  const { callees, properties } = method.profile;
  for (let pc = start; pc < end; pc++) {
    if (method.opcodes[pc] === Opcode.invoke && properties[pc] !== undefined) return true;
    if (callees[pc]?.cases.some((callee) => calleeKind(callee) !== CalleeKind.native)) return true;
  }
  return false;
}
