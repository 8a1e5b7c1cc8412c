/** How values print. */

import { BOUND_CLOSURE } from "../heap/object-layout.ts";
import { Special, Tag } from "../heap/values.ts";
import type { VmState } from "../state.ts";

/** Lists that share sublists can print far longer than they are; hosts refuse strings not much longer than this. */
const MAX_PRINTED_LENGTH = 1 << 27;
/** A string that grows by small pieces takes the host dozens of bytes for each, so they are joined in batches. */
const PIECES_PER_BATCH = 4096;
const STEPS_PER_PIECE = 8;

export function formatValue(vm: VmState, value: number): string {
  const { memory, classes } = vm;
  const payload = memory.payload(value);
  switch (memory.tag(value)) {
    case Tag.special:
      return Special[payload];
    case Tag.native:
      return "<native fn>";
    case Tag.string:
      return formatString(vm, payload);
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

function checkLength(vm: VmState, length: number): void {
  if (length > MAX_PRINTED_LENGTH) throw vm.error(`A printed value may have at most ${MAX_PRINTED_LENGTH} characters.`);
}

function formatString(vm: VmState, string: number): string {
  const length = vm.strings.length(string);
  checkLength(vm, length);
  vm.clock.spend(length);
  return vm.strings.toHost(string);
}

/** Lists may nest to any depth, and a list inside itself prints as `[...]`. */
function formatList(vm: VmState, outermost: number): string {
  const { memory, lists } = vm;
  const path = [{ list: outermost, next: 0 }];
  const open = new Set([outermost]);
  let text = "[";
  let pieces: string[] = [];
  let length = text.length;
  const append = (piece: string): void => {
    length += piece.length;
    checkLength(vm, length);
    vm.clock.spend(STEPS_PER_PIECE);
    if (pieces.push(piece) < PIECES_PER_BATCH) return;
    text += pieces.join("");
    pieces = [];
  };
  while (path.length > 0) {
    const current = path[path.length - 1];
    if (current.next === lists.length(current.list)) {
      append("]");
      open.delete(current.list);
      path.pop();
      continue;
    }
    if (current.next > 0) append(", ");
    const element = lists.element(current.list, current.next++);
    const list = memory.payload(element);
    if (memory.tag(element) !== Tag.list) {
      append(formatValue(vm, element));
    } else if (open.has(list)) {
      append("[...]");
    } else {
      append("[");
      open.add(list);
      path.push({ list, next: 0 });
    }
  }
  return text + pieces.join("");
}
