import type { Command } from "commander";
import { compare } from "../../lab/compare/compare.ts";
import type { CompareOptions } from "../../lab/compare/options.ts";
import { type ReportOptions, report } from "../../lab/compare/report.ts";
import { FREQUENCIES } from "../../lab/compare/results.ts";
import { plural } from "../../lab/pages/numbers.ts";
import { oneOf, TARGETS } from "../../runtime/choices.ts";
import { argumentsAfterDashes } from "../command-line.ts";
import { tuneEngineForCompiling } from "../engine-flags.ts";
import { ExitStatus } from "../exit-status.ts";
import {
  addCommonOptions,
  listOf,
  outputFile,
  positiveNumber,
  registerCount,
  repeatable,
  wholeNumber,
} from "../options.ts";
import { writeResult, writeStderr, writeStdout } from "../output.ts";
import { ProgressBar } from "../progress.ts";

const FILE_FORMATS = ["json", "csv", "html"] as const;

/** Most flags have the name of the library's option. */
interface Flags extends Omit<CompareOptions, "machines" | "timeoutSeconds">, ReportOptions {
  readonly allocator?: string[];
  readonly machine?: string[];
  readonly timeout?: number;
  readonly check?: boolean;
  readonly json?: string;
  readonly csv?: string;
  readonly html?: string;
}

export function define(command: Command): void {
  command
    .argument("[files...]", ".lox, .sasm, .sbc, .wasm, .wat or .ir files; by default the bundled programs")
    .option("--allocators <list>", "comma-separated; also quick (default) and all", listOf(String))
    .option("--allocator <allocator>", "one more: NAME, NAME:option=value:..., or a module", repeatable)
    .option("--machine <list>", "x86-64 (default), x86-32, arm64 or JSON files", listOf(String))
    .option(
      "--registers <list>",
      "allocatable registers per class; by default 4, 8 and all; for --measure, all",
      listOf(registerCount),
    );
  addCommonOptions(command, "passes", "profile", "tier", "input", "maxCycles")
    .option(
      "--frequencies <kind>",
      "what allocators are told: exact counts (default), or estimated, as in a JIT",
      oneOf("kind of frequencies", FREQUENCIES),
    )
    .option(
      "--measure",
      "also run each allocator's code on the processor, and say which pays; WASI arguments follow --",
    )
    .option("--command <command>", "the Node.js application that uses a module, for its profile and its run time")
    .option("--check", "exit with status 65 if any row is wrong, crashed or timed out")
    .option("--bound", "show each cost as a multiple of the least possible")
    .option(
      "--bound-seconds <seconds>",
      "the solver's time for each bound of a function; by default 10",
      positiveNumber,
    )
    .option(
      "--budgets <list>",
      "also time whole runs of each program under these, such as 1ms,10%,none",
      listOf(String),
    )
    .option("--target <target>", "the target of those whole runs; by default wasm", oneOf("target", TARGETS))
    .option(
      "--repeats <count>",
      "timed runs; by default 5, fewer if they take seconds, and 9 for --measure",
      wholeNumber(1),
    )
    .option(
      "--timeout <seconds>",
      "the limit of one allocator on one workload, and of one run; by default 60, more for a large module",
      positiveNumber,
    )
    .option("--by-workload", "print a table for each workload instead of their sums")
    .option("--json <file>", "write all results as JSON; - is standard output", outputFile(".json"))
    .option("--csv <file>", "write the rows as CSV", outputFile(".csv"))
    .option("--html <file>", "write one self-contained page with charts", outputFile(".html"))
    .action(run);
}

async function run(operands: string[], flags: Flags): Promise<void> {
  // Otherwise `--` only ends the options, and files follow it.
  const afterDashes = argumentsAfterDashes(process.argv);
  const args = flags.measure && afterDashes.length < operands.length ? afterDashes : [];
  const files = operands.slice(0, operands.length - args.length);
  tuneEngineForCompiling();
  const bar = new ProgressBar();
  const { allocator, machine, timeout, check, byWorkload, json, csv, html, ...options } = flags;
  const results = await compare(files, {
    ...options,
    allocators: allocator ? [...(options.allocators ?? ["quick"]), ...allocator] : options.allocators,
    args,
    machines: machine,
    bound: options.bound || options.boundSeconds !== undefined,
    timeoutSeconds: timeout,
    onProgress: ({ done, doing }) => bar.show(done, doing),
    onWarning(message) {
      bar.clear();
      writeStderr(`${message}\n`);
    },
  }).finally(() => bar.clear());

  // The table comes first, so that a file that cannot be written does not cost the whole run.
  if (FILE_FORMATS.every((format) => flags[format] !== "-")) writeStdout(await report(results, "text", flags));
  for (const format of FILE_FORMATS) {
    const path = flags[format];
    if (path !== undefined) writeResult(path, await report(results, format));
  }
  const failed = [...results.rows, ...(results.budgets ?? [])].filter(({ status }) => status !== "ok");
  if (check && failed.length > 0) {
    writeStderr(`--check: ${plural(failed.length, "row")} failed\n`);
    process.exitCode = ExitStatus.badProgram;
  }
}
