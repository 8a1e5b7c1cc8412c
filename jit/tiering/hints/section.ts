/** The optional section of a module that holds spill hints. docs/bound.md gives the layout. */

import { ByteReader, ByteWriter } from "../../../vm/bytecode/bytes.ts";
import { CompileError } from "../../../vm/errors.ts";
import type { Name } from "./names.ts";

export const HINT_SECTION = "spill-hints";
const VERSION = 1;

/** By the name of a value, the most registers with which to spill it. */
export type UnitHints = ReadonlyMap<Name, number>;

/** By the name of a machine, and then of a unit. */
export type ModuleHints = ReadonlyMap<string, ReadonlyMap<Name, UnitHints>>;

export function encodeHints(hints: ModuleHints): Uint8Array {
  const writer = new ByteWriter();
  const writeName = (name: Name): void => writer.raw([0, 8, 16, 24].map((shift) => (name >>> shift) & 0xff));
  writer.uint(VERSION);
  writer.list([...hints], ([machine, units]) => {
    writer.text(machine);
    writer.list([...units], ([unit, values]) => {
      writeName(unit);
      const counts = [...new Set(values.values())].sort((a, b) => b - a);
      writer.list(counts, (count) => {
        writer.uint(count);
        writer.list(
          [...values.keys()].filter((name) => values.get(name) === count),
          writeName,
        );
      });
    });
  });
  return writer.finish();
}

/** A section that cannot be read must not stop the program, so the reason is given in place of the hints. */
export function decodeHints(bytes: Uint8Array): ModuleHints | string {
  const damaged = `the section ${HINT_SECTION} is damaged`;
  const reader = new ByteReader(bytes);
  const readName = (): Name => reader.raw(4).reduceRight((name, byte) => name * 256 + byte, 0);
  const readList = <Item>(read: () => Item): Item[] => {
    const length = reader.uint();
    reader.require(length);
    return Array.from({ length }, read);
  };
  const readGroup = (): [Name, number][] => {
    const count = reader.uint();
    return readList(() => [readName(), count]);
  };
  const readUnit = (): [Name, UnitHints] => [readName(), new Map(readList(readGroup).flat())];
  try {
    const version = reader.uint();
    if (version !== VERSION) return `the section ${HINT_SECTION} has version ${version}, and only ${VERSION} is known`;
    const hints = new Map(readList(() => [reader.text(), new Map(readList(readUnit))] as const));
    return reader.remaining === 0 ? hints : damaged;
  } catch (error) {
    if (!(error instanceof CompileError)) throw error;
    return damaged;
  }
}
