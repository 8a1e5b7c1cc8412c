/** What a runtime has done so far. `--stats-json` writes it as it is, and `--stats` as text. */

import type { MachineStatistics } from "../jit/target.ts";
import type { BaselineEvent, CompileEvent, DeferEvent, JitEvent, OverrunEvent } from "../jit/tiering/events.ts";

/** In milliseconds. The first two are not part of `totalMs`, and the others add up to it. */
export interface TimeBreakdown {
  /** From the start of the process. */
  readonly startupMs: number;
  readonly parseMs: number;
  readonly interpreterMs: number;
  readonly baselineMs: number;
  readonly optimizedMs: number;
  readonly baselineCompileMs: number;
  readonly optimizerCompileMs: number;
  readonly collectionMs: number;
}

export interface Statistics {
  readonly format: "spillway-stats";
  readonly version: 1;
  /** Time spent in programs, compiles included. */
  readonly totalMs: number;
  /** By both compilers, dropped compiles included. */
  readonly compileMs: number;
  /** The part of it that went to compiles which ran out of budget. */
  readonly discardedCompileMs: number;
  readonly budget: string;
  readonly deopts: number;
  /** The optimizer's. */
  readonly compilations: readonly CompileEvent[];
  readonly baselineCompilations: readonly BaselineEvent[];
  readonly overruns: readonly OverrunEvent[];
  readonly deferrals: readonly DeferEvent[];
  readonly collections: { readonly minor: number; readonly major: number };
  /** From the command only. */
  readonly time?: TimeBreakdown;
  /** On the simulated machine only. */
  readonly machine?: MachineStatistics;
}

type Totals = Pick<Statistics, "totalMs" | "compileMs" | "budget" | "collections" | "machine">;

export class StatisticsLog {
  private deopts = 0;
  private readonly events: JitEvent[] = [];

  /** Deoptimizations can be many, so they are only counted. */
  add(event: JitEvent): void {
    if (event.type === "deopt") this.deopts++;
    else this.events.push(event);
  }

  summarize(totals: Totals): Statistics {
    const { events } = this;
    const overruns = events.filter((event) => event.type === "overrun");
    return {
      format: "spillway-stats",
      version: 1,
      ...totals,
      discardedCompileMs: overruns.reduce((sum, { ms }) => sum + ms, 0),
      deopts: this.deopts,
      compilations: events.filter((event) => event.type === "compile"),
      baselineCompilations: events.filter((event) => event.type === "baseline"),
      overruns,
      deferrals: events.filter((event) => event.type === "defer"),
    };
  }
}
