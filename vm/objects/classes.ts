/** Classes, their instances, and the properties of both. Values come and go as the addresses that hold them. */

import type { Heap, Space } from "../heap/heap.ts";
import type { Memory } from "../heap/memory.ts";
import {
  BOUND_CLOSURE,
  BOUND_HEADER,
  BOUND_RECEIVER,
  detailOf,
  HEADER,
  INFO,
  MAX_DETAILS,
  slotOffset,
} from "../heap/object-layout.ts";
import { Tag } from "../heap/values.ts";
import type { Method } from "../method.ts";
import type { Program } from "../program.ts";
import type { Lists } from "./lists.ts";
import { ClassLayout, type ClassMethod, FIRST_STORAGE_CAPACITY, type NameId, Shape } from "./shapes.ts";

/** About what the host takes for a shape, and for each entry of its table of fields. */
const SHAPE_BYTES = 400;
const FIELD_BYTES = 40;

/** The parts of the VM that classes and instances need. */
interface ClassesHost {
  readonly memory: Memory;
  readonly heap: Heap;
  readonly lists: Lists;
  readonly program: Program;
  methodOf(closure: number): Method;
  error(message: string): Error;
}

/** A class declaration that has run before, with the layout that it gave. */
interface Declaration {
  readonly parent: ClassLayout | undefined;
  /** The headers of its own methods' closures, and the slot of each in the class. */
  readonly headers: readonly number[];
  readonly slots: readonly number[];
  readonly layout: ClassLayout;
}

/** Of each class name, this many declarations are remembered. */
const MAX_DECLARATIONS = 16;

export class Classes {
  readonly layouts: ClassLayout[] = [];
  private readonly shapes: Shape[] = [];
  private readonly layoutsByKey = new Map<string, ClassLayout>();
  /** By class name, the latest first. */
  private readonly declarations = new Map<NameId, Declaration[]>();
  private readonly methodNames = new Set<NameId>();
  private readonly fieldNames = new Set<NameId>();

  constructor(private readonly vm: ClassesHost) {}

  shapeOf(instance: number): Shape {
    return this.shapes[detailOf(this.vm.memory.word(instance + HEADER))];
  }

  layoutOf(classObject: number): ClassLayout {
    return this.layouts[detailOf(this.vm.memory.word(classObject + HEADER))];
  }

  /** `superclass` is 0 if there is none; `closures` is the first of `count` values. */
  createClass(name: NameId, superclass: number, closures: number, count: number, space: Space): number {
    const { vm } = this;
    const { memory } = vm;
    if (superclass !== 0 && memory.tag(superclass) !== Tag.class) throw vm.error("Superclass must be a class.");
    for (let i = 0; i < count; i++) {
      if (memory.tag(closures + 8 * i) !== Tag.closure) throw vm.error("Methods must be functions.");
    }
    const parent = superclass === 0 ? undefined : this.layoutOf(memory.payload(superclass));
    const { layout, slots } = this.declarationOf(name, parent, closures, count);
    const classObject = vm.heap.allocate(layout.header, layout.methods.length, space);
    // Inherited methods keep their slots.
    if (parent !== undefined) {
      memory.copyValues(classObject + slotOffset(0), memory.payload(superclass) + slotOffset(0), parent.methods.length);
    }
    for (let i = 0; i < count; i++) memory.copy(classObject + slotOffset(slots[i]), closures + 8 * i);
    return classObject;
  }

  instantiate(classObject: number): number {
    const { header, capacity } = this.layoutOf(classObject).root;
    const instance = this.vm.heap.allocate(header, classObject);
    this.vm.memory.fillNil(instance + slotOffset(0), capacity);
    return instance;
  }

  /** The instance in `value`, which is about to be read from. */
  receiver(value: number): number {
    const { memory } = this.vm;
    if (memory.tag(value) !== Tag.instance) throw this.vm.error("Only instances have properties.");
    return memory.payload(value);
  }

  /** The class in `value`, whose method is about to be called as `super`'s. */
  superclass(value: number): number {
    const { memory } = this.vm;
    if (memory.tag(value) !== Tag.class) throw this.vm.error("Superclass must be a class.");
    return memory.payload(value);
  }

  classOf(instance: number): number {
    return this.vm.memory.word(instance + INFO);
  }

  fieldAddress(instance: number, shape: Shape, index: number): number {
    const { inlineCount } = shape;
    if (index < inlineCount) return instance + slotOffset(index);
    return this.vm.memory.payload(instance + slotOffset(inlineCount)) + slotOffset(index - inlineCount);
  }

  /** The closure of a method. */
  findMethod(classObject: number, name: NameId): number {
    const index = this.layoutOf(classObject).methodIndex.get(name);
    if (index === undefined) throw this.vm.error(`Undefined property '${this.vm.program.names[name]}'.`);
    return this.vm.memory.payload(classObject + slotOffset(index));
  }

  /** Replaces the receiver in `value` with its bound method. */
  bind(value: number, closure: number): void {
    const { heap, memory } = this.vm;
    const bound = heap.allocate(BOUND_HEADER, 0);
    memory.copy(bound + BOUND_RECEIVER, value);
    memory.setBox(bound + BOUND_CLOSURE, Tag.closure, closure);
    memory.setBox(value, Tag.boundMethod, bound);
  }

  /** Replaces the instance in `value` with its field or bound method. */
  getProperty(value: number, name: NameId): void {
    const instance = this.receiver(value);
    const shape = this.shapeOf(instance);
    const index = shape.fieldIndex(name);
    if (index >= 0) this.vm.memory.copy(value, this.fieldAddress(instance, shape, index));
    else this.bind(value, this.findMethod(this.classOf(instance), name));
  }

  /** Gives the shape that the instance had before. */
  setField(target: number, name: NameId, value: number): Shape {
    const { memory, lists } = this.vm;
    if (memory.tag(target) !== Tag.instance) throw this.vm.error("Only instances have fields.");
    const instance = memory.payload(target);
    const shape = this.shapeOf(instance);
    const index = shape.fieldIndex(name);
    if (index >= 0) {
      memory.store(this.fieldAddress(instance, shape, index), value);
      return shape;
    }

    const next = this.withField(shape, name);
    const lastSlot = instance + slotOffset(shape.capacity - 1);
    if (shape.fieldCount === shape.capacity) {
      const storage = lists.newStorage(FIRST_STORAGE_CAPACITY);
      memory.copy(storage + slotOffset(0), lastSlot);
      memory.setBox(lastSlot, Tag.storage, storage);
      memory.markCard(lastSlot);
    } else if (shape.fieldCount > shape.capacity) {
      lists.reserve(lastSlot, next.fieldCount - next.inlineCount);
    }
    memory.setWord(instance + HEADER, next.header);
    memory.store(this.fieldAddress(instance, next, shape.fieldCount), value);
    return shape;
  }

  /** The shape after adding a field. */
  withField(shape: Shape, name: NameId): Shape {
    let next = shape.transitions.get(name);
    if (next === undefined) {
      const { layout } = shape;
      // The first transition shares the table of fields, and every other copies it.
      this.vm.heap.chargeOutside(SHAPE_BYTES + FIELD_BYTES * (shape.transitions.size > 0 ? shape.fieldCount : 1));
      next = this.newShape(layout, shape.capacity, shape, name);
      shape.transitions.set(name, next);
      this.fieldNames.add(name);
      const { fieldCount } = next;
      if (fieldCount > layout.root.capacity && fieldCount <= layout.size.ceiling) this.resize(layout, fieldCount);
    }
    return next;
  }

  /** Whether any instance has had a field of this name. */
  isFieldName(name: NameId): boolean {
    return this.fieldNames.has(name);
  }

  /** Whether any class has had a method of this name. */
  isMethodName(name: NameId): boolean {
    return this.methodNames.has(name);
  }

  /** Counts an instance that the collector has sampled toward the capacity of its class. */
  sample(instance: number): void {
    const { layout, fieldCount } = this.shapeOf(instance);
    const capacity = layout.size.sample(fieldCount, layout.root.capacity);
    // The collector must not fail, so the capacity stays if there is no shape id left.
    if (capacity !== layout.root.capacity && this.shapes.length < MAX_DETAILS) this.resize(layout, capacity);
  }

  /** Gives new instances this capacity. */
  private resize(layout: ClassLayout, capacity: number): Shape {
    const root = layout.roots.get(capacity) ?? this.newShape(layout, capacity);
    layout.roots.set(root.capacity, root);
    layout.root = root;
    this.vm.memory.setWords(layout.rootAddress, 0, root.header);
    return root;
  }

  private newShape(layout: ClassLayout, capacity: number, parent?: Shape, added?: NameId): Shape {
    if (this.shapes.length === MAX_DETAILS) throw this.vm.error(`More than ${MAX_DETAILS} different sets of fields.`);
    const shape = new Shape(this.shapes.length, layout, capacity, parent, added);
    this.shapes.push(shape);
    return shape;
  }

  /** The declaration of the `count` closures at `closures`. */
  private declarationOf(name: NameId, parent: ClassLayout | undefined, closures: number, count: number): Declaration {
    const { memory } = this.vm;
    const known = this.declarations.get(name) ?? [];
    for (const declaration of known) {
      const { headers } = declaration;
      if (declaration.parent !== parent || headers.length !== count) continue;
      let same = 0;
      while (same < count && headers[same] === memory.word(memory.payload(closures + 8 * same) + HEADER)) same++;
      if (same === count) return declaration;
    }

    const own = Array.from({ length: count }, (_, i) => this.vm.methodOf(memory.payload(closures + 8 * i)));
    const members = new Map([...(parent?.methods ?? []), ...own].map((method) => [method.nameId, method]));
    const layout = this.layoutFor(name, [...members.values()], parent);
    const slots = own.map((method) => layout.slotOf(method.nameId));
    const declaration = { parent, headers: own.map((method) => method.header), slots, layout };
    this.declarations.set(name, [declaration, ...known.slice(0, MAX_DECLARATIONS - 1)]);
    return declaration;
  }

  private layoutFor(name: NameId, methods: ClassMethod[], parent: ClassLayout | undefined): ClassLayout {
    const key = `${name} ${methods.map((method) => method.id)}`;
    let layout = this.layoutsByKey.get(key);
    if (layout === undefined) {
      const className = this.vm.program.names[name];
      layout = new ClassLayout(this.layouts.length, className, methods, parent, this.vm.heap.pin(8), (made) =>
        this.resize(made, made.expectedFields.size),
      );
      for (const method of methods) this.methodNames.add(method.nameId);
      this.layouts.push(layout);
      this.layoutsByKey.set(key, layout);
    }
    return layout;
  }
}
