/** How values print. */

import { BOUND_CLOSURE } from "../heap/object-layout.ts";
import { Special, Tag } from "../heap/values.ts";
import type { Vm } from "../vm.ts";

export function formatValue(vm: Vm, value: number): string {
  const { memory, classes } = vm;
  const payload = memory.payload(value);
  switch (memory.tag(value)) {
    case Tag.special:
      return Special[payload];
    case Tag.native:
      return "<native fn>";
    case Tag.string:
      return vm.strings.toHost(payload);
    case Tag.list:
      return formatList(vm, payload);
    case Tag.instance:
      return `${classes.shapeOf(payload).layout.name} instance`;
    case Tag.class:
      return classes.layoutOf(payload).name;
    case Tag.closure:
      return `<fn ${vm.methodOf(payload).name}>`;
    case Tag.boundMethod:
      return formatValue(vm, payload + BOUND_CLOSURE);
    case Tag.cell:
      return "<cell>";
    default:
      return formatNumber(memory.number(value));
  }
}

export function formatNumber(value: number): string {
  return Object.is(value, -0) ? "-0" : String(value);
}

/** Lists that share sublists can print far longer than they are; hosts refuse strings not much longer than this. */
const MAX_PRINTED_LENGTH = 1 << 27;

/** Lists may nest to any depth, and a list inside itself prints as `[...]`. */
function formatList(vm: Vm, outermost: number): string {
  const { memory, lists } = vm;
  const path = [{ list: outermost, next: 0 }];
  const open = new Set([outermost]);
  let text = "[";
  while (path.length > 0) {
    if (text.length > MAX_PRINTED_LENGTH) throw vm.error("The list is too long to print.");
    const current = path[path.length - 1];
    if (current.next === lists.length(current.list)) {
      text += "]";
      open.delete(current.list);
      path.pop();
      continue;
    }
    if (current.next > 0) text += ", ";
    const element = lists.element(current.list, current.next++);
    const list = memory.payload(element);
    if (memory.tag(element) !== Tag.list) {
      text += formatValue(vm, element);
    } else if (open.has(list)) {
      text += "[...]";
    } else {
      text += "[";
      open.add(list);
      path.push({ list, next: 0 });
    }
  }
  return text;
}
