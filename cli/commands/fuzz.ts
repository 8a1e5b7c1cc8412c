import type { Command } from "commander";
import { optimizationNames } from "../../jit/passes/pipeline.ts";
import { OptionError } from "../../jit/support/option-error.ts";
import { KINDS, type Kind } from "../../lab/fuzz/case.ts";
import { Checker } from "../../lab/fuzz/check/check.ts";
import { loadCase, saveCase } from "../../lab/fuzz/files.ts";
import { fuzz, shrinkFailure } from "../../lab/fuzz/fuzz.ts";
import { formatTallies, formatVerdict, inspectCommand, replayCommand } from "../../lab/fuzz/report.ts";
import type { Setup } from "../../lab/fuzz/setup.ts";
import type { Failure } from "../../lab/fuzz/shrink.ts";
import { oneOf } from "../../runtime/choices.ts";
import { tuneEngineForCompiling } from "../engine-flags.ts";
import { ExitStatus } from "../exit-status.ts";
import { addCommonOptions, duration, listOf, wholeNumber } from "../options.ts";
import { writeStdout } from "../output.ts";
import { ProgressBar } from "../progress.ts";

interface Flags extends Setup {
  readonly runs?: number;
  readonly time?: number;
  readonly kinds?: Kind[];
  readonly replay?: string;
  readonly outDir?: string;
  readonly timeout?: number;
  readonly shrinkTime?: number;
}

const DEFAULT_RUNS = 1000;
const DEFAULT_TIMEOUT_MS = 60_000;
const DEFAULT_SHRINK_MS = 60_000;

export function define(command: Command): void {
  command
    .option("--runs <count>", `the number of test cases; ${DEFAULT_RUNS} unless --time is given`, wholeNumber(1))
    .option("--time <time>", "stop after this long, such as 30s or 5m", duration)
    .option(
      "--kinds <list>",
      `the kinds of case to generate: ${KINDS.join(", ")}; by default all`,
      listOf(oneOf("kind", KINDS)),
    )
    .option("--replay <file>", "check one saved case, or any program, under exactly the given options")
    .option("--out-dir <folder>", "where a failing case is saved; by default the current folder")
    .option("--timeout <time>", "report a case that takes longer than this as a hang; by default 1m", duration)
    .option("--shrink-time <time>", "how long to shrink a failing case; by default 1m, and none in a replay", duration)
    .option("--disable <list>", "optimizations to leave out", listOf(oneOf("optimization", optimizationNames)));
  addCommonOptions(command, "allocator", "tier", "passes", "target", "machine", "registers", "budget");
  addCommonOptions(command, "verify", "stress", "seed")
    .addHelpText(
      "after",
      "\nEach case picks a random value for every option from --disable to --stress that you leave out.",
    )
    .action((flags: Flags) => (flags.replay === undefined ? run(flags) : replay(flags.replay, flags)));
}

function setupOf(flags: Flags): Setup {
  const { tier, allocator, passes, disable, target, machine, registers, budget, verify, stress } = flags;
  return { tier, allocator, passes, disable, target, machine, registers, budget, verify, stress };
}

async function run(flags: Flags): Promise<void> {
  // Parsers tell nothing about an allocator.
  const { seed = 1, kinds = KINDS.filter((kind) => kind !== "parsers" || flags.allocator === undefined) } = flags;
  if (kinds.length === 0) throw new OptionError(`--kinds needs at least one of ${KINDS.join(", ")}`);
  tuneEngineForCompiling();
  const bar = new ProgressBar();
  const { tallies, failure } = await fuzz({
    seed,
    kinds,
    runs: flags.runs ?? (flags.time === undefined ? DEFAULT_RUNS : Infinity),
    milliseconds: flags.time ?? Infinity,
    setup: setupOf(flags),
    timeoutMs: flags.timeout ?? DEFAULT_TIMEOUT_MS,
    shrinkMs: flags.shrinkTime ?? DEFAULT_SHRINK_MS,
    onProgress: (done, doing) => bar.show(done, doing),
  }).finally(() => bar.clear());
  writeStdout(formatTallies(tallies));
  if (failure === undefined) return;
  writeStdout(
    `\nCase ${failure.run} of seed ${seed} (${failure.kind}) fails, because ${formatVerdict(failure.verdict)}`,
  );
  save(failure, flags);
}

async function replay(path: string, flags: Flags): Promise<void> {
  const checker = new Checker(flags.timeout ?? DEFAULT_TIMEOUT_MS);
  const given = loadCase(path, { ...setupOf(flags), seed: flags.seed });
  const verdict = await checker.check(given);
  if (verdict.status !== "failed") {
    writeStdout(`${path}: ${verdict.status}${verdict.why === undefined ? "" : `: ${verdict.why}`}\n`);
    return;
  }
  process.exitCode = ExitStatus.runtimeError;
  writeStdout(`${path} fails, because ${formatVerdict(verdict)}`);
  if (flags.shrinkTime === undefined) return;
  save(await shrinkFailure({ case: given, verdict }, checker, { shrinkMs: flags.shrinkTime }), flags);
}

function save(failure: Failure, { outDir = "." }: Flags): void {
  const { bytes, setup } = failure.case;
  const path = saveCase(failure.case, outDir);
  writeStdout(`\nShrunk to ${bytes.length} bytes. To see it again:\n  ${replayCommand(path, setup)}\n`);
  const inspect = inspectCommand(path, failure.case);
  if (inspect !== undefined) writeStdout(`To look at its code:\n  ${inspect}\n`);
  process.exitCode = ExitStatus.runtimeError;
}
