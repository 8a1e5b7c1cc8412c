/** Shin and Sung's code pattern recognizer: it leaves alone the functions whose time goes to small loops. */

import type { Budget } from "../../../support/budget.ts";
import { loopsOf } from "../../analysis/flat-function.ts";
import { flatten } from "../../analysis/flat-input.ts";
import type { AllocationInput } from "../../contract.ts";

const SMALL_BLOCK = 10;
const SMALL_LOOP = 15;
const MANY_LOOPS = 30;
const NEARLY_ALL = 0.85;
/** The paper also tests these two thresholds at 0.5 and 3.5, which excludes no further function. */
const SOME = 0.4;
const OTHER_PER_SMALL = 4.2;

/** A function without loops is excluded too, since none of its loops has a large block. */
export function isExcluded(input: AllocationInput, budget: Budget): boolean {
  const { blocks } = input;
  budget.charge(blocks.length);
  const { loops, loopOf } = loopsOf(flatten(input));
  // By loop, the instructions that are in none of its inner loops.
  const sizes = loops.map(() => 0);
  let largestBlock = 0;
  for (const { id, instructions } of blocks) {
    const loop = loopOf[id];
    if (loop === undefined) continue;
    sizes[loop.id] += instructions.length;
    largestBlock = Math.max(largestBlock, instructions.length);
  }
  if (largestBlock < SMALL_BLOCK) return true;

  const outer = new Set(loops.map(({ parent }) => parent));
  const innermost = loops.filter((loop) => !outer.has(loop));
  const small = innermost.filter(({ id }) => sizes[id] < SMALL_LOOP);
  const share = small.length / innermost.length;
  const inSmall = small.reduce((sum, { id }) => sum + sizes[id], 0);
  const inOthers = sizes.reduce((sum, size) => sum + size, 0) - inSmall;
  if (innermost.length > MANY_LOOPS && share > NEARLY_ALL) return true;
  return share > SOME && inOthers < OTHER_PER_SMALL * inSmall;
}
