/** Ties an error in a file to that file, so that its report can quote the line. */

import { type InputFile, readInput } from "../runtime/node/files.ts";

const sources = new WeakMap<Error, InputFile>();

/** Reads the file (`-` is standard input) and hands it to `parse`. */
export async function parseInput<Result>(
  path: string,
  parse: (input: InputFile) => Result | Promise<Result>,
): Promise<Result> {
  const input = readInput(path);
  try {
    return await parse(input);
  } catch (error) {
    if (error instanceof Error) sources.set(error, input);
    throw error;
  }
}

export function sourceOf(error: Error): InputFile | undefined {
  return sources.get(error);
}
