/** Times a program on the native target. All runs share this process, so the interpreter and the compiler are warm. */

import { Engine } from "../../runtime/engine.ts";
import type { EngineOptions } from "../../runtime/options.ts";
import { nativeTargetOptions } from "../../targets/native/target.ts";
import type { BytecodeModule } from "../../vm/bytecode/module.ts";
import { quietStreams } from "../record/streams.ts";
import { Stopwatch } from "../stopwatch.ts";
import { type Runnable, type RunSettings, withTiming } from "./build.ts";
import { type Output, Reference } from "./reference.ts";
import { RunFailure } from "./turns.ts";

export type ProgramSettings = RunSettings & Pick<EngineOptions, "tier">;

interface Run extends Output {
  readonly runMs: number;
  /** By the plain clock, and the stopwatch's factor for that. */
  readonly compileMs: number;
  readonly correction: number;
}

function run(module: BytecodeModule, settings: ProgramSettings, options: Partial<EngineOptions>): Run {
  const { tier, input, timeoutMs } = settings;
  const pieces: string[] = [];
  let status: number;
  const streams = { ...quietStreams(input), write: (piece: string) => void pieces.push(piece) };
  const engine = new Engine({ ...options, streams, tier, timeLimit: timeoutMs });
  const stopwatch = new Stopwatch();
  try {
    status = engine.runToExit(module);
  } catch (error) {
    if (engine.statistics().totalMs < timeoutMs) throw error;
    throw new RunFailure("timeout", `a whole run was stopped after ${timeoutMs / 1000} s`);
  } finally {
    engine.jit?.target.dispose?.();
  }
  const { correction } = stopwatch;
  const { totalMs, compileMs } = engine.statistics();
  return { text: pieces.join(""), status, runMs: (totalMs - compileMs) * correction, compileMs, correction };
}

/** The reference is the WebAssembly target, with the JIT's own allocator. */
export function runnableProgram(module: BytecodeModule, settings: ProgramSettings): Runnable {
  const reference = new Reference(run(module, settings, {}), run(module, settings, {}));
  return {
    reference,
    build({ allocator, options, isUsers, passes, registers }) {
      let allocateMs = 0;
      let otherCompileMs = Infinity;
      const choice = { allocator: withTiming(allocator, (ms) => (allocateMs += ms)), options, isUsers };
      // With these, every allocator's methods are compiled at the same points of the run.
      const tiering = { budget: "none", fixedPredictions: true };
      const engineOptions = { ...nativeTargetOptions(), ...tiering, allocator: choice, passes, registers };
      return {
        otherCompileMs: () => otherCompileMs,
        run() {
          allocateMs = 0;
          const result = run(module, settings, engineOptions);
          reference.check(result);
          otherCompileMs = Math.min(otherCompileMs, (result.compileMs - allocateMs) * result.correction);
          return result.runMs;
        },
      };
    },
  };
}
