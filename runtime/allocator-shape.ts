/** Takes the exports of a user's module as an allocator, and says what is wrong if they are none. */

import type { Allocator } from "../jit/regalloc/contract.ts";
import { OptionError } from "../jit/support/option-error.ts";

const SHAPE = "export default { name, allocate(input, machine, budget, options) { ... } }";

/** `shownAs` is what the user calls the module. */
export function asAllocator(exports: Record<string, unknown>, shownAs: string): Allocator {
  // TypeScript compiled to CommonJS nests its default export once more.
  const candidate = isRecord(exports.default) && exports.default.__esModule ? exports.default.default : exports.default;
  const flaw = findFlaw(candidate);
  if (flaw !== undefined) throw new OptionError(`${shownAs} is not an allocator: ${flaw}`);
  return candidate as Allocator;
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null;
}

function findFlaw(candidate: unknown): string | undefined {
  if (candidate === undefined) return `it has no default export; write ${SHAPE}`;
  if (!isRecord(candidate)) return `its default export is not an object; write ${SHAPE}`;
  const { name, allocate, prepare, options = {} } = candidate;
  if (typeof name !== "string" || name === "") return '"name" must be a string that is not empty';
  if (typeof allocate !== "function") return '"allocate" must be a function';
  if (prepare !== undefined && typeof prepare !== "function") return '"prepare" must be a function, if it is there';
  if (!isRecord(options)) return '"options" must be an object, if it is there';
  for (const [option, spec] of Object.entries(options)) {
    if (!isRecord(spec) || !["string", "number", "boolean"].includes(typeof spec.default)) {
      return `the option "${option}" must be an object whose "default" is a string, a number or a boolean`;
    }
    if (spec.choices !== undefined && !Array.isArray(spec.choices))
      return `the choices of "${option}" must be an array`;
  }
  return undefined;
}
