/** The options that `run` and `repl` share. */

import type { Command } from "commander";
import { optimizationNames } from "../jit/passes/pipeline.ts";
import { oneOf } from "../runtime/choices.ts";
import { addCommonOptions, byteSize, duration, listOf } from "./options.ts";

export function addEngineOptions(command: Command): Command {
  addCommonOptions(command, "tier", "allocator", "passes", "target", "machine", "registers", "budget");
  return addCommonOptions(command, "verify", "stress", "seed", "trace")
    .option(
      "--disable <list>",
      `optimizations to leave out: ${optimizationNames.join(", ")}`,
      listOf(oneOf("optimization", optimizationNames)),
    )
    .option("--max-heap <size>", "stop when live objects take more than this, such as 64MB or 1GB", byteSize)
    .option("--time-limit <time>", "stop after this long, such as 500ms or 2s", duration);
}
