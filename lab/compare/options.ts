/** The options of `compare`, and their check. A mistake is an `OptionError` that names the option. */

import type { Allocator } from "../../jit/regalloc/contract.ts";
import { OptionError } from "../../jit/support/option-error.ts";
import { oneOf, TARGETS, type TargetName, TIERS } from "../../runtime/choices.ts";
import { limitOption, listOption, requireType } from "../../runtime/option-checks.ts";
import type { RecordingOptions } from "../record/record.ts";
import type { Workload } from "../workload.ts";
import { FREQUENCIES, type Frequencies } from "./results.ts";

export interface CompareOptions extends RecordingOptions {
  /** What `--allocator` takes, `all`, `quick` (the default), or an allocator itself. */
  readonly allocators?: readonly (string | Allocator)[];
  /** Names or JSON files; by default `x86-64`. */
  readonly machines?: readonly string[];
  /** By default 4, 8 and all that the machine has. */
  readonly registers?: readonly number[];
  /** Each allocator then runs without passes, with each of these alone, and with all of them. */
  readonly passes?: readonly string[];
  /** What the allocators are told: `exact` (the default) or `estimated`. Costs always come from the counts. */
  readonly frequencies?: Frequencies;
  /** Also works out the least cost that each function could have. */
  readonly bound?: boolean;
  /** The solver's time for each function. */
  readonly boundSeconds?: number;
  /** Also compiles each workload to machine code and times it. That needs an x86-64 processor. */
  readonly measure?: boolean;
  /** The shell command of a Node.js application that uses the modules. It gives their profile and their run time. */
  readonly command?: string;
  /** The arguments of a WASI command that is measured. */
  readonly args?: readonly string[];
  /** Also times whole runs of each program under each of these budgets. */
  readonly budgets?: readonly string[];
  /** The target of the whole runs under `budgets`; by default `wasm`. */
  readonly target?: TargetName;
  /** A file from `node --import spillway/profile`. */
  readonly profile?: string;
  /** The number of timed runs. By default 5, or fewer for an allocator that takes seconds; 3 for a budget, 9 for `measure`. */
  readonly repeats?: number;
  /** The limit of one allocator on one workload, and of one whole run; by default 60, or 60 for each MB of a module. */
  readonly timeoutSeconds?: number;
  readonly onProgress?: (progress: Progress) => void;
  readonly onWarning?: (message: string) => void;
}

export interface Progress {
  /** From 0 to 1. */
  readonly done: number;
  readonly doing: string;
}

const DEFAULT_TIMEOUT_SECONDS = 60;

export function timeoutSecondsFor({ guest }: Workload, { timeoutSeconds }: CompareOptions): number {
  const megabytes = Math.ceil((guest?.module.bytes.length ?? 1) / 2 ** 20);
  return timeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS * megabytes;
}

const LISTS = ["allocators", "machines", "registers", "passes", "budgets", "args"] as const;
const LIMITS = ["boundSeconds", "repeats", "timeoutSeconds", "maxCycles"] as const;
const OTHERS = ["bound", "measure", "command", "frequencies", "target", "profile", "tier", "input"] as const;
const LISTENERS = ["onProgress", "onWarning"] as const;

/** The items of the lists are checked as they are resolved. */
export function checkCompareOptions(options: CompareOptions): void {
  for (const name of Object.keys(options)) oneOf("option", [...LISTS, ...LIMITS, ...OTHERS, ...LISTENERS])(name);
  for (const name of LISTS) listOption<unknown>(name, options[name]);
  for (const name of LIMITS) limitOption(name, options[name]);
  oneOf("tier", TIERS)(options.tier ?? "auto");
  oneOf("kind of frequencies", FREQUENCIES)(options.frequencies ?? "exact");
  oneOf("target", TARGETS)(options.target ?? "wasm");
  if (options.command !== undefined) requireType("command", options.command, "a string");
  if (options.target !== undefined && !options.budgets?.length) {
    throw new OptionError("the target applies only to the whole runs that budgets asks for");
  }
  if (options.allocators?.some((it) => typeof it !== "string" && typeof it?.allocate !== "function")) {
    throw new OptionError("each of allocators must be a name or an allocator");
  }
}
