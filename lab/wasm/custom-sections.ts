/** The custom sections that refer to offsets, locals or labels of the code, and so cannot outlive a rewrite. */

import { ByteWriter } from "../../jit/support/wasm/byte-writer.ts";
import { CompileError } from "../../vm/errors.ts";
import { ByteReader } from "./byte-reader.ts";
import type { GuestModule } from "./module.ts";
import { type Section, SectionId } from "./outline.ts";

/** By the pattern of a section's name, what users call it. A build id is how debuggers find separate DWARF. */
const TIED_TO_CODE: readonly (readonly [RegExp, string])[] = [
  [/^\.z?debug_|^external_debug_info$/, "DWARF"],
  [/^build_id$/, "the build id"],
  [/^sourceMappingURL$|^debugId$|^debug_id$/, "the source map link"],
  [/^metadata\.code\.branch_hint$|^branchHints$/, "branch hints"],
  [/^metadata\.code\./, "code metadata"],
];

/** By id, the subsections of the name section that are tied to the code. */
const NAMES_IN_CODE: Readonly<Record<number, string | undefined>> = { 2: "local names", 3: "label names" };

export interface CustomSectionEdits {
  /** The new content of each section that changes, or null for one that is dropped. */
  readonly edits: ReadonlyMap<Section, Uint8Array | null>;
  /** What is lost, in words. */
  readonly dropped: readonly string[];
}

function* customSectionsOf({ file, bytes, sections }: GuestModule): Generator<[string, Section, ByteReader]> {
  for (const section of sections) {
    if (section.id !== SectionId.custom) continue;
    const reader = new ByteReader(file, bytes, section.contentStart, section.end);
    yield [reader.name(), section, reader];
  }
}

/** The linker patches an object file at offsets in its code, and those instructions may not even exist after a rewrite. */
export function refuseRelocatable(module: GuestModule): void {
  for (const [name] of customSectionsOf(module)) {
    if (name !== "linking" && !name.startsWith("reloc.")) continue;
    const cause = `it is a relocatable object file (it has a "${name}" section), whose relocations point into its code`;
    const advice = "Link it first, without --relocatable or --emit-relocs";
    throw new CompileError([{ text: `${module.file}: cannot be rewritten: ${cause}. ${advice}` }]);
  }
}

export function dropReferencesToCode(module: GuestModule): CustomSectionEdits {
  const edits = new Map<Section, Uint8Array | null>();
  const dropped = new Set<string>();
  for (const [name, section, content] of customSectionsOf(module)) {
    const [, description] = TIED_TO_CODE.find(([pattern]) => pattern.test(name)) ?? [];
    if (description !== undefined) {
      edits.set(section, null);
      dropped.add(description);
    } else if (name === "name") {
      edits.set(section, withoutNamesInCode(content, dropped));
    }
  }
  return { edits, dropped: [...dropped] };
}

function withoutNamesInCode(reader: ByteReader, dropped: Set<string>): Uint8Array {
  const out = new ByteWriter().name("name");
  try {
    while (!reader.atEnd) {
      const start = reader.offset;
      const description = NAMES_IN_CODE[reader.byte()];
      const part = reader.sized();
      if (description === undefined) out.bytes(reader.bytes.subarray(start, part.end));
      else if (namesAnything(part)) dropped.add(description);
    }
  } catch (error) {
    if (!(error instanceof CompileError)) throw error;
    dropped.add("the damaged end of the name section");
  }
  return out.view();
}

/** Assemblers write an empty list for each function that has no names. */
function namesAnything(reader: ByteReader): boolean {
  for (let functions = reader.unsigned(); functions > 0; functions--) {
    reader.unsigned();
    if (reader.unsigned() > 0) return true;
  }
  return false;
}
