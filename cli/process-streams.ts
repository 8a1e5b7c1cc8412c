/** A program's input and output as those of this process. */

import { errorCode, FileError, readBlocking } from "../runtime/node/files.ts";
import { noteInput } from "../runtime/node/input-guard.ts";
import type { Streams } from "../vm/io.ts";
import { BufferedStdout } from "./buffered-stdout.ts";
import { writeProgramStderr } from "./output.ts";

export function processStreams(): Streams {
  const buffer = new Uint8Array(65536);
  const stdout = new BufferedStdout();
  let decoder: TextDecoder | undefined;
  return {
    write: (text) => stdout.write(text),
    writeLine: (line) => stdout.writeLine(line),
    flush: () => stdout.flush(),
    writeError: writeProgramStderr,
    read() {
      if (decoder === undefined) noteInput("standard input", 0);
      decoder ??= new TextDecoder();
      const count = readStdin(buffer);
      return count > 0 ? decoder.decode(buffer.subarray(0, count), { stream: true }) : decoder.decode() || undefined;
    },
  };
}

function readStdin(buffer: Uint8Array): number {
  try {
    return readBlocking(0, buffer);
  } catch (error) {
    // Windows ends a console's input with an error.
    if (errorCode(error) === "EOF") return 0;
    throw new FileError("read", "standard input", error);
  }
}
