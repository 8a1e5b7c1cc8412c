/** A program's output and input. The host's streams may be slow, so the time limit is checked after each use. */

import type { Clock } from "./clock.ts";

export interface Streams {
  /** Receives each piece of output as soon as it is printed. */
  write(text: string): void;
  /** If present, it takes the place of `write` for a printed line, and adds the line break itself. */
  writeLine?(line: string): void;
  writeError(text: string): void;
  /** Gives the next piece of input, or undefined at its end. */
  read(): string | undefined;
  /** For a `write` that buffers. It is called before anything that could show the delay. */
  flush?(): void;
  /** What `args` returns. */
  readonly args?: readonly string[];
}

export class Io {
  private input = "";
  private position = 0;

  constructor(
    private readonly streams: Streams,
    private readonly clock: Clock,
  ) {}

  get args(): readonly string[] {
    return this.streams.args ?? [];
  }

  print(line: string): void {
    const { streams } = this;
    if (streams.writeLine === undefined) streams.write(`${line}\n`);
    else streams.writeLine(line);
    this.clock.check();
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
    if (this.position === this.input.length) {
      const hasInput = this.fill();
      this.clock.check();
      if (!hasInput) return -1;
    }
    const code = this.input.codePointAt(this.position) as number;
    this.position += code > 0xffff ? 2 : 1;
    return code;
  }

  /** For the host, between runs. Without the line's end, and undefined at the end of input. */
  readLine(): string | undefined {
    let line = "";
    while (this.fill()) {
      const end = this.input.indexOf("\n", this.position);
      line += this.input.slice(this.position, end < 0 ? undefined : end);
      this.position = end < 0 ? this.input.length : end + 1;
      if (end >= 0) return line.replace(/\r$/, "");
    }
    return line === "" ? undefined : line;
  }

  /** False at the end of input. */
  private fill(): boolean {
    while (this.position === this.input.length) {
      this.flush();
      const next = this.streams.read();
      if (next === undefined) return false;
      this.input = next;
      this.position = 0;
    }
    return true;
  }
}
