/** The binary format's numbers, names and types, read within bounds, and the two ways in which a module is refused. */

import type { ValueType } from "../../jit/ir/types.ts";
import { CompileError } from "../../vm/errors.ts";

export type Feature = "SIMD" | "threads" | "exceptions" | "tail calls" | "GC" | "memory64" | "multi-memory";

const VALUE_TYPES: Readonly<Record<number, ValueType | undefined>> = {
  127: "i32",
  126: "i64",
  125: "f32",
  124: "f64",
  112: "funcref",
  111: "externref",
};

/** Typed function references count as GC, with which they were standardized. */
function featureOfType(code: number): Feature | undefined {
  if (code === 0x7b) return "SIMD";
  if (code === 0x69 || code === 0x74) return "exceptions";
  return code >= 0x63 && code <= 0x73 ? "GC" : undefined;
}

export function invalidModule(file: string, cause: string): CompileError {
  return new CompileError([{ text: `${file}: invalid WebAssembly module: ${cause}` }]);
}

export class ByteReader {
  readonly file: string;
  readonly bytes: Uint8Array;
  offset: number;
  readonly end: number;
  /** The upper half of the last `signed64`. */
  high = 0;

  constructor(file: string, bytes: Uint8Array, offset: number, end: number) {
    this.file = file;
    this.bytes = bytes;
    this.offset = offset;
    this.end = end;
  }

  get atEnd(): boolean {
    return this.offset >= this.end;
  }

  invalid(cause: string): CompileError {
    return invalidModule(this.file, `${cause} at byte ${this.offset}`);
  }

  unsupported(feature: Feature): CompileError {
    const text = `${this.file}: unsupported WebAssembly feature at byte ${this.offset}: ${feature}`;
    return new CompileError([{ text }]);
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
    if (size > this.end - this.offset) throw this.invalid(`cut off: ${size} more bytes are announced`);
    this.offset += size;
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
    const code = this.byte();
    const type = VALUE_TYPES[code];
    if (type !== undefined) return type;
    const feature = featureOfType(code);
    throw feature === undefined ? this.invalid(`unknown type 0x${code.toString(16)}`) : this.unsupported(feature);
  }
}
