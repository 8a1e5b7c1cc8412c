import type { Command } from "commander";
import { type OptimizationName, optimizationNames } from "../../jit/passes/pipeline.ts";
import { formatEvent } from "../../jit/tiering/events.ts";
import { oneOf } from "../../runtime/choices.ts";
import { Engine, type EngineOptions } from "../../runtime/engine.ts";
import { loadProgram } from "../../runtime/node/load-program.ts";
import { ExitRequest } from "../../vm/errors.ts";
import { parseInput } from "../input.ts";
import { addCommonOptions, byteSize, type CommonOptions, duration, listOf } from "../options.ts";
import { writeResult, writeStderr, writeWarning } from "../output.ts";
import { processStreams } from "../process-streams.ts";

interface RunOptions extends CommonOptions {
  readonly disable?: OptimizationName[];
  readonly maxHeap?: number;
  readonly timeLimit?: number;
}

export function define(command: Command): void {
  command.argument("<file>", "a .lox, .sasm or .sbc file, or - for standard input");
  addCommonOptions(command, "tier", "allocator", "passes", "target", "machine", "registers", "budget");
  addCommonOptions(command, "verify", "stress", "seed", "trace", "stats", "statsJson")
    .option(
      "--disable <list>",
      `optimizations to leave out: ${optimizationNames.join(", ")}`,
      listOf(oneOf("optimization", optimizationNames)),
    )
    .option("--max-heap <size>", "stop when live objects take more, such as 64MB or 1GB", byteSize)
    .option("--time-limit <time>", "stop after this long, such as 500ms or 2s", duration)
    .action(run);
}

async function run(file: string, options: RunOptions): Promise<void> {
  const engine = new Engine(await loadParts(options));
  const module = await parseInput(file, loadProgram);
  try {
    engine.run(module);
  } catch (error) {
    if (!(error instanceof ExitRequest)) {
      // A file that cannot be written must not hide the program's own error.
      await writeStatistics(engine, options).catch(({ message }: Error) => writeStderr(`error: ${message}\n`));
      throw error;
    }
    process.exitCode = error.status;
  }
  await writeStatistics(engine, options);
}

async function writeStatistics(engine: Engine, { stats, statsJson }: RunOptions): Promise<void> {
  if (stats) writeStderr((await import("../statistics-text.ts")).formatStatistics(engine.statistics()));
  if (statsJson) writeResult(statsJson, `${JSON.stringify(engine.statistics(), null, 2)}\n`);
}

/** A plain run loads none of these. */
async function loadParts({ allocator, passes, target, machine, trace, ...plain }: RunOptions): Promise<EngineOptions> {
  const isNamed = allocator !== undefined && allocator !== "auto";
  return {
    ...plain,
    streams: processStreams(),
    warn: writeWarning,
    allocator: isNamed
      ? await (await import("../../runtime/node/load-allocator.ts")).loadAllocator(allocator)
      : undefined,
    passes: passes && (await import("../../jit/backend/passes/passes.ts")).passesNamed(passes),
    createTarget: target === "sim" ? (await import("../../targets/sim/target.ts")).createSimTarget : undefined,
    machine:
      machine === undefined ? undefined : (await import("../../runtime/node/load-machine.ts")).loadMachine(machine),
    onEvent: trace ? (event) => writeStderr(`${formatEvent(event)}\n`) : undefined,
  };
}
