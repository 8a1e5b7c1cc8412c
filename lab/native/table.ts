/** A module's table, in memory that its code reads, and the object that stands for it in the exports. */

import type { ValueType } from "../../jit/ir/types.ts";
import type { CodeSpace } from "../../targets/native/code-space.ts";
import { trapError } from "../../targets/native/requests.ts";
import { system } from "../../targets/native/system.ts";
import { TableEntry } from "../../targets/native/x64/guest-linkage.ts";
import type { Limits } from "../wasm/declarations.ts";
import type { References } from "./references.ts";

/** The limit of WebAssembly's JavaScript interface. */
const MAX_LENGTH = 10_000_000;

export interface TableHome {
  readonly space: CodeSpace;
  readonly references: References;
  /** The offsets of the words in which code finds the entries and their number. */
  readonly startOffset: number;
  readonly lengthOffset: number;
}

export class Table {
  length = 0;
  private entries = new DataView(new ArrayBuffer(0));
  private readonly maximum: number;

  constructor(
    readonly type: ValueType,
    { initial, maximum = MAX_LENGTH }: Limits,
    private readonly home: TableHome,
  ) {
    this.maximum = Math.min(maximum, MAX_LENGTH);
    if (this.grow(initial, 0) < 0) throw new RangeError(`a table cannot have ${initial} entries`);
  }

  /** Traps unless the range is inside the table. */
  check(start: number, count: number): void {
    if (start + count > this.length) throw trapError("tableBounds");
  }

  handles(start: number, count: number): number[] {
    this.check(start, count);
    const handleAt = (index: number): number =>
      this.entries.getInt32((index << TableEntry.shift) + TableEntry.handle, true);
    return Array.from({ length: count }, (_, index) => handleAt(start + index));
  }

  write(start: number, count: number, handleAt: (index: number) => number): void {
    this.check(start, count);
    for (let i = 0; i < count; i++) this.home.references.writeEntry(this.entries, start + i, this.type, handleAt(i));
  }

  /** Gives the old length, or -1 if the table cannot grow so far. */
  grow(count: number, handle: number): number {
    const { length, home } = this;
    if (length + count > this.maximum) return -1;
    this.length += count;
    if (this.length << TableEntry.shift > this.entries.byteLength) {
      const larger = new Uint8Array(Math.max(this.length, 2 * length) << TableEntry.shift);
      larger.set(new Uint8Array(this.entries.buffer));
      this.entries = new DataView(larger.buffer);
      home.space.setAddress(home.startOffset, system().addressOf(larger.buffer));
    }
    home.space.setWord(home.lengthOffset, this.length);
    if (handle !== 0) this.write(length, count, () => handle);
    return length;
  }
}

function toIndex(value: unknown): number {
  const index = Math.trunc(+(value as number));
  if (index >= 0 && index < 2 ** 32) return index;
  throw new TypeError(`${String(value)} is not in the range of an unsigned 32-bit integer`);
}

/** It has the methods of a `WebAssembly.Table`. It is not one, since the engine's tables cannot hold native code. */
export class ExportedTable {
  readonly #table: Table;
  readonly #references: References;

  constructor(table: Table, references: References) {
    this.#table = table;
    this.#references = references;
  }

  get length(): number {
    return this.#table.length;
  }

  get(index: number): unknown {
    return this.#references.valueOf(this.#table.type, this.#table.handles(this.#inBounds(index), 1)[0]);
  }

  set(index: number, ...value: [unknown?]): void {
    const at = this.#inBounds(index);
    const handle = this.#handleOf(value);
    this.#table.write(at, 1, () => handle);
  }

  grow(count: number, ...value: [unknown?]): number {
    const length = this.#table.grow(toIndex(count), this.#handleOf(value));
    if (length < 0) throw new RangeError(`failed to grow table by ${count}`);
    return length;
  }

  #inBounds(given: number): number {
    const index = toIndex(given);
    if (index >= this.length) throw new RangeError(`invalid index ${index} into a table of size ${this.length}`);
    return index;
  }

  /** Without a value, a table of functions gets null and the other kind undefined. */
  #handleOf(value: [unknown?]): number {
    const { type } = this.#table;
    return value.length === 0 && type === "funcref" ? 0 : this.#references.handleOf(type, value[0]);
  }
}
