/**
 * A run in Chrome's trace event format, which Perfetto and chrome://tracing open. The first track has the run with its
 * compiles, deoptimizations and collections. Each compiled function or loop has a further track that shows its tiers.
 */

import type { CompileEvent, DeoptEvent, JitEvent } from "../jit/tiering/events.ts";
import type { Collection } from "../vm/heap/heap.ts";

export interface TraceEvent {
  readonly name: string;
  readonly cat?: string;
  /** `X` is a span of time, `i` an instant, and `M` the name of a track. */
  readonly ph: "X" | "i" | "M";
  /** In microseconds, as is `dur`. */
  readonly ts: number;
  readonly dur?: number;
  readonly pid: number;
  readonly tid: number;
  readonly args?: object;
}

type Unit = Pick<CompileEvent, "method" | "osr" | "line">;

interface Track {
  readonly id: number;
  tier: string;
  since: number;
}

const MAIN_TRACK = 1;
const INTERPRETER = "interpreter";
const BASELINE = "baseline";

/** The name of a track. */
export function unitName({ method, osr, line }: Unit): string {
  return `${method}, ${osr ? "loop at " : ""}line ${line}`;
}

function span(name: string, cat: string, tid: number, from: number, to: number, args?: object): TraceEvent {
  return { name, cat, ph: "X", ts: from, dur: to - from, pid: 1, tid, args };
}

function label(kind: "process_name" | "thread_name", tid: number, name: string): TraceEvent {
  return { name: kind, ph: "M", ts: 0, pid: 1, tid, args: { name } };
}

/** Create it as the run starts, and give it each event as it happens. */
export class ChromeTrace {
  private readonly origin = performance.now();
  private readonly events: TraceEvent[] = [];
  private readonly tracks = new Map<string, Track>();
  /** By name, when each method got its baseline code. */
  private readonly baselineMethods = new Map<string, number>();
  /** Spans on the main track must not overlap in part, which rounding could make them do. */
  private busyUntil = 0;

  constructor(private readonly program: string) {}

  addEvent(event: JitEvent): void {
    switch (event.type) {
      case "baseline":
        this.addWork(`baseline compile ${event.method}`, event.type, event);
        for (const method of event.methods) this.enterBaseline(method);
        break;
      case "compile":
        this.addWork(`compile ${event.method}`, event.type, event);
        this.enterTier(event, `optimized (${event.level})`);
        break;
      case "overrun":
        this.addWork(`compile ${event.method}, out of budget`, event.type, event);
        break;
      case "defer":
        this.addInstant(`defer ${event.method}`, event);
        break;
      case "deopt":
        this.addDeopt(event);
        break;
      default:
        event satisfies never;
    }
  }

  addCollection(collection: Collection): void {
    this.addWork(`${collection.kind} collection`, "gc", collection);
  }

  /** The trace up to now, ready for `JSON.stringify`. */
  finish(): { traceEvents: TraceEvent[]; displayTimeUnit: "ms" } {
    const end = this.now();
    const traceEvents = [
      label("process_name", MAIN_TRACK, this.program),
      label("thread_name", MAIN_TRACK, "run"),
      span("run", "run", MAIN_TRACK, 0, end),
      ...this.events,
      ...[...this.tracks].flatMap(([name, { id, tier, since }]) => [
        label("thread_name", id, name),
        span(tier, "tier", id, since, end),
      ]),
    ];
    return { traceEvents, displayTimeUnit: "ms" };
  }

  private now(): number {
    return Math.round(1000 * (performance.now() - this.origin));
  }

  /** For work that has just ended. */
  private addWork(name: string, category: string, work: { readonly ms: number }): void {
    const end = this.now();
    const start = Math.max(this.busyUntil, end - Math.round(1000 * work.ms));
    this.events.push(span(name, category, MAIN_TRACK, start, end, work));
    this.busyUntil = end;
  }

  private addInstant(name: string, event: JitEvent): void {
    this.events.push({ name, cat: event.type, ph: "i", ts: this.now(), pid: 1, tid: MAIN_TRACK, args: event });
  }

  private addDeopt(event: DeoptEvent): void {
    this.addInstant(`deopt ${event.method}: ${event.reason}`, event);
    if (!event.discarded) return;
    const unit = { method: event.within, osr: event.osr, line: event.withinLine };
    this.enterTier(unit, this.baselineMethods.has(event.within) ? BASELINE : INTERPRETER);
  }

  private enterBaseline(unit: Unit): void {
    this.baselineMethods.set(unit.method, this.baselineMethods.get(unit.method) ?? this.now());
    this.enterTier(unit, BASELINE);
  }

  private enterTier(unit: Unit, tier: string): void {
    const name = unitName(unit);
    const track = this.tracks.get(name) ?? { id: MAIN_TRACK + 1 + this.tracks.size, tier: INTERPRETER, since: 0 };
    // A loop gets its track when it is optimized, and has until then run in its method's baseline code.
    const baselineSince = this.baselineMethods.get(unit.method);
    if (!this.tracks.has(name) && unit.osr && tier !== BASELINE && baselineSince !== undefined) {
      this.changeTier(track, BASELINE, baselineSince);
    }
    this.tracks.set(name, track);
    this.changeTier(track, tier, this.now());
  }

  private changeTier(track: Track, tier: string, time: number): void {
    this.events.push(span(track.tier, "tier", track.id, track.since, time));
    track.tier = tier;
    track.since = time;
  }
}
