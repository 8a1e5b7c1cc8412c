import fc from "fast-check";
import { CompileError } from "../../vm/errors.ts";

/** The diagnostics that the action fails with; none if it succeeds. Any other exception fails the test. */
export function diagnosticsOf(action) {
  try {
    action();
    return [];
  } catch (error) {
    if (error instanceof CompileError) return error.diagnostics;
    throw error;
  }
}

export const errorsOf = (action) => diagnosticsOf(action).map(({ text }) => text);

/** Copies of a sequence in which a few runs of items are deleted, replaced or added. */
export function mutationsOf(items, item) {
  const edit = fc.tuple(fc.noBias(fc.nat(items.length)), fc.nat(2), fc.array(item, { maxLength: 2 }));
  return fc
    .array(edit, { minLength: 1, maxLength: 3 })
    .map((edits) => edits.reduce((list, [at, count, added]) => list.toSpliced(at, count, ...added), [...items]));
}
