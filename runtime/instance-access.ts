/** The fields and methods of the instance that the host has put at `ARGUMENTS`. */

import { ARGUMENTS } from "../vm/heap/layout.ts";
import { Tag } from "../vm/heap/values.ts";
import { formatValue } from "../vm/objects/format.ts";
import type { Shape } from "../vm/objects/shapes.ts";
import type { VmState } from "../vm/state.ts";
import { checkedName } from "./option-checks.ts";

export function requireInstance(vm: VmState): Shape {
  if (vm.memory.tag(ARGUMENTS) === Tag.instance) return vm.classes.shapeOf(vm.memory.payload(ARGUMENTS));
  throw new TypeError(
    `${formatValue(vm, ARGUMENTS)} is not an instance, so it has no fields or methods. runtime.call calls it.`,
  );
}

/** Replaces the instance with its field or bound method, if it has one of that name. */
export function loadProperty(vm: VmState, name: string): boolean {
  const shape = requireInstance(vm);
  const id = vm.program.nameId(checkedName(name));
  const isPresent = shape.fieldIndex(id) >= 0 || shape.layout.methodIndex.has(id);
  if (isPresent) vm.classes.getProperty(ARGUMENTS, id);
  return isPresent;
}

/** The value follows the instance. */
export function storeField(vm: VmState, name: string): void {
  requireInstance(vm);
  vm.classes.setField(ARGUMENTS, vm.program.nameId(checkedName(name)), ARGUMENTS + 8);
}

export function fieldNames(vm: VmState): string[] {
  return requireInstance(vm)
    .fieldNames()
    .map((id) => vm.program.names[id]);
}
