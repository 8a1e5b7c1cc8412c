/** The values that pass between JavaScript and a program. */

export type HostValue = number | string | boolean | null | Handle | HostValue[];

type NumberArray =
  | Int8Array
  | Uint8Array
  | Uint8ClampedArray
  | Int16Array
  | Uint16Array
  | Int32Array
  | Uint32Array
  | Float32Array
  | Float64Array;

/** Declared as a method, so that a callback may give its parameters narrower types. */
// biome-ignore lint/suspicious/noConfusingVoidType: a callback need not return anything
export type Callback = { body(...args: HostValue[]): HostArgument | void }["body"];

/** Going in, `undefined` is nil too, a typed array becomes a list, and a plain object an instance. */
export type HostArgument =
  | number
  | string
  | boolean
  | null
  | undefined
  | Handle
  | Callback
  | NumberArray
  | readonly HostArgument[]
  | { readonly [field: string]: HostArgument };

/** The runtime that a handle belongs to. */
export interface HandleOwner {
  getField(handle: Handle, name: string): HostValue | undefined;
  setField(handle: Handle, name: string, value: HostArgument): void;
  fieldNames(handle: Handle): string[];
  callMethod(handle: Handle, name: string, args: readonly HostArgument[]): HostValue;
}

/**
 * An instance, function or class of a program. It stays alive as long as the handle does, and can be passed back. One
 * object has one handle, so `===` compares objects. Only an instance has fields and methods.
 */
export class Handle {
  readonly #owner: HandleOwner;
  private readonly text: string;

  /** @internal */
  constructor(owner: HandleOwner, text: string) {
    this.#owner = owner;
    this.text = text;
  }

  /** A field's value, or else a bound method, or else undefined. */
  get(name: string): HostValue | undefined {
    return this.#owner.getField(this, name);
  }

  /** Sets or adds a field. */
  set(name: string, value: HostArgument): void {
    this.#owner.setField(this, name, value);
  }

  /** The names of the fields, in the order in which they were added. */
  keys(): string[] {
    return this.#owner.fieldNames(this);
  }

  /** Calls a method, or the function in a field. */
  call(method: string, ...args: HostArgument[]): HostValue {
    return this.#owner.callMethod(this, method, args);
  }

  /** As `print` shows it. */
  toString(): string {
    return this.text;
  }
}
