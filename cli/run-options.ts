/** The options that `run` and `repl` share. */

import type { Command } from "commander";
import { optimizationNames } from "../jit/passes/pipeline.ts";
import { OptionError } from "../jit/support/option-error.ts";
import { LEVEL_NAMES, type LevelName } from "../jit/tiering/level-names.ts";
import { oneOf } from "../runtime/choices.ts";
import { addCommonOptions, byteSize, duration, listOf } from "./options.ts";

export function addEngineOptions(command: Command): Command {
  addCommonOptions(command, "tier", "allocator", "passes", "target", "machine", "registers", "budget");
  return addCommonOptions(command, "verify", "stress", "seed", "trace")
    .option(
      "--allocator-at <list>",
      `an allocator for each optimization level (${LEVEL_NAMES.join(", ")}), such as quick=linear-scan,full=greedy`,
      allocatorsByLevel,
    )
    .option(
      "--disable <list>",
      `optimizations to leave out: ${optimizationNames.join(", ")}`,
      listOf(oneOf("optimization", optimizationNames)),
    )
    .option("--max-heap <size>", "stop when live objects take more than this, such as 64MB or 1GB", byteSize)
    .option("--time-limit <time>", "stop after this long, such as 500ms or 2s", duration);
}

function allocatorsByLevel(text: string): [LevelName, string][] {
  const pairs = text.split(",").map((item): [LevelName, string] => {
    const [, level, allocator] = /^\s*([^=\s]+)\s*=\s*(\S.*?)\s*$/.exec(item) ?? [];
    if (level === undefined) throw new OptionError(`"${item}" in --allocator-at is not of the form LEVEL=ALLOCATOR`);
    return [oneOf("optimization level", LEVEL_NAMES)(level), allocator];
  });
  const repeated = pairs.find(([level], index) => pairs.findIndex(([other]) => other === level) < index);
  if (repeated !== undefined) throw new OptionError(`--allocator-at names the level ${repeated[0]} twice`);
  return pairs;
}
