/** Evaluates the text of the allocator tab: a JavaScript or TypeScript module that may import `spillway/regalloc`. */

import { transform } from "sucrase";
import { resolveOptions } from "../../../jit/regalloc/allocators/allocator-spec.ts";
import { OptionError } from "../../../jit/support/option-error.ts";
import * as regalloc from "../../../regalloc.ts";
import { asAllocator } from "../../../runtime/allocator-shape.ts";
import type { AllocatorEntry } from "../../compare/allocator-entries.ts";

const LIBRARY = "spillway/regalloc";
const FILE = "your-allocator.ts";
/** `new Function` puts this many lines before the body. */
const WRAPPER_LINES = 2;

function importLibrary(name: string): typeof regalloc {
  if (name === LIBRARY) return regalloc;
  throw new OptionError(`your allocator imports "${name}", but in the playground it can import only "${LIBRARY}"`);
}

export async function evaluateAllocator(source: string): Promise<AllocatorEntry> {
  let code: string;
  try {
    code = transform(source, { transforms: ["typescript", "imports"], disableESTransforms: true }).code;
  } catch (error) {
    throw new OptionError(`your allocator does not parse: ${Object(error).message}`);
  }
  const exports = {};
  new Function("require", "exports", `${code}\n//# sourceURL=${FILE}`)(importLibrary, exports);
  const allocator = asAllocator(exports, "the text of the allocator tab");
  const options = resolveOptions(allocator, {});
  await allocator.prepare?.(options);
  return { allocator, options, isUsers: true, label: allocator.name };
}

/** The message, with the line of the user's allocator if the error passed through it. */
export function describeCrash(error: unknown): string {
  const line = new RegExp(`${FILE}:(\\d+)`).exec(Object(error).stack ?? "")?.[1];
  return line === undefined ? String(error) : `${error}, at line ${Number(line) - WRAPPER_LINES} of your allocator`;
}
