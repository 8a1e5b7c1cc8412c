/**
 * One mapping that holds code from its origin up and the code's data below it, so that code reaches both by offsets.
 * It is unmapped by `dispose`, or when it has been collected.
 */

import { Access, PAGE_BYTES, roundUp, system } from "./system.ts";

interface Mapping {
  readonly start: number;
  readonly bytes: number;
}

const collected = new FinalizationRegistry<Mapping>(({ start, bytes }) => system().release(start, bytes));

const CODE_ALIGNMENT = 64;

export class CodeSpace {
  /** The address of offset 0. */
  readonly origin: number;
  /** The data, which ends at the origin. */
  readonly data: DataView;
  private readonly mapping: Mapping;
  private end = 0;
  private isMapped = true;

  constructor(
    dataBytes: number,
    private readonly codeBytes: number,
  ) {
    const below = roundUp(dataBytes, PAGE_BYTES);
    const bytes = below + roundUp(codeBytes + 1, PAGE_BYTES);
    this.mapping = { start: system().reserve(bytes), bytes };
    collected.register(this, this.mapping, this);
    this.origin = this.mapping.start + below;
    system().protect(this.mapping.start, below, Access.readWrite);
    this.data = new DataView(system().view(this.mapping.start, below));
  }

  /** Where the next code will lie. */
  get nextOffset(): number {
    return roundUp(this.end, CODE_ALIGNMENT);
  }

  hasRoomFor(bytes: number): boolean {
    return this.nextOffset + bytes <= this.codeBytes;
  }

  /** Earlier code on the first page is not executable meanwhile. None is running, since the host is. */
  append(code: Uint8Array): void {
    if (!this.hasRoomFor(code.length)) throw new Error(`the code space has no room for ${code.length} more bytes`);
    const offset = this.nextOffset;
    const first = this.origin + offset - (offset % PAGE_BYTES);
    const bytes = roundUp(this.origin + offset + code.length - first, PAGE_BYTES);
    system().protect(first, bytes, Access.readWrite);
    system().copyTo(this.origin + offset, code);
    system().protect(first, bytes, Access.readExecute);
    this.end = offset + code.length;
  }

  /** The index in `data` of what lies at this offset, which is negative. */
  indexOf(offset: number): number {
    return this.data.byteLength + offset;
  }

  setWord(offset: number, value: number): void {
    this.data.setInt32(this.indexOf(offset), value, true);
  }

  setAddress(offset: number, address: number): void {
    this.setWord(offset, address | 0);
    this.setWord(offset + 4, address / 2 ** 32);
  }

  /** Keeps the mapping until the process ends. */
  makePermanent(): void {
    collected.unregister(this);
  }

  /** Nothing may use the code or the data afterward. */
  dispose(): void {
    if (!this.isMapped) return;
    this.isMapped = false;
    collected.unregister(this);
    system().release(this.mapping.start, this.mapping.bytes);
  }
}
