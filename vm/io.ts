/** A program's output and input. The host's streams may be slow, so the time limit is checked after each use. */

import type { Clock } from "./clock.ts";

export interface Streams {
  /** Receives each piece of output as soon as it is printed. */
  write(text: string): void;
  writeError(text: string): void;
  /** Gives the next piece of input, or undefined at its end. */
  read(): string | undefined;
  /** For a `write` that buffers. It is called before anything that could show the delay. */
  flush?(): void;
}

export class Io {
  private input = "";
  private position = 0;

  constructor(
    private readonly streams: Streams,
    private readonly clock: Clock,
  ) {}

  print(line: string): void {
    this.write(`${line}\n`);
  }

  write(text: string): void {
    this.streams.write(text);
    this.clock.check();
  }

  printError(line: string): void {
    this.flush();
    this.streams.writeError(`${line}\n`);
    this.clock.check();
  }

  flush(): void {
    this.streams.flush?.();
  }

  /** -1 at the end of input. */
  readCodePoint(): number {
    while (this.position === this.input.length) {
      this.flush();
      const next = this.streams.read();
      this.input = next ?? "";
      this.position = 0;
      this.clock.check();
      if (next === undefined) return -1;
    }
    const code = this.input.codePointAt(this.position) as number;
    this.position += code > 0xffff ? 2 : 1;
    return code;
  }
}
