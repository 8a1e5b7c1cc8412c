/** Runs a command in a fresh process and measures the whole of it. */

import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export interface Measurement {
  readonly milliseconds: number;
  /** Of all threads. Undefined, like the memory, for a process that could not be asked. */
  readonly cpuMilliseconds: number | undefined;
  readonly peakMegabytes: number | undefined;
  readonly output: string;
}

export const distFolder = fileURLToPath(new URL("../dist", import.meta.url));

const probe = fileURLToPath(new URL("usage-probe.cjs", import.meta.url));

/** With extra certificates, Node.js reads all that it knows at start-up, which would flatter every ratio. */
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

/** A process that could not start, or did not end with status 0. */
export class RunError extends Error {
  override readonly name = "RunError";
}

/** Removed when this process ends. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "spillway-bench-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Node.js quotes the source of an uncaught error before it gives the message. */
function gistOf(errorOutput: string): string {
  return /^\w*Error\b.*/m.exec(errorOutput)?.[0] ?? errorOutput.trim().split("\n")[0];
}

function run(file: string, args: readonly string[]): { milliseconds: number; output: string; report: string } {
  const start = performance.now();
  const { status, signal, error, output } = spawnSync(file, args, {
    stdio: ["ignore", "pipe", "pipe", "pipe"],
    encoding: "utf8",
    env,
    maxBuffer: 2 ** 30,
  });
  const milliseconds = performance.now() - start;
  if (error !== undefined) throw new RunError(`cannot run ${file}: ${error.message}`);
  if (status !== 0) throw new RunError(`ended with ${signal ?? `status ${status}`}: ${gistOf(output[2] ?? "")}`);
  return { milliseconds, output: output[1] ?? "", report: output[3] ?? "" };
}

function measureProbed(file: string, args: readonly string[]): Measurement {
  const { milliseconds, output, report } = run(file, args);
  return { milliseconds, output, ...JSON.parse(report) };
}

export function measureNode(args: readonly string[]): Measurement {
  return measureProbed(process.execPath, ["--require", probe, ...args]);
}

const LARGE_STACK_KILOBYTES = 1_000_000;

/** V8's limit only says when to throw, so the system's limit must be raised beyond it. */
export function measureNodeWithLargeStack(args: readonly string[]): Measurement {
  const node = [process.execPath, `--stack-size=${0.9 * LARGE_STACK_KILOBYTES}`, "--require", probe, ...args];
  return measureProbed("sh", ["-c", `ulimit -s ${LARGE_STACK_KILOBYTES} && exec "$@"`, "sh", ...node]);
}

let hasGnuTime: boolean | undefined;

/** A shell's command line, with one more argument. Only GNU time can tell another program's memory and CPU time. */
export function measureCommand(commandLine: string, argument: string): Measurement {
  const shell = ["-c", `${commandLine} "$1"`, "sh", argument];
  hasGnuTime ??= spawnSync("time", ["-f", "%M", "true"]).status === 0;
  if (!hasGnuTime) {
    const { milliseconds, output } = run("sh", shell);
    return { milliseconds, output, cpuMilliseconds: undefined, peakMegabytes: undefined };
  }
  const usageFile = join(tmpdir(), `spillway-usage-${process.pid}`);
  try {
    const { milliseconds, output } = run("time", ["-f", "%U %S %M", "-o", usageFile, "sh", ...shell]);
    const [user, system, kilobytes] = readFileSync(usageFile, "utf8").split(" ").map(Number);
    return { milliseconds, output, cpuMilliseconds: 1000 * (user + system), peakMegabytes: kilobytes / 1024 };
  } finally {
    rmSync(usageFile, { force: true });
  }
}

/** By peer, its results. Taking turns spreads the machine's slow moments over all of them. */
export function takeTurns<Result>(runs: number, peers: readonly (() => Result)[]): Result[][] {
  const rounds = Array.from({ length: runs }, () => peers.map((peer) => peer()));
  return peers.map((_, index) => rounds.map((results) => results[index]));
}
