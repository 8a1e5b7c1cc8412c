/**
 * Where the time of a run goes. Start-up, parsing, compiles and collections are timed with a clock. The tiers call each
 * other directly, so no clock can tell them apart: the remaining time is divided by the samples of V8's profiler.
 */

import { type Profiler, Session } from "node:inspector";
import type { Statistics, TimeBreakdown } from "../statistics.ts";

type Tier = "interpreterMs" | "baselineMs" | "optimizedMs";

/** What the time under a JavaScript function belongs to. Undefined stands for work that a clock has timed. */
const MARKERS = new Map<string, Tier | undefined>([
  ["runFrames", "interpreterMs"],
  ["enterOptimized", "optimizedMs"],
  ["attempt", undefined],
  ["compileBatch", undefined],
  ["collect", undefined],
]);

export class TimeRecorder {
  collectionMs = 0;
  private readonly session = new Session();

  /** Create it just before the run. */
  constructor(
    private readonly startupMs: number,
    private readonly parseMs: number,
  ) {
    this.session.connect();
    this.session.post("Profiler.enable");
    this.session.post("Profiler.start");
  }

  finish({ totalMs, compileMs, baselineCompilations }: Statistics): TimeBreakdown {
    const { startupMs, parseMs, collectionMs, session } = this;
    const samples = { interpreterMs: 0, baselineMs: 0, optimizedMs: 0 };
    // A session of the same thread answers at once.
    session.post("Profiler.stop", (error, result) => {
      if (error) throw error;
      countSamples(result.profile, samples);
    });
    session.disconnect();
    if (samples.baselineMs + samples.optimizedMs === 0) samples.interpreterMs = 1;
    const sampleCount = samples.interpreterMs + samples.baselineMs + samples.optimizedMs;
    const msPerSample = Math.max(0, totalMs - compileMs - collectionMs) / sampleCount;
    const baselineCompileMs = baselineCompilations.reduce((sum, { ms }) => sum + ms, 0);
    return {
      startupMs,
      parseMs,
      interpreterMs: msPerSample * samples.interpreterMs,
      baselineMs: msPerSample * samples.baselineMs,
      optimizedMs: msPerSample * samples.optimizedMs,
      baselineCompileMs,
      optimizerCompileMs: Math.max(0, compileMs - baselineCompileMs),
      collectionMs,
    };
  }
}

/** A sample belongs to the innermost tier on its stack, so a tier's time includes its calls of the runtime. */
function countSamples({ nodes }: Profiler.Profile, samples: Record<Tier, number>): void {
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const pending: [Profiler.ProfileNode, Tier | undefined][] = [[nodes[0], undefined]];
  for (const [{ callFrame, hitCount = 0, children = [] }, outer] of pending) {
    const { functionName, url } = callFrame;
    let tier = MARKERS.has(functionName) ? MARKERS.get(functionName) : outer;
    if (url.startsWith("wasm:")) tier = tierOfCode(functionName) ?? outer;
    if (tier !== undefined) samples[tier] += hitCount;
    for (const child of children) pending.push([byId.get(child) as Profiler.ProfileNode, tier]);
  }
}

/** Undefined for the glue between the tiers and the host. */
function tierOfCode(name: string): Tier | undefined {
  if (/\(baseline( stub)?\)$/.test(name)) return "baselineMs";
  return /\(kernel\)$|^js-to-wasm|^wasm-to-js/.test(name) ? undefined : "optimizedMs";
}
