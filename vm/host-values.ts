/** Values between JavaScript and the heap. Numbers, strings, booleans, nil and lists are copied; all else is a handle. */

import { SCRATCH } from "./heap/layout.ts";
import type { RootVisitor } from "./heap/roots.ts";
import { Special, Tag } from "./heap/values.ts";
import { formatValue } from "./objects/format.ts";
import type { VmState } from "./state.ts";

/** An object or function of a program. It stays alive as long as the handle does, and can be passed back. */
export class Handle {
  private readonly text: string;

  /** @internal */
  constructor(text: string) {
    this.text = text;
  }

  /** As `print` shows it. */
  toString(): string {
    return this.text;
  }
}

export type HostValue = number | string | boolean | null | Handle | HostValue[];

/** Going in, `undefined` is nil too. */
export type HostArgument = number | string | boolean | null | undefined | Handle | readonly HostArgument[];

interface Referent {
  readonly handle: WeakRef<Handle>;
  readonly tag: Tag;
  payload: number;
}

export class HostValues {
  private readonly vm: VmState;
  private readonly referentOf = new WeakMap<Handle, Referent>();
  private referents: Referent[] = [];

  constructor(vm: VmState) {
    this.vm = vm;
  }

  read(address: number): HostValue {
    const { memory, lists, strings } = this.vm;
    const arrays = new Map<number, HostValue[]>();
    const convert = (at: number): HostValue => {
      const payload = memory.payload(at);
      if (memory.isNumber(at)) return memory.number(at);
      if (memory.tag(at) === Tag.special) return payload === Special.nil ? null : payload === Special.true;
      if (memory.tag(at) === Tag.string) return strings.toHost(payload);
      if (memory.tag(at) !== Tag.list) return this.newHandle(at);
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
    const { memory, lists, strings } = this.vm;
    const listOf = new Map<readonly HostArgument[], number>();
    const convert = (at: number, item: HostArgument): void => {
      if (typeof item === "number") memory.setForeignNumber(at, item);
      else if (typeof item === "boolean") memory.setBoolean(at, item);
      else if (typeof item === "string") memory.setBox(at, Tag.string, strings.fromHost(item));
      else if (item === null || item === undefined) memory.setNil(at);
      else if (Array.isArray(item)) {
        const list = listOf.get(item) ?? lists.create(item.length);
        listOf.set(item, list);
        memory.setBox(at, Tag.list, list);
      } else {
        const referent = this.referentOf.get(item as Handle);
        if (referent === undefined) throw new TypeError(refusal(item));
        memory.setBox(at, referent.tag, referent.payload);
      }
    };
    convert(SCRATCH, value);
    for (const [array, list] of listOf) {
      for (let i = 0; i < lists.length(list); i++) convert(lists.element(list, i), array[i]);
    }
    memory.copy(address, SCRATCH);
  }

  visitRoots(visitor: RootVisitor): void {
    const { memory } = this.vm;
    this.referents = this.referents.filter((referent) => referent.handle.deref() !== undefined);
    for (const referent of this.referents) {
      memory.setBox(SCRATCH, referent.tag, referent.payload);
      visitor.tagged(SCRATCH);
      referent.payload = memory.payload(SCRATCH);
    }
  }

  private newHandle(address: number): Handle {
    const { memory } = this.vm;
    const handle = new Handle(formatValue(this.vm, address));
    const referent = { handle: new WeakRef(handle), tag: memory.tag(address), payload: memory.payload(address) };
    this.referentOf.set(handle, referent);
    this.referents.push(referent);
    return handle;
  }
}

function refusal(value: unknown): string {
  if (value instanceof Handle) return "This handle belongs to another runtime.";
  return `A program takes numbers, strings, booleans, null, arrays and handles, but not a value of type ${typeof value}.`;
}
