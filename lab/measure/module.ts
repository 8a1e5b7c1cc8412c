/** Times a WebAssembly module as machine code. It is compiled once, and its application then runs in new processes. */

import { existsSync, readFileSync } from "node:fs";
import { serialize } from "node:v8";
import { sum } from "../aggregate.ts";
import { compileModule } from "../native/compile.ts";
import { preloadFlags } from "../scripts.ts";
import { Stopwatch } from "../stopwatch.ts";
import type { ModuleCounts } from "../wasm/lift.ts";
import type { GuestModule } from "../wasm/module.ts";
import { hashModule } from "../wasm/profile-file.ts";
import type { Application } from "./application.ts";
import { type Runnable, withTiming } from "./build.ts";
import { Reference } from "./reference.ts";
import { RunFailure } from "./turns.ts";

/** What the hook finds in the variable SPILLWAY_MEASURE. */
export interface HookRequest {
  readonly hash: string;
  readonly imagePath: string;
  /** Each process or worker that used the module adds a line with its milliseconds. */
  readonly timesPath: string;
}

/** The reference is V8. */
export function runnableModule(
  module: GuestModule,
  counts: ModuleCounts | undefined,
  application: Application,
): Runnable {
  const { scratch } = application.settings;
  const reference = new Reference(application.runReference(), application.runReference());
  const hash = hashModule(module.bytes);
  return {
    reference,
    build({ allocator, options, isUsers, passes, registers }) {
      let allocateMs = 0;
      const timed = withTiming(allocator, (ms) => (allocateMs += ms));
      const start = performance.now();
      const stopwatch = new Stopwatch();
      const image = compileModule(module, { allocator: timed, options, verify: isUsers, passes, registers, counts });
      const otherCompileMs = (performance.now() - start - allocateMs) * stopwatch.correction;
      const imagePath = scratch.write(serialize(image));
      return {
        otherCompileMs: () => otherCompileMs,
        run() {
          const request: HookRequest = { hash, imagePath, timesPath: scratch.newPath() };
          const output = application.run(preloadFlags("native-hook"), { SPILLWAY_MEASURE: JSON.stringify(request) });
          if (!existsSync(request.timesPath)) {
            const message = `${application.name} did not run the module as machine code\n${output.errors}`;
            throw new RunFailure("crashed", message.trim());
          }
          reference.check(output);
          return sum(readFileSync(request.timesPath, "utf8").trim().split("\n").map(Number));
        },
      };
    },
  };
}
