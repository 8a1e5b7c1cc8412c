/** The binary format's numbers, names and types, read within bounds. */

import type { ValueType } from "../../jit/ir/types.ts";
import type { CompileError } from "../../vm/errors.ts";
import { type Feature, featureOfType, invalidModule, UnsupportedFeature } from "./features.ts";

const VALUE_TYPES: Readonly<Record<number, ValueType | undefined>> = {
  127: "i32",
  126: "i64",
  125: "f32",
  124: "f64",
  112: "funcref",
  111: "externref",
};

/** The forms of a reference type that a heap type follows. */
const NULLABLE_REFERENCE = 0x63;
const REFERENCE = 0x64;

export class ByteReader {
  /** The upper half of the last `signed64`. */
  high = 0;

  constructor(
    readonly file: string,
    readonly bytes: Uint8Array,
    public offset: number,
    readonly end: number,
  ) {}

  get atEnd(): boolean {
    return this.offset >= this.end;
  }

  invalid(cause: string): CompileError {
    return invalidModule(this.file, `${cause} at byte ${this.offset}`);
  }

  unsupported(feature: Feature): CompileError {
    return new UnsupportedFeature(this.file, { feature, offset: this.offset });
  }

  peek(): number {
    return this.bytes[this.offset];
  }

  skip(count: number): void {
    if (count > this.end - this.offset) throw this.invalid(`cut off: ${count} more bytes are announced`);
    this.offset += count;
  }

  byte(): number {
    if (this.offset >= this.end) throw this.invalid("cut off");
    return this.bytes[this.offset++];
  }

  unsigned(): number {
    let value = 0;
    for (let shift = 0; shift < 35; shift += 7) {
      const byte = this.byte();
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value >>> 0;
    }
    throw this.invalid("an integer is too long");
  }

  /** Returns the lower half, which is all of a 32-bit integer. */
  signed64(): number {
    let low = 0;
    let high = 0;
    for (let shift = 0; shift < 70; shift += 7) {
      const byte = this.byte();
      // The last group is sign-extended, so its shift fills in all the bits above it.
      const group = byte < 0x80 ? (byte << 25) >> 25 : byte & 0x7f;
      if (shift < 32) {
        low |= group << shift;
        high = group >> Math.min(31, 32 - shift);
      } else {
        high |= group << (shift - 32);
      }
      if (byte < 0x80) {
        this.high = high;
        return low;
      }
    }
    throw this.invalid("an integer is too long");
  }

  /** Four bytes, least significant first. */
  word(): number {
    return this.byte() | (this.byte() << 8) | (this.byte() << 16) | (this.byte() << 24);
  }

  /** Steps over a run of bytes that its length precedes, and returns a reader of the run. */
  sized(): ByteReader {
    const size = this.unsigned();
    this.skip(size);
    return new ByteReader(this.file, this.bytes, this.offset - size, this.offset);
  }

  name(): string {
    const { offset, end } = this.sized();
    return Buffer.from(this.bytes.buffer, this.bytes.byteOffset + offset, end - offset).toString();
  }

  /** Each item must take at least one byte, so that a false count soon runs into the end. */
  vector<Item>(readItem: () => Item): Item[] {
    const items: Item[] = [];
    for (let count = this.unsigned(); count > 0; count--) items.push(readItem());
    return items;
  }

  valueType(): ValueType {
    const feature = this.skipUnsupportedType();
    if (feature !== undefined) throw this.unsupported(feature);
    const code = this.byte();
    const type = VALUE_TYPES[code];
    if (type === undefined) throw this.invalid(`unknown type 0x${code.toString(16)}`);
    return type;
  }

  /** If the next type needs a feature, steps over the type and returns the feature. */
  skipUnsupportedType(): Feature | undefined {
    const code = this.peek();
    const feature = VALUE_TYPES[code] === undefined ? featureOfType(code) : undefined;
    if (feature === undefined) return undefined;
    this.byte();
    if (code === NULLABLE_REFERENCE || code === REFERENCE) this.signed64();
    return feature;
  }

  /** The same for a heap type, which is the index of a type or else one byte that reads as a negative number. */
  skipUnsupportedHeapType(): Feature | undefined {
    if ((this.peek() & 0xc0) === 0x40) return this.skipUnsupportedType();
    this.signed64();
    return "GC";
  }
}
