/** The built-in passes around allocation. */

import { OptionError } from "../../support/option-error.ts";
import { moveCopies } from "./move-copies.ts";
import type { AllocationPass } from "./pass.ts";
import { promoteSpills } from "./promote-spills.ts";
import { rematerialize } from "./rematerialize.ts";
import { schedule } from "./schedule.ts";
import { shareSlots } from "./share-slots.ts";
import { splitLoops } from "./split-loops.ts";
import { unrollCopies } from "./unroll-copies.ts";

/** In the order that suits them best when several run. */
export const allocationPasses: readonly AllocationPass[] = [
  schedule,
  rematerialize,
  // Its copies would hide values from the two above.
  splitLoops,
  promoteSpills,
  moveCopies,
  unrollCopies,
  // This is last, since the other passes free some slots and add others.
  shareSlots,
];

function passNamed(name: string): AllocationPass {
  const pass = allocationPasses.find((candidate) => candidate.name === name);
  if (pass !== undefined) return pass;
  const known = allocationPasses.map((it) => it.name);
  throw new OptionError(`there is no pass "${name}"; the passes are ${known.join(", ")}`, { given: name, known });
}

/** Each once, in the order of `allocationPasses`. */
export function passesNamed(names: readonly string[]): AllocationPass[] {
  const chosen = names.map(passNamed);
  return allocationPasses.filter((pass) => chosen.includes(pass));
}
