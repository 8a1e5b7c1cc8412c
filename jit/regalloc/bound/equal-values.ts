/**
 * Finds the values that one location can hold at once: a copy and its source, a phi whose inputs are all one value, and
 * phis of one block with equal inputs. It is optimistic value numbering in reverse postorder (Simpson, "Value-Driven
 * Redundancy Elimination", 1996), for copies and phis alone.
 */

import type { AllocationInput } from "../contract.ts";

const UNKNOWN = -1;

/** By value, the first value that equals it, whose definition dominates its own. */
export function findEqualValues({ blocks, values }: AllocationInput): Int32Array {
  const first = Int32Array.from(values, (_, id) => id);
  for (const { phis, instructions } of blocks) {
    for (const { value } of phis) first[value] = UNKNOWN;
    for (const { copy, defs } of instructions) if (copy) first[defs[0].value] = UNKNOWN;
  }
  for (let changed = true; changed; ) {
    const before = first.slice();
    for (const { phis, instructions } of blocks) {
      // The phis of a block read their inputs at one time.
      const allInputs = phis.map(({ inputs }) => inputs.map((input) => first[input]));
      const byInputs = new Map<string, number>();
      phis.forEach(({ value }, index) => {
        const known = allInputs[index].filter((input) => input !== UNKNOWN);
        const key = allInputs[index].join();
        first[value] = known.every((input) => input === known[0]) ? known[0] : (byInputs.get(key) ?? value);
        byInputs.set(key, first[value]);
      });
      for (const { copy, defs, uses } of instructions) if (copy) first[defs[0].value] = first[uses[0].value];
    }
    changed = first.some((value, id) => value !== before[id]);
  }
  return first;
}
