/** Reads what instantiating a module needs beyond its code. The module is valid, and uses only WebAssembly 2.0. */

import { ops } from "../../jit/ir/ops.ts";
import { MUTABLE, opcodes } from "../../jit/support/wasm/codes.ts";
import { CompileError } from "../../vm/errors.ts";
import { ByteReader } from "../wasm/byte-reader.ts";
import { InstructionCursor } from "../wasm/instructions.ts";
import { type GuestModule, SectionId } from "../wasm/module.ts";

const KINDS = ["function", "table", "memory", "global"] as const;
const START_SECTION = 8;
const HEADER_BYTES = 8;

export type ExternalKind = (typeof KINDS)[number];

/** A constant expression: the value of an imported global, or these bits. Those of a reference are its handle. */
export type Constant = { readonly global: number } | { readonly low: number; readonly high: number };

export interface Limits {
  readonly initial: number;
  readonly maximum: number | undefined;
}

export interface Segment<Contents> {
  /** Undefined unless the segment is active. */
  readonly place: { readonly index: number; readonly offset: Constant } | undefined;
  readonly contents: Contents;
}

export interface Declarations {
  readonly imports: readonly { readonly module: string; readonly name: string; readonly kind: ExternalKind }[];
  /** A module with these imports and nothing else, with which the engine checks what is given for them. */
  readonly importChecker: Uint8Array<ArrayBuffer>;
  readonly exports: readonly { readonly name: string; readonly kind: ExternalKind; readonly index: number }[];
  /** These three leave out what is imported. */
  readonly memory: Limits | undefined;
  readonly tables: readonly Limits[];
  readonly globals: readonly { readonly isMutable: boolean; readonly value: Constant }[];
  readonly elements: readonly Segment<readonly Constant[]>[];
  readonly data: readonly Segment<Uint8Array>[];
  readonly start: number | undefined;
}

/** Throws a `CompileError` for an import that native code cannot share with its owner. */
export function readDeclarations(module: GuestModule): Declarations {
  const { file, bytes, sections } = module;
  const section = (id: number): ByteReader | undefined => {
    const found = sections.find((candidate) => candidate.id === id);
    return found && new ByteReader(file, bytes, found.contentStart, found.end);
  };
  const list = <Item>(id: number, read: (reader: ByteReader) => Item): Item[] => {
    const reader = section(id);
    return reader?.vector(() => read(reader)) ?? [];
  };
  const checked = sections.filter(({ id }) => id === SectionId.type || id === SectionId.import);
  const parts = [{ start: 0, end: HEADER_BYTES }, ...checked].map(({ start, end }) => bytes.subarray(start, end));
  return {
    imports: list(SectionId.import, readImport),
    importChecker: new Uint8Array(Buffer.concat(parts)),
    exports: list(SectionId.export, (from) => ({
      name: from.name(),
      kind: KINDS[from.byte()],
      index: from.unsigned(),
    })),
    memory: list(SectionId.memory, readLimits).at(0),
    tables: list(SectionId.table, (reader) => {
      reader.valueType();
      return readLimits(reader);
    }),
    globals: list(SectionId.global, (reader) => ({ isMutable: readMutability(reader), value: readConstant(reader) })),
    elements: list(SectionId.element, readElementSegment),
    data: list(SectionId.data, readDataSegment),
    start: section(START_SECTION)?.unsigned(),
  };
}

function readImport(reader: ByteReader): Declarations["imports"][number] {
  const [module, name, kind] = [reader.name(), reader.name(), KINDS[reader.byte()]];
  if (kind === "function") reader.unsigned();
  else if (kind === "memory") readLimits(reader);
  else if (kind === "table" || readMutability(reader)) {
    const what = kind === "table" ? "an imported table" : "an imported mutable global";
    throw new CompileError([{ text: `${reader.file}: native code does not support ${what} (${module}.${name})` }]);
  }
  return { module, name, kind };
}

function readMutability(reader: ByteReader): boolean {
  reader.valueType();
  return reader.byte() === MUTABLE;
}

function readLimits(reader: ByteReader): Limits {
  const hasMaximum = (reader.byte() & 1) === 1;
  return { initial: reader.unsigned(), maximum: hasMaximum ? reader.unsigned() : undefined };
}

function functionConstant(index: number): Constant {
  return { low: index + 1, high: 0 };
}

function readConstant(reader: ByteReader): Constant {
  const cursor = new InstructionCursor(reader);
  const code = cursor.next();
  const { imm, aux } = cursor;
  cursor.next();
  if (code === opcodes.ref_null) return { low: 0, high: 0 };
  if (code === ops.ref_func.opcode) return functionConstant(imm);
  return code === ops.global_get.opcode ? { global: imm } : { low: imm, high: aux };
}

/** Bit 0 of a segment's flags makes it passive. Otherwise bit 1 announces the index of its table or memory. */
function readPlace(reader: ByteReader, flags: number): Segment<unknown>["place"] {
  if ((flags & 1) === 1) return undefined;
  return { index: (flags & 2) === 0 ? 0 : reader.unsigned(), offset: readConstant(reader) };
}

function readElementSegment(reader: ByteReader): Segment<Constant[]> {
  const flags = reader.unsigned();
  const place = readPlace(reader, flags);
  if ((flags & 3) !== 0) reader.byte();
  const contents = reader.vector(() =>
    (flags & 4) === 0 ? functionConstant(reader.unsigned()) : readConstant(reader),
  );
  const isDeclarative = (flags & 3) === 3;
  return { place, contents: isDeclarative ? [] : contents };
}

function readDataSegment(reader: ByteReader): Segment<Uint8Array> {
  const place = readPlace(reader, reader.unsigned());
  const { bytes, offset, end } = reader.sized();
  return { place, contents: bytes.slice(offset, end) };
}
