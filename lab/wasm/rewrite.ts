/**
 * Sends the functions of a module through the back end. One that uses an unsupported feature is copied: it stays right,
 * since every index and signature stays the same. So do all other sections, except those that point into the old code.
 */

import type { AllocatedFunction } from "../../jit/backend/allocated.ts";
import {
  type BackendOptions,
  completeAllocation,
  runAllocator,
  runPassesAfter,
  runPassesBefore,
} from "../../jit/backend/backend.ts";
import { selectInstructions } from "../../jit/backend/select/select.ts";
import { validateGraph } from "../../jit/ir/validate.ts";
import { measureCost, type Traffic } from "../../jit/regalloc/cost.ts";
import { Budget } from "../../jit/support/budget.ts";
import { SizeLimitExceeded } from "../../jit/support/size-limit.ts";
import { ByteWriter } from "../../jit/support/wasm/byte-writer.ts";
import { encodeGuestFunction } from "../../targets/wasm/guest.ts";
import { CompileError } from "../../vm/errors.ts";
import { sums } from "../aggregate.ts";
import { type Note, TRAFFIC } from "../compare/results.ts";
import { mergeNotes, notesOn } from "../notes.ts";
import { dropReferencesToCode, refuseRelocatable } from "./custom-sections.ts";
import { liftFunction, type ModuleCounts } from "./lift.ts";
import { type GuestModule, isSupported, SectionId } from "./module.ts";
import { replaceSections } from "./sections.ts";
import { engineComplaint } from "./validation.ts";

export interface RewriteOptions extends Omit<BackendOptions, "budget"> {
  /** Without them, frequencies are estimated from loop depth. */
  readonly counts?: ModuleCounts;
  /** Also works out `Rewritten.traffic`. */
  readonly measure?: boolean;
}

export type Stage = "lift" | "select" | "allocate" | "passes" | "check" | "encode";

export interface Rewritten {
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly notes: readonly Note[];
  /** What was dropped from the custom sections, in words. */
  readonly dropped: readonly string[];
  readonly milliseconds: Readonly<Record<Stage, number>>;
  readonly instructions: number;
  /** Weighted by frequency. */
  readonly traffic: Traffic | undefined;
}

export function rewriteModule(module: GuestModule, settings: RewriteOptions): Rewritten {
  const { machine, verify, counts, measure } = settings;
  refuseRelocatable(module);
  const code = new ByteWriter(module.bytes.length).u32(module.defined.length);
  const notes: Note[] = [];
  const milliseconds = { lift: 0, select: 0, allocate: 0, passes: 0, check: 0, encode: 0 };
  const traffic: Traffic[] = [];
  let instructions = 0;

  function timed<Result>(stage: Stage, work: () => Result): Result {
    const start = performance.now();
    const result = work();
    milliseconds[stage] += performance.now() - start;
    return result;
  }

  for (const guest of module.defined) {
    if (!isSupported(guest)) {
      code.sized(guest.body);
      continue;
    }
    const { graph } = timed("lift", () => liftFunction(module, guest, counts));
    if (verify) timed("check", () => validateGraph(graph, { lowered: true }));
    const prepared = timed("passes", () => runPassesBefore(graph, settings));
    const selected = timed("select", () => selectInstructions(prepared, machine, new Budget()));
    const first = timed("allocate", () => runAllocator(selected, settings));
    const { fn, allocation } = timed("passes", () => runPassesAfter(selected, first, settings));
    const allocated = timed("check", () => completeAllocation(fn, allocation, settings));
    timed("encode", () => code.sized(encode(module, allocated)));
    instructions += fn.flat.instructionCount;
    notes.push(...notesOn(guest.name, allocation));
    if (measure) traffic.push(measureCost(fn, machine, allocation).weighted);
  }

  const hasChanged = module.functions.length > 0;
  const { edits, dropped } = dropReferencesToCode(module);
  const bytes = hasChanged ? replaceSections(module, new Map([[SectionId.code, code.view()]]), edits) : module.bytes;
  // Rewritten code can outgrow the engine's limits, and such a module must not replace a working one.
  const complaint = timed("check", () => engineComplaint(bytes));
  if (complaint !== undefined) {
    throw new CompileError([{ text: `${module.file}: the engine refuses the rewritten module: ${complaint}` }]);
  }
  return {
    bytes,
    notes: mergeNotes(notes),
    dropped: hasChanged ? dropped : [],
    milliseconds,
    instructions,
    traffic: measure ? sums(TRAFFIC, traffic) : undefined,
  };
}

function encode({ file }: GuestModule, allocated: AllocatedFunction): Uint8Array {
  try {
    return encodeGuestFunction(allocated);
  } catch (error) {
    throw error instanceof SizeLimitExceeded ? new CompileError([{ text: `${file}: ${error.message}` }]) : error;
  }
}
