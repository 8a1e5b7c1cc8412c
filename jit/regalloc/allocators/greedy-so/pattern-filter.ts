/** Shin and Sung's code pattern recognizer: it leaves alone the functions whose time goes to small loops. */

import { sumOf } from "../../../support/collections.ts";
import { loopsOf } from "../../analysis/flat-function.ts";
import type { BasicBlock } from "../../contract.ts";
import type { AllocationContext } from "../allocation-context.ts";
import { innermostLoops } from "../input-queries.ts";

const SMALL_BLOCK = 10;
const SMALL_LOOP = 15;
const MANY_LOOPS = 30;
const NEARLY_ALL = 0.85;
/** The paper also tests these two thresholds at 0.5 and 3.5, which excludes no further function. */
const SOME = 0.4;
const OTHER_PER_SMALL = 4.2;

/** A function without loops is excluded too, since none of its loops has a large block. */
export function isExcluded({ input, liveness, budget }: AllocationContext): boolean {
  budget.charge(input.blocks.length);
  const { loopOf } = loopsOf(liveness.fn);
  const inLoops = input.blocks.filter(({ id }) => loopOf[id] !== undefined);
  if (inLoops.every(({ instructions }) => instructions.length < SMALL_BLOCK)) return true;

  const sizeOf = (blocks: readonly BasicBlock[]): number => sumOf(blocks, ({ instructions }) => instructions.length);
  const innermost = innermostLoops(liveness);
  const small = innermost.filter((body) => sizeOf(body) < SMALL_LOOP);
  const share = small.length / innermost.length;
  const inSmall = sumOf(small, sizeOf);
  const inOthers = sizeOf(inLoops) - inSmall;
  if (innermost.length > MANY_LOOPS && share > NEARLY_ALL) return true;
  return share > SOME && inOthers < OTHER_PER_SMALL * inSmall;
}
