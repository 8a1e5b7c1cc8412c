/** The notes that an allocator leaves on its results, gathered over many functions. */

import type { Allocation } from "../jit/regalloc/contract.ts";
import { groupBy } from "./aggregate.ts";
import type { Note } from "./compare/results.ts";

export function notesOn(functionName: string, { notes }: Allocation): Note[] {
  return Array.from(new Set(notes), (text) => ({ text, functions: [functionName] }));
}

/** Gives one note for each text. Any further fields are those of the first. */
export function mergeNotes<Item extends Note>(notes: readonly Item[]): Item[] {
  const groups = groupBy(notes, ({ text }) => text);
  return groups.map((group) => ({ ...group[0], functions: group.flatMap(({ functions }) => functions) }));
}

export function describeNote({ text, functions: [first, ...more] }: Note): string {
  return `in ${first}${more.length > 0 ? ` and ${more.length} more` : ""}: ${text}`;
}
