/** Ties an error to the file that it is in, so that its report can quote the line. */

import { type InputFile, readInput } from "../runtime/node/files.ts";
import { RuntimeError } from "../vm/errors.ts";
import { decodeText } from "../vm/text.ts";

export interface Source {
  readonly name: string;
  /** May throw a `CompileError`, if the file is not text. */
  text(): string;
}

const sources = new WeakMap<Error, Source>();

/** Gives the error back. */
export function attachSource(error: unknown, source: Source): unknown {
  if (error instanceof Error) sources.set(error, source);
  return error;
}

export function sourceOf(error: Error): Source | undefined {
  return sources.get(error);
}

type Parse<Result> = (input: InputFile) => Result | Promise<Result>;

/** Reads the file (`-` is standard input) and hands it to `parse`. */
export async function parseInput<Result>(path: string, parse: Parse<Result>): Promise<Result> {
  return parseFile(readInput(path), parse);
}

export async function parseFile<Result>(input: InputFile, parse: Parse<Result>): Promise<Result> {
  try {
    return await parse(input);
  } catch (error) {
    const text = (): string =>
      error instanceof RuntimeError && input.extension !== ".lox" ? "" : decodeText(input.bytes);
    throw attachSource(error, { name: input.name, text });
  }
}
