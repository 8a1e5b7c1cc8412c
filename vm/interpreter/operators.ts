/** The operators on values, each with what it tells the profile. Operands are the addresses that hold them. */

import { Opcode } from "../bytecode/opcodes.ts";
import type { Memory } from "../heap/memory.ts";
import { isInt32, isNumberTag, Special, Tag } from "../heap/values.ts";
import { formatNumber } from "../objects/format.ts";
import { SHORT_LENGTH } from "../objects/strings.ts";
import { isPlainRemainder, Seen } from "../profile.ts";
import type { VmState } from "../state.ts";

export function isTruthy(memory: Memory, value: number): boolean {
  return memory.tag(value) !== Tag.special || memory.payload(value) === Special.true;
}

export function seenKind(memory: Memory, value: number): Seen {
  const tag = memory.tag(value);
  if (isNumberTag(tag)) return Seen.number;
  if (tag === Tag.string) return Seen.string;
  return tag === Tag.list ? Seen.list : Seen.other;
}

export function isLongString({ memory, strings }: VmState, value: number): boolean {
  return memory.tag(value) === Tag.string && !strings.isUnique(memory.payload(value));
}

export function areEqual(vm: VmState, left: number, right: number): boolean {
  const { memory } = vm;
  const tag = memory.tag(left);
  if (isNumberTag(tag)) return memory.number(left) === memory.number(right);
  if (tag !== memory.tag(right)) return false;
  if (tag !== Tag.string) return memory.payload(left) === memory.payload(right);
  vm.clock.spend(vm.strings.length(memory.payload(left)));
  return vm.strings.equal(memory.payload(left), memory.payload(right));
}

/** Replaces `left` with the result of an arithmetic or ordering operator on it and the value after it. */
export function applyNumeric(vm: VmState, opcode: Opcode, left: number): number {
  const { memory } = vm;
  if (!memory.isNumber(left) || !memory.isNumber(left + 8)) throw vm.error("Operands must be numbers.");
  const a = memory.number(left);
  const b = memory.number(left + 8);
  let seen = isInt32(a) && isInt32(b) ? Seen.number : Seen.number | Seen.nonInteger;
  let result: number;
  switch (opcode) {
    case Opcode.add:
      result = a + b;
      break;
    case Opcode.subtract:
      result = a - b;
      break;
    case Opcode.multiply:
      result = a * b;
      break;
    case Opcode.divide:
      result = a / b;
      break;
    case Opcode.modulo:
      result = a % b;
      if (!isPlainRemainder(a, b)) seen |= Seen.unusualRemainder;
      break;
    default:
      memory.setBoolean(left, isOrdered(opcode, a, b));
      return seen;
  }
  memory.setNumber(left, result);
  return isInt32(result) ? seen : seen | Seen.nonInteger;
}

function isOrdered(opcode: Opcode, a: number, b: number): boolean {
  if (opcode === Opcode.less) return a < b;
  if (opcode === Opcode.less_equal) return a <= b;
  return opcode === Opcode.greater ? a > b : a >= b;
}

/** `add`, where the operands are not both numbers. */
export function applyConcatenation(vm: VmState, left: number): number {
  const { memory, strings } = vm;
  if (memory.tag(left) !== Tag.string || memory.tag(left + 8) !== Tag.string) {
    throw vm.error("Operands must be two numbers or two strings.");
  }
  const first = memory.payload(left);
  const second = memory.payload(left + 8);
  const result = strings.concatenate(first, second);
  memory.setBox(left, Tag.string, result);
  if (result === first || result === second) return Seen.string | Seen.shortJoin;
  if (strings.isRope(result)) return Seen.string | Seen.rope;
  if (strings.shareText(first, result)) return Seen.string | Seen.append;
  if (strings.shareText(second, result)) return Seen.string | Seen.prepend;
  return Seen.string | (strings.length(result) > SHORT_LENGTH ? Seen.largerText : Seen.shortJoin);
}

/** The address of the element that the list in `target` and the index after it name. */
export function elementAddress(vm: VmState, target: number): number {
  const { memory, lists } = vm;
  if (memory.tag(target) !== Tag.list) throw vm.error("Only lists can be indexed.");
  if (!memory.isNumber(target + 8)) throw vm.error("List index must be a number.");
  const list = memory.payload(target);
  const index = memory.number(target + 8);
  if (index >= 0 && index < lists.length(list) && (index | 0) === index) return lists.element(list, index | 0);
  if (!Number.isInteger(index)) throw vm.error(`List index ${formatNumber(index)} is not a whole number.`);
  throw vm.error(`List index ${formatNumber(index)} is out of range for length ${lists.length(list)}.`);
}
