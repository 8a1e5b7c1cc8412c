/**
 * Which calls are inlined, and how large that makes a compilation.
 *
 * The lifter meets calls in the order of the code, but the hottest should be served first. So a trial run on the
 * profile alone takes calls in the order of frequency for size, those of inlined callees included, until the size
 * limit is reached: the greedy knapsack of Arnold, Fink, Sarkar and Sweeney, "A Comparative Study of Static and
 * Profile-Based Heuristics for Inlining" (2000). The lifter then inlines every call that ranks above the first one
 * that did not fit. The profile may misjudge a callee, so it also stops at a limit on the nodes really emitted.
 */

import type { Method } from "../../vm/method.ts";
import type { Vm } from "../../vm/vm.ts";
import { PriorityQueue } from "../support/priority-queue.ts";
import { flowOf, type Region, regionOf } from "./bytecode-flow.ts";
import { type CodeSummary, summarize } from "./code-summary.ts";
import type { Speculation } from "./plan.ts";

/** About what the call itself would take, so it is inlined however seldom it runs. */
const TINY_SIZE = 20;
const MAX_CALLEE_SIZE = 160;
/** Bounds the instructions that have not run too, which a compile that covers all paths must lift. */
const MAX_CALLEE_LENGTH = 600;
const MAX_TOTAL_SIZE = 600;
const MAX_INLINED_NODES = 1000;
const MAX_DEPTH = 6;
/** A recursive method is unrolled once, if it is this small. */
const MAX_RECURSIVE_SIZE = 40;
/** Of the frequency of the compilation's hottest instruction. */
const MIN_SHARE = 0.02;

/** A method, and those into which it is inlined. */
interface CallChain {
  readonly method: Method;
  readonly caller?: CallChain;
  readonly depth: number;
}

interface Candidate extends CallChain {
  readonly caller: CallChain;
  readonly frequency: number;
}

export interface SizeOptions {
  readonly inlines: boolean;
  readonly speculation: Speculation;
}

/** About how many bytecode instructions a compile of the region amounts to, with all that it inlines. */
export function estimateSize(vm: Vm, method: Method, region: Region, options: SizeOptions): number {
  const own = summarize(vm, method, region, options.speculation);
  return options.inlines ? new InliningPolicy(vm, method, own, options.speculation).estimatedSize : own.size;
}

/** Frequencies are on the scale of the counts in the compiled method's own profile. */
export class InliningPolicy {
  readonly estimatedSize: number;
  private readonly summaries = new Map<Method, CodeSummary>();
  private readonly leastFrequency: number;
  /** The rank of the best call that did not fit. */
  private cutoff = 0;

  constructor(
    private readonly vm: Vm,
    method: Method,
    own: CodeSummary,
    private readonly speculation: Speculation,
  ) {
    this.leastFrequency = MIN_SHARE * own.peakCount;
    this.estimatedSize = own.size + this.chooseCutoff({ method, depth: 0 }, own);
  }

  /** `inlinedNodes` counts what the inlined calls before this one have emitted. */
  admits(callee: Method, caller: CallChain, frequency: number, inlinedNodes: number): boolean {
    if (!this.isEligible(callee, caller, frequency)) return false;
    const { size } = this.summaryOf(callee);
    if (size <= TINY_SIZE) return inlinedNodes < 2 * MAX_INLINED_NODES;
    return frequency / size > this.cutoff && inlinedNodes + size < MAX_INLINED_NODES;
  }

  /** Gives the size of what would be inlined. */
  private chooseCutoff(root: CallChain, own: CodeSummary): number {
    const queue = new PriorityQueue<Candidate>();
    const offerCalls = (caller: CallChain, { calls }: CodeSummary, scale: number): void => {
      for (const { callee, count } of calls) {
        const frequency = scale * count;
        if (!this.isEligible(callee, caller, frequency)) continue;
        const { size } = this.summaryOf(callee);
        const candidate = { method: callee, caller, depth: caller.depth + 1, frequency };
        queue.push(candidate, size <= TINY_SIZE ? -Infinity : -frequency / size);
      }
    };
    offerCalls(root, own, 1);
    let total = 0;
    while (queue.size > 0 && total < 2 * MAX_TOTAL_SIZE) {
      const next = queue.pop() as Candidate;
      const summary = this.summaryOf(next.method);
      if (summary.size > TINY_SIZE && total + summary.size > MAX_TOTAL_SIZE) {
        this.cutoff = next.frequency / summary.size;
        break;
      }
      total += summary.size;
      offerCalls(next, summary, next.frequency / next.method.profile.executions[0]);
    }
    return total;
  }

  private isEligible(callee: Method, caller: CallChain, frequency: number): boolean {
    if (caller.depth >= MAX_DEPTH || callee.length > MAX_CALLEE_LENGTH || callee.frameSlots > MAX_CALLEE_LENGTH) {
      return false;
    }
    if (flowOf(callee).hasLoops || callee.profile.executions[0] === 0) return false;
    let copies = 0;
    for (let outer: CallChain | undefined = caller; outer !== undefined; outer = outer.caller) {
      if (outer.method === callee) copies++;
    }
    // A short method may lift to much code, but that often folds with the caller's constants. The total bounds it.
    const { size, instructionCount } = this.summaryOf(callee);
    const isTooLarge =
      copies === 0 ? instructionCount > MAX_CALLEE_SIZE || size > MAX_TOTAL_SIZE / 2 : size > MAX_RECURSIVE_SIZE;
    if (copies > 1 || isTooLarge) return false;
    return size <= TINY_SIZE || frequency >= this.leastFrequency;
  }

  private summaryOf(method: Method): CodeSummary {
    let summary = this.summaries.get(method);
    if (summary === undefined) {
      summary = summarize(this.vm, method, regionOf(method), this.speculation);
      this.summaries.set(method, summary);
    }
    return summary;
  }
}
