/** Reads the files that users name, and writes results so that a failure leaves an existing file intact. */

import * as fs from "node:fs";
import { basename, dirname, extname, join } from "node:path";
import { OptionError } from "../../jit/support/option-error.ts";
import { checkFileSize } from "../../vm/limits.ts";
import { noteInput, refuseIfInput } from "./input-guard.ts";

export class FileError extends Error {
  override readonly name = "FileError";
  readonly action: "read" | "write";

  constructor(action: "read" | "write", path: string, cause: unknown) {
    super(`cannot ${action} ${path}: ${describeCause(cause)}`, { cause });
    this.action = action;
  }
}

/** Node.js wraps the system's words in a code and the name of the call. */
function describeCause(cause: unknown): string {
  if (errorCode(cause) === "EISDIR") return "it is a directory";
  return cause instanceof Error ? cause.message.replace(/^E[A-Z]+: ([^,]+),.*$/s, "$1") : String(cause);
}

export function errorCode(error: unknown): unknown {
  return error instanceof Error && "code" in error ? error.code : undefined;
}

export interface InputFile {
  /** What messages call the file. */
  readonly name: string;
  /** In lower case, with its dot; empty for standard input. */
  readonly extension: string;
  readonly bytes: Uint8Array;
}

/** `-` is standard input. */
export function readInput(path: string): InputFile {
  const name = path === "-" ? "standard input" : path;
  try {
    const descriptor = path === "-" ? 0 : fs.openSync(path, "r");
    try {
      noteInput(name, descriptor);
      return { name, extension: extname(path).toLowerCase(), bytes: readToEnd(descriptor) };
    } finally {
      if (path !== "-") fs.closeSync(descriptor);
    }
  } catch (error) {
    throw errorCode(error) === undefined ? error : new FileError("read", name, error);
  }
}

const CHUNK_BYTES = 65536;

/** A pipe or a device has no size, so the limit is also checked on the way. */
function readToEnd(descriptor: number): Uint8Array {
  const { size } = fs.fstatSync(descriptor);
  checkFileSize(size);
  let buffer = new Uint8Array(size + CHUNK_BYTES);
  for (let length = 0; ; ) {
    const count = readBlocking(descriptor, buffer.subarray(length));
    if (count === 0) return buffer.subarray(0, length);
    length += count;
    checkFileSize(length);
    if (length === buffer.length) {
      const larger = new Uint8Array(2 * length);
      larger.set(buffer);
      buffer = larger;
    }
  }
}

export function sleep(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** A descriptor that another process made non-blocking says "try again" where it should wait. */
function whenReady(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      if (errorCode(error) !== "EAGAIN") throw error;
      sleep(1);
    }
  }
}

/** Returns the number of bytes read, which is zero only at the end. */
export function readBlocking(descriptor: number, buffer: Uint8Array): number {
  return whenReady(() => fs.readSync(descriptor, buffer));
}

export function writeBlocking(descriptor: number, data: string | Uint8Array): void {
  const bytes = typeof data === "string" ? Buffer.from(data) : data;
  for (let done = 0; done < bytes.length; ) done += whenReady(() => fs.writeSync(descriptor, bytes, done));
}

/** Writes beside the file and then renames. Creates missing folders, and follows a link rather than replacing it. */
export function writeOutput(path: string, data: string | Uint8Array): void {
  try {
    // First, since `new/../a.lox` names an existing file only once `new` is there.
    makeFolder(dirname(path));
    refuseIfInput(path);
    const existing = fs.statSync(path, { throwIfNoEntry: false });
    if (existing === undefined) {
      replaceFile(path, data, undefined);
    } else if (existing.isFile()) {
      fs.accessSync(path, fs.constants.W_OK);
      replaceFile(fs.realpathSync(path), data, existing.mode);
    } else {
      fs.writeFileSync(path, data);
    }
  } catch (error) {
    throw error instanceof OptionError ? error : new FileError("write", path, error);
  }
}

/** Node.js's own `recursive` loops forever if a folder exists but can hold nothing, as a deleted working directory. */
function makeFolder(path: string): void {
  if (fs.existsSync(path) || dirname(path) === path) return;
  makeFolder(dirname(path));
  try {
    fs.mkdirSync(path);
  } catch (error) {
    if (errorCode(error) !== "EEXIST") throw error;
  }
}

function replaceFile(path: string, data: string | Uint8Array, mode: number | undefined): void {
  const temporary = join(dirname(path), `.${basename(path).slice(0, 40)}.${process.pid}.tmp`);
  try {
    fs.writeFileSync(temporary, data);
    if (mode !== undefined) fs.chmodSync(temporary, mode);
    fs.renameSync(temporary, path);
  } finally {
    fs.rmSync(temporary, { force: true });
  }
}
