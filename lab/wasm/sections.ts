/** Copies a module with some of its sections replaced. */

import { ByteWriter } from "../../jit/support/wasm/byte-writer.ts";
import { ByteReader } from "./byte-reader.ts";
import type { GuestModule } from "./module.ts";
import { type Section, SectionId } from "./outline.ts";

const HEADER_BYTES = 8;

/** The ids of the standard sections, in the order that a module must have them. */
const SECTION_ORDER = [1, 2, 3, 4, 5, 13, 6, 7, 8, 9, 12, 10, 11];

/**
 * `contents` is by section id. A section that the module lacks is inserted, and must come before one that it has.
 * `customEdits` gives custom sections their new content, or null to drop them.
 */
export function replaceSections(
  { bytes, sections }: GuestModule,
  contents: ReadonlyMap<number, Uint8Array>,
  customEdits?: ReadonlyMap<Section, Uint8Array | null>,
): Uint8Array<ArrayBuffer> {
  const out = new ByteWriter(bytes.length).bytes(bytes.subarray(0, HEADER_BYTES));
  let passed = 0;
  for (const section of sections) {
    const { id, start, end } = section;
    for (const rank = SECTION_ORDER.indexOf(id); passed <= rank; passed++) {
      const content = contents.get(SECTION_ORDER[passed]);
      if (content !== undefined) out.byte(SECTION_ORDER[passed]).sized(content);
    }
    const edited = customEdits?.get(section);
    if (edited) out.byte(SectionId.custom).sized(edited);
    else if (edited === undefined && !contents.has(id)) out.bytes(bytes.subarray(start, end));
  }
  return out.view().slice();
}

/** The content of a section that is a vector, with `count` more entries at its end. */
export function extendSection(
  { file, bytes, sections }: GuestModule,
  id: number,
  count: number,
  writeEntry: (out: ByteWriter, index: number) => void,
): Uint8Array {
  const section = sections.find((candidate) => candidate.id === id);
  const old = section && new ByteReader(file, bytes, section.contentStart, section.end);
  const out = new ByteWriter().u32((old?.unsigned() ?? 0) + count);
  if (old !== undefined) out.bytes(bytes.subarray(old.offset, old.end));
  for (let index = 0; index < count; index++) writeEntry(out, index);
  return out.view();
}
