/**
 * Keeps a command from writing over a file that it reads. Files are compared by device and inode, so links and other
 * spellings of a path make no difference. Outputs that are declared in advance are refused before any work is done.
 */

import { type BigIntStats, existsSync, fstatSync, statSync } from "node:fs";
import { normalize, resolve } from "node:path";
import { OptionError } from "../../jit/support/option-error.ts";

/** What the user called each file, by its identity. An output that does not exist yet goes by its path. */
interface Files {
  readonly read: Map<string, string>;
  readonly declared: Map<string, string>;
}

/** Undefined outside the command, since the profile hook reads its own file in order to add to it. */
let files: Files | undefined;

export function guardInputs(): void {
  files = { read: new Map(), declared: new Map() };
}

/** `file` is its path or its descriptor. */
export function noteInput(name: string, file: string | number): void {
  const identity = files && identityOf(file);
  if (files === undefined || identity === undefined) return;
  files.read.set(identity, name);
  const output = files.declared.get(identity);
  if (output !== undefined) throw overwritten(output, name);
}

export function declareOutput(path: string): void {
  refuseIfInput(path);
  const identity = identityOf(path);
  // A device such as /dev/null may take several outputs.
  if (files === undefined || (identity === undefined && existsSync(path))) return;
  const key = identity ?? normalize(path);
  if (files.declared.has(key)) throw new OptionError(`two outputs would both be written to ${path}`);
  files.declared.set(key, path);
}

/** Only such an output could be an input. */
export function hasExistingOutput(): boolean {
  return [...(files?.declared.values() ?? [])].some((path) => existsSync(path));
}

export function refuseIfInput(path: string): void {
  const identity = files && identityOf(path);
  const input = identity && files?.read.get(identity);
  if (input !== undefined) throw overwritten(path, input);
}

function overwritten(output: string, input: string): OptionError {
  const alias = resolve(output) === resolve(input) ? "" : ` as ${input}`;
  return new OptionError(`${output} would be overwritten, but this command reads it${alias}. Name another output.`);
}

/** Undefined for all but a regular file: writing to a terminal or a pipe destroys nothing. */
function identityOf(file: string | number): string | undefined {
  let status: BigIntStats;
  try {
    status = typeof file === "number" ? fstatSync(file, { bigint: true }) : statSync(file, { bigint: true });
  } catch {
    // Reading or writing it will report the cause.
    return undefined;
  }
  return status.isFile() ? `${status.dev}:${status.ino}` : undefined;
}
