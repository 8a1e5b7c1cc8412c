/** What the playground's page is given, and what it and its worker tell each other. All of it is plain data. */

import type { Traffic } from "../../jit/regalloc/cost.ts";
import type { TraceEvent } from "../../runtime/chrome-trace.ts";
import type { Inspection } from "../inspect/inspection.ts";

export interface Example {
  readonly name: string;
  readonly source: string;
}

export interface PlaygroundData {
  readonly examples: readonly Example[];
  /** What the allocator tab starts with. */
  readonly allocatorSource: string;
  /** The built-in allocators that run in the page. */
  readonly allocators: readonly string[];
  readonly machines: readonly string[];
  /** The worker's script. */
  readonly worker: string;
}

/** Choices of the controls that are not the name of something built in. */
export const AUTO = "auto";
export const NONE = "none";
export const YOURS = "yours";
export const ALL = "all";
/** The machine of the native target, which adds real machine code to the views. */
export const NATIVE = "native";

export interface Settings {
  readonly allocator: string;
  /** A second allocator, which is shown beside the first and does not run the program. */
  readonly beside: string;
  readonly machine: string;
  readonly registers: string;
  readonly budget: string;
}

export type Step = "run" | "inspect" | "rank";

export interface Job extends Settings {
  readonly steps: readonly Step[];
  readonly source: string;
  /** Absent while the user has not agreed to run it. */
  readonly allocatorSource?: string;
  /** By default, a function that the user's allocator gets wrong, or else the hottest. */
  readonly method?: string;
}

export interface RankedAllocator {
  readonly name: string;
  readonly isUsers: boolean;
  /** Sums over the program's functions. They are absent after a failure. */
  readonly figures?: Traffic & { readonly workUnits: number };
  readonly failure?: { readonly kind: "wrong" | "crashed"; readonly method: string; readonly message: string };
  readonly notes: readonly string[];
}

export type Reply =
  | { readonly type: "step"; readonly step: Step }
  | { readonly type: "output"; readonly text: string; readonly isError: boolean }
  | { readonly type: "trace"; readonly events: readonly TraceEvent[]; readonly summary: string }
  | { readonly type: "inspection"; readonly inspection: Inspection; readonly names: readonly string[] }
  | { readonly type: "ranked"; readonly allocator: RankedAllocator; readonly scope: string }
  | { readonly type: "failure"; readonly step: Step; readonly message: string }
  | { readonly type: "done" };

export type Send = (reply: Reply) => void;
