/** What compiled code leaves to the runtime. A helper finds its arguments at `ARGUMENTS` and leaves a value at `RESULT`. */

import type { Space } from "../../vm/heap/heap.ts";
import { ARGUMENTS, RESULT } from "../../vm/heap/layout.ts";
import { LIST_STORAGE, slotOffset } from "../../vm/heap/object-layout.ts";
import { Tag } from "../../vm/heap/values.ts";
import { checkedClosure, FINISHED, resolveCall } from "../../vm/interpreter/calls.ts";
import { applyConcatenation, areEqual } from "../../vm/interpreter/operators.ts";
import { formatValue } from "../../vm/objects/format.ts";
import type { Vm } from "../../vm/vm.ts";
import { fieldCode, fillEntry } from "./property-cache.ts";

/** A helper with its operand fixed. Its id is also its key in the property cache. */
export interface HelperEntry {
  readonly id: number;
  /** It runs no bytecode, and changes no memory that compiled code may have loaded. */
  readonly isLeaf: boolean;
  readonly argumentCount: number;
  readonly operand: number;
  readonly run: Run;
}

type Run = (vm: Vm, entry: HelperEntry, helpers: Helpers) => void;

const FIRST = ARGUMENTS;
const SECOND = ARGUMENTS + 8;

/** The captures come as a list, since there may be more than `ARGUMENTS` holds. */
const makeClosure =
  (space: Space): Run =>
  ({ heap, lists, memory, program }, { operand }) => {
    const { header, captureCount } = program.methods[operand];
    const closure = heap.allocate(header, captureCount, space);
    memory.copyValues(closure + slotOffset(0), lists.element(memory.payload(FIRST), 0), captureCount);
    memory.setBox(RESULT, Tag.closure, closure);
  };

/** Takes the methods as a list, and then the superclass if there is one. */
const makeClass =
  (space: Space): Run =>
  ({ classes, lists, memory }, { operand, argumentCount }) => {
    const list = memory.payload(FIRST);
    const superclass = argumentCount > 1 ? SECOND : 0;
    const made = classes.createClass(operand, superclass, lists.element(list, 0), lists.length(list), space);
    memory.setBox(RESULT, Tag.class, made);
  };

const leaves = {
  closure: makeClosure("young"),
  pinnedClosure: makeClosure("pinned"),
  class: makeClass("young"),
  pinnedClass: makeClass("pinned"),
  concatenate(vm) {
    applyConcatenation(vm, FIRST);
    vm.memory.copy(RESULT, FIRST);
  },
  equal: (vm) => vm.memory.setBoolean(RESULT, areEqual(vm, FIRST, SECOND)),
  print: (vm) => vm.io.print(formatValue(vm, FIRST)),
  native: (vm, { operand }) => vm.natives[operand].run(vm, RESULT, FIRST),
  newList: ({ memory, lists }, { operand }) => memory.setBox(RESULT, Tag.list, lists.create(operand)),
  /** Gives the new storage. */
  growList({ memory, lists }) {
    const list = memory.payload(FIRST);
    lists.reserve(list + LIST_STORAGE, lists.length(list) + 1);
    memory.copy(RESULT, list + LIST_STORAGE);
  },
  getField({ classes, memory }, { id, operand }, helpers) {
    const shape = classes.shapeOf(classes.receiver(FIRST));
    const index = shape.fieldIndex(operand);
    classes.getProperty(FIRST, operand);
    if (index >= 0) fillEntry(memory, shape.header, id, fieldCode(shape, index), 0);
    else fillEntry(memory, shape.header, helpers.entry("getSuper", 2, operand).id, shape.layout.slotOf(operand), 0);
    memory.copy(RESULT, FIRST);
  },
  /** Its key in the cache stands for binding a method, by the header of a class or of an instance. */
  getSuper({ classes, memory }, { id, operand }) {
    const superclass = classes.superclass(SECOND);
    classes.bind(FIRST, classes.findMethod(superclass, operand));
    const layout = classes.layoutOf(superclass);
    fillEntry(memory, layout.header, id, layout.slotOf(operand), 0);
    memory.copy(RESULT, FIRST);
  },
  /** An instruction that can run only once has written the global. */
  retireWriter({ program }, { operand }) {
    program.globals[operand].pendingWriters--;
  },
  checkClock: (vm) => vm.clock.check(),
} satisfies Record<string, Run>;

const others = {
  call: (vm, { argumentCount }) => vm.callValue(argumentCount - 1),
  /** A call of a class. */
  construct(vm, { id, argumentCount }) {
    const { header, initializer, rootAddress } = vm.classes.layoutOf(vm.memory.payload(FIRST));
    const closure = resolveCall(vm, FIRST, argumentCount - 1);
    fillEntry(vm.memory, header, id, initializer, rootAddress);
    if (closure === FINISHED) vm.memory.copy(RESULT, FIRST);
    else vm.runCall(vm.methodOf(closure), closure, FIRST);
  },
  setField({ classes, memory }, { id, operand }) {
    const before = classes.setField(FIRST, operand, SECOND);
    const after = classes.shapeOf(memory.payload(FIRST));
    const index = after.fieldIndex(operand);
    if (after === before || index < after.inlineCount)
      fillEntry(memory, before.header, id, fieldCode(after, index), after.header);
  },
  invoke(vm, { id, operand, argumentCount }, helpers) {
    const { classes, memory } = vm;
    const instance = classes.receiver(FIRST);
    const shape = classes.shapeOf(instance);
    const field = shape.fieldIndex(operand);
    if (field >= 0) {
      fillEntry(memory, shape.header, helpers.entry("getField", 1, operand).id, fieldCode(shape, field), 0);
      classes.getProperty(FIRST, operand);
      vm.callValue(argumentCount - 1);
      return;
    }
    const closure = checkedClosure(vm, classes.findMethod(classes.classOf(instance), operand), argumentCount - 1);
    const method = vm.methodOf(closure);
    fillEntry(memory, shape.header, id, shape.layout.slotOf(operand), method.id);
    vm.runCall(method, closure, FIRST);
  },
} satisfies Record<string, Run>;

export type HelperName = keyof typeof leaves | keyof typeof others;

const runs: Record<HelperName, Run> = { ...leaves, ...others };

export class Helpers {
  private readonly entries: HelperEntry[] = [];
  private readonly byKey = new Map<string, HelperEntry>();

  constructor(private readonly vm: Vm) {}

  entry(name: HelperName, argumentCount: number, operand: number): HelperEntry {
    const key = `${name} ${argumentCount} ${operand}`;
    let entry = this.byKey.get(key);
    if (entry === undefined) {
      entry = { id: this.entries.length, isLeaf: name in leaves, argumentCount, operand, run: runs[name] };
      this.entries.push(entry);
      this.byKey.set(key, entry);
    }
    return entry;
  }

  run(id: number): void {
    const { vm } = this;
    const entry = this.entries[id];
    if (vm.heap.isCollectionDue) vm.collect(entry.argumentCount);
    entry.run(vm, entry, this);
  }
}
