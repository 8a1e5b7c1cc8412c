/** Standard output and error. Writes are synchronous: they keep their order, and Node.js's streams load slowly. */

import { fstatSync } from "node:fs";
import { errorCode, FileError, writeBlocking, writeOutput } from "../runtime/node/files.ts";

export function writeStdout(data: string | Uint8Array): void {
  try {
    writeBlocking(1, data);
  } catch (error) {
    // The reader has all that it wants, as in `spillway run f.lox | head`.
    if (errorCode(error) === "EPIPE") process.exit(0);
    throw new FileError("write", "standard output", error);
  }
}

export function writeStderr(data: string | Uint8Array): void {
  try {
    writeBlocking(2, data);
  } catch {
    // There is nowhere left to say so, and the exit status still tells the outcome.
  }
}

export function writeWarning(message: string): void {
  writeStderr(`warning: ${message}\n`);
}

/** What a program writes to standard error. It goes on without a reader only while its output may still have one. */
export function writeProgramStderr(text: string): void {
  try {
    writeBlocking(2, text);
  } catch (error) {
    if (errorCode(error) === "EPIPE" && fstatSync(1).ino === fstatSync(2).ino) process.exit(0);
  }
}

/** Writes an output file that the user named; `-` is standard output. */
export function writeResult(path: string, data: string | Uint8Array): void {
  if (path === "-") writeStdout(data);
  else writeOutput(path, data);
}
