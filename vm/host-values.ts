/**
 * Converts values between JavaScript and the heap. Numbers, strings, booleans, nil and lists are copied both ways, and
 * typed arrays and plain objects on the way in. All else comes out as a handle. No collection runs during a conversion.
 */

import { type Callback, Handle, type HandleOwner, type HostArgument, type HostValue } from "./handle.ts";
import { SCRATCH } from "./heap/layout.ts";
import type { RootVisitor } from "./heap/roots.ts";
import { Special, Tag } from "./heap/values.ts";
import { formatValue } from "./objects/format.ts";
import type { VmState } from "./state.ts";

export interface Embedder extends HandleOwner {
  /** The index of the native that calls it. */
  nativeFor(callback: Callback): number;
}

interface Referent {
  readonly handle: WeakRef<Handle>;
  readonly tag: Tag;
  payload: number;
}

/** A list or an instance that was made for a host's object, and is still to be filled. */
interface Copy {
  readonly tag: Tag.list | Tag.instance;
  readonly object: number;
}

/** The index of a native may equal the address of an object. */
function keyOf(tag: Tag, payload: number): number {
  return tag === Tag.native ? -1 - payload : payload;
}

export class HostValues {
  /** A getter or a proxy of the host may run during a conversion, and must not use the runtime then. */
  isConverting = false;
  private readonly referentOf = new WeakMap<Handle, Referent>();
  private referents: Referent[] = [];
  /** By `keyOf`. Undefined after a collection has moved the objects. */
  private index: Map<number, Referent> | undefined = undefined;
  /** The class of the instances that are made from plain objects. */
  private objectClass = 0;

  constructor(
    private readonly vm: VmState,
    private readonly embedder: Embedder,
  ) {}

  read(address: number): HostValue {
    const { memory, lists, strings } = this.vm;
    const arrays = new Map<number, HostValue[]>();
    const convert = (at: number): HostValue => {
      const payload = memory.payload(at);
      if (memory.isNumber(at)) return memory.number(at);
      if (memory.tag(at) === Tag.special) return payload === Special.nil ? null : payload === Special.true;
      if (memory.tag(at) === Tag.string) return strings.toHost(payload);
      if (memory.tag(at) !== Tag.list) return this.handleOf(at);
      const array = arrays.get(payload) ?? [];
      arrays.set(payload, array);
      return array;
    };
    const result = convert(address);
    // Iteration also reaches the entries that it adds.
    for (const [list, array] of arrays) {
      for (let i = 0; i < lists.length(list); i++) array.push(convert(lists.element(list, i)));
    }
    return result;
  }

  /** Leaves the address as it was if the value is refused. */
  write(address: number, value: HostArgument): void {
    const copies = new Map<object, Copy>();
    this.isConverting = true;
    try {
      this.convert(SCRATCH, value, copies);
      // Iteration also reaches the entries that it adds.
      for (const [original, { tag, object }] of copies) {
        if (tag === Tag.list) this.fillList(object, original as ArrayLike<HostArgument>, copies);
        else this.fillInstance(object, original, copies);
      }
    } finally {
      this.isConverting = false;
    }
    this.vm.memory.copy(address, SCRATCH);
  }

  /** The indices of the natives that live handles refer to. */
  heldNatives(): number[] {
    return this.referents.filter(({ tag, handle }) => tag === Tag.native && handle.deref()).map((it) => it.payload);
  }

  visitRoots(visitor: RootVisitor): void {
    const { memory } = this.vm;
    this.index = undefined;
    this.referents = this.referents.filter((referent) => referent.handle.deref() !== undefined);
    for (const referent of this.referents) {
      memory.setBox(SCRATCH, referent.tag, referent.payload);
      visitor.tagged(SCRATCH);
      referent.payload = memory.payload(SCRATCH);
    }
  }

  private convert(at: number, item: HostArgument, copies: Map<object, Copy>): void {
    const { memory, strings } = this.vm;
    if (typeof item === "number") memory.setForeignNumber(at, item);
    else if (typeof item === "boolean") memory.setBoolean(at, item);
    else if (typeof item === "string") memory.setBox(at, Tag.string, strings.fromHost(item));
    else if (item === null || item === undefined) memory.setNil(at);
    else if (typeof item === "function") memory.setBox(at, Tag.native, this.embedder.nativeFor(item));
    else if (item instanceof Handle) {
      const referent = this.referentOf.get(item);
      if (referent === undefined) throw new TypeError("This handle belongs to another runtime.");
      memory.setBox(at, referent.tag, referent.payload);
    } else {
      const copy = copies.get(item) ?? this.emptyCopyOf(item);
      copies.set(item, copy);
      memory.setBox(at, copy.tag, copy.object);
    }
  }

  private emptyCopyOf(item: object): Copy {
    const { lists, classes, program } = this.vm;
    if (Array.isArray(item) || isNumberArray(item)) return { tag: Tag.list, object: lists.create(item.length) };
    if (!isPlainObject(item)) throw new TypeError(refusal(item));
    this.objectClass ||= classes.createClass(program.nameId("Object"), 0, 0, 0, "pinned");
    return { tag: Tag.instance, object: classes.instantiate(this.objectClass) };
  }

  private fillList(list: number, items: ArrayLike<HostArgument>, copies: Map<object, Copy>): void {
    const { lists } = this.vm;
    for (let i = 0; i < lists.length(list); i++) this.convert(lists.element(list, i), items[i], copies);
  }

  private fillInstance(instance: number, fields: object, copies: Map<object, Copy>): void {
    const { memory, lists, classes, program } = this.vm;
    // `setField` takes addresses, and `SCRATCH` is in use.
    const target = lists.element(lists.create(2), 0);
    const value = target + 8;
    memory.setBox(target, Tag.instance, instance);
    for (const [name, item] of Object.entries(fields)) {
      this.convert(value, item, copies);
      classes.setField(target, program.nameId(name), value);
    }
  }

  private handleOf(address: number): Handle {
    const { memory } = this.vm;
    const [tag, payload] = [memory.tag(address), memory.payload(address)];
    this.index ??= new Map(this.referents.map((referent) => [keyOf(referent.tag, referent.payload), referent]));
    const known = this.index.get(keyOf(tag, payload))?.handle.deref();
    if (known !== undefined) return known;
    const handle = new Handle(this.embedder, formatValue(this.vm, address));
    const referent = { handle: new WeakRef(handle), tag, payload };
    this.referentOf.set(handle, referent);
    this.referents.push(referent);
    this.index.set(keyOf(tag, payload), referent);
    return handle;
  }
}

function isNumberArray(value: object): value is ArrayLike<number> {
  return ArrayBuffer.isView(value) && "length" in value && !/Big/.test(Object.prototype.toString.call(value));
}

/** One from another realm has another `Object.prototype`. */
function isPlainObject(value: unknown): boolean {
  if (typeof value !== "object") return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function refusal(value: unknown): string {
  const kind =
    typeof value === "object" ? `an instance of ${value?.constructor?.name}` : `a value of type ${typeof value}`;
  return `A program takes numbers, strings, booleans, null, arrays, typed arrays, plain objects, functions and handles, but not ${kind}.`;
}
