/** The functions that every program starts with. They are its only way to the host. */

import { ExitRequest } from "./errors.ts";
import { STRING_FIRST } from "./heap/object-layout.ts";
import { Tag } from "./heap/values.ts";
import { formatValue } from "./objects/format.ts";
import { MAX_CODE_POINT } from "./objects/strings.ts";
import type { Native, VmState } from "./state.ts";

const MAX_LIST_LENGTH = 2 ** 27;
/** What `num` accepts. */
export const DECIMAL_NUMBER = /^\s*[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?\s*$/i;

function numberArgument(vm: VmState, name: string, value: number): number {
  if (!vm.memory.isNumber(value)) throw vm.error(`${name}() expects a number.`);
  return vm.memory.number(value);
}

function wholeArgument(vm: VmState, name: string, value: number, least: number, most: number): number {
  const number = numberArgument(vm, name, value);
  if (Number.isInteger(number) && number >= least && number <= most) return number | 0;
  throw vm.error(`${name}() expects a whole number from ${least} to ${most}, but got ${formatValue(vm, value)}.`);
}

function objectArgument(vm: VmState, name: string, value: number, tag: Tag.list | Tag.string): number {
  if (vm.memory.tag(value) !== tag) throw vm.error(`${name}() expects a ${Tag[tag]}.`);
  return vm.memory.payload(value);
}

function numeric(name: string, arity: 1 | 2, compute: (a: number, b: number) => number): Native {
  return {
    name,
    arity,
    run(vm, result, args) {
      const a = numberArgument(vm, name, args);
      vm.memory.setNumber(result, compute(a, arity === 2 ? numberArgument(vm, name, args + 8) : 0));
    },
  };
}

function native(name: string, arity: number, run: Native["run"]): Native {
  return { name, arity, run };
}

export const builtInNatives: readonly Native[] = [
  native("clock", 0, (vm, result) => vm.memory.setNumber(result, vm.clock.seconds())),

  native("list", 2, (vm, result, args) => {
    const { memory, lists } = vm;
    const length = wholeArgument(vm, "list", args, 0, MAX_LIST_LENGTH);
    const list = lists.create(length);
    const first = lists.element(list, 0);
    if (length > 0) memory.copy(first, args + 8);
    for (let done = 1; done < length; done *= 2)
      memory.copyValues(first + 8 * done, first, Math.min(done, length - done));
    memory.setBox(result, Tag.list, list);
  }),
  native("len", 1, (vm, result, args) => {
    const { memory } = vm;
    const tag = memory.tag(args);
    if (tag !== Tag.list && tag !== Tag.string) throw vm.error("len() expects a list or a string.");
    memory.setNumber(result, (tag === Tag.list ? vm.lists : vm.strings).length(memory.payload(args)));
  }),
  native("push", 2, (vm, result, args) => {
    vm.lists.push(objectArgument(vm, "push", args, Tag.list), args + 8);
    vm.memory.setNil(result);
  }),
  native("pop", 1, (vm, result, args) => {
    const list = objectArgument(vm, "pop", args, Tag.list);
    if (vm.lists.length(list) === 0) throw vm.error("Can't pop from an empty list.");
    vm.lists.pop(list, result);
  }),

  numeric("sqrt", 1, Math.sqrt),
  numeric("floor", 1, Math.floor),
  numeric("abs", 1, Math.abs),
  numeric("sin", 1, Math.sin),
  numeric("cos", 1, Math.cos),
  numeric("exp", 1, Math.exp),
  numeric("log", 1, Math.log),
  numeric("pow", 2, Math.pow),
  numeric("bitAnd", 2, (a, b) => a & b),
  numeric("bitOr", 2, (a, b) => a | b),
  numeric("bitXor", 2, (a, b) => a ^ b),
  numeric("shiftLeft", 2, (a, b) => a << b),
  numeric("shiftRight", 2, (a, b) => a >>> b),

  native("str", 1, (vm, result, args) => {
    if (vm.memory.tag(args) === Tag.string) vm.memory.copy(result, args);
    else vm.memory.setBox(result, Tag.string, vm.strings.fromHost(formatValue(vm, args)));
  }),
  native("chr", 1, (vm, result, args) => {
    const code = wholeArgument(vm, "chr", args, 0, MAX_CODE_POINT);
    vm.memory.setBox(result, Tag.string, vm.strings.fromHost(String.fromCodePoint(code)));
  }),
  native("ord", 1, (vm, result, args) => {
    const string = objectArgument(vm, "ord", args, Tag.string);
    if (vm.strings.length(string) === 0) throw vm.error("ord() expects a string that is not empty.");
    vm.memory.setNumber(result, vm.memory.word(string + STRING_FIRST));
  }),
  native("substring", 3, (vm, result, args) => {
    const string = objectArgument(vm, "substring", args, Tag.string);
    const length = vm.strings.length(string);
    const from = wholeArgument(vm, "substring", args + 8, 0, length);
    const to = wholeArgument(vm, "substring", args + 16, from, length);
    vm.memory.setBox(result, Tag.string, vm.strings.substring(string, from, to));
  }),

  native("getc", 0, (vm, result) => vm.memory.setNumber(result, vm.io.readCodePoint())),
  native("print_error", 1, (vm, result, args) => {
    vm.io.printError(formatValue(vm, args));
    vm.memory.setNil(result);
  }),
  native("exit", 1, (vm, _result, args) => {
    throw new ExitRequest(wholeArgument(vm, "exit", args, 0, 255));
  }),
  native("args", 0, (vm, result) => {
    const { memory, lists, strings, io } = vm;
    const list = lists.create(io.args.length);
    for (const [index, text] of io.args.entries()) {
      memory.setBox(lists.element(list, index), Tag.string, strings.fromHost(text));
    }
    memory.setBox(result, Tag.list, list);
  }),
  native("num", 1, (vm, result, args) => {
    const text = vm.strings.toHost(objectArgument(vm, "num", args, Tag.string));
    vm.clock.spend(text.length);
    if (DECIMAL_NUMBER.test(text)) vm.memory.setNumber(result, Number(text));
    else vm.memory.setNil(result);
  }),
  native("write", 1, (vm, result, args) => {
    vm.io.write(formatValue(vm, args));
    vm.memory.setNil(result);
  }),
];
