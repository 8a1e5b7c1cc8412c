/** The input and output of a program that the lab runs for its figures. */

import { readInput } from "../../runtime/node/files.ts";
import type { Streams } from "../../vm/io.ts";

let standardInput: string | undefined;

/** Standard input can be read only once, and every run needs it. */
export function readProgramInput(path: string | undefined): string {
  if (path === undefined) return "";
  const read = (): string => new TextDecoder().decode(readInput(path).bytes);
  if (path !== "-") return read();
  standardInput ??= read();
  return standardInput;
}

/** What the program prints is dropped. */
export function quietStreams(input?: string): Streams {
  const pieces = [input];
  return { write: () => {}, writeError: () => {}, read: () => pieces.pop() };
}
