/** What it means to call each kind of value. */

import { BOUND_CLOSURE, BOUND_RECEIVER, detailOf, HEADER, slotOffset } from "../heap/object-layout.ts";
import { Tag } from "../heap/values.ts";
import { type Callee, CalleeKind, makeCallee } from "../profile.ts";
import { ANY_ARITY, type VmState } from "../state.ts";

/** What `resolveCall` gives when the call needed no bytecode. */
export const FINISHED = 0;

/**
 * Takes the callee at `callee` with its arguments after it. Either gives the closure to run, with its receiver now in
 * the callee's place, or finishes the call and leaves the result there.
 */
export function resolveCall(vm: VmState, callee: number, argumentCount: number): number {
  const { memory } = vm;
  const payload = memory.payload(callee);
  switch (memory.tag(callee)) {
    case Tag.closure:
      return checkedClosure(vm, payload, argumentCount);
    case Tag.boundMethod:
      memory.copy(callee, payload + BOUND_RECEIVER);
      return checkedClosure(vm, memory.payload(payload + BOUND_CLOSURE), argumentCount);
    case Tag.class: {
      const { initializer } = vm.classes.layoutOf(payload);
      memory.setBox(callee, Tag.instance, vm.classes.instantiate(payload));
      if (initializer >= 0) return checkedClosure(vm, memory.payload(payload + slotOffset(initializer)), argumentCount);
      checkArity(vm, 0, argumentCount);
      return FINISHED;
    }
    case Tag.native: {
      const native = vm.natives[payload];
      if (native.arity !== ANY_ARITY) checkArity(vm, native.arity, argumentCount);
      native.run(vm, callee, callee + 8, argumentCount);
      return FINISHED;
    }
    default:
      throw vm.error("Can only call functions and classes.");
  }
}

export function checkedClosure(vm: VmState, closure: number, argumentCount: number): number {
  checkArity(vm, vm.methodOf(closure).arity, argumentCount);
  return closure;
}

function checkArity(vm: VmState, arity: number, argumentCount: number): void {
  if (arity !== argumentCount) throw vm.error(`Expected ${arity} arguments but got ${argumentCount}.`);
}

/** Undefined for a value that cannot be called. */
export function describeCallee({ memory }: VmState, callee: number): Callee | undefined {
  const payload = memory.payload(callee);
  switch (memory.tag(callee)) {
    case Tag.closure:
      return makeCallee(CalleeKind.closure, detailOf(memory.word(payload + HEADER)));
    case Tag.boundMethod:
      return makeCallee(
        CalleeKind.boundMethod,
        detailOf(memory.word(memory.payload(payload + BOUND_CLOSURE) + HEADER)),
      );
    case Tag.class:
      return makeCallee(CalleeKind.class, detailOf(memory.word(payload + HEADER)));
    case Tag.native:
      return makeCallee(CalleeKind.native, payload);
    default:
      return undefined;
  }
}
