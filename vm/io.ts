/** A program's output and input. Output is buffered, and flushed before anything that could show its delay. */

export interface Streams {
  /** Receives whole lines, each with its line break. */
  write(text: string): void;
  writeError(text: string): void;
  /** Gives the next piece of input, or undefined at its end. */
  read(): string | undefined;
  /** Whether `write` gets each line as it is printed, as a terminal wants. */
  readonly unbuffered: boolean;
}

const BUFFER_LENGTH = 1 << 16;

export class Io {
  private readonly streams: Streams;
  private output = "";
  private input = "";
  private position = 0;

  constructor(streams: Streams) {
    this.streams = streams;
  }

  print(line: string): void {
    this.output += `${line}\n`;
    if (this.streams.unbuffered || this.output.length >= BUFFER_LENGTH) this.flush();
  }

  printError(line: string): void {
    this.flush();
    this.streams.writeError(`${line}\n`);
  }

  flush(): void {
    const { output } = this;
    this.output = "";
    if (output !== "") this.streams.write(output);
  }

  /** -1 at the end of input. */
  readCodePoint(): number {
    while (this.position === this.input.length) {
      this.flush();
      const next = this.streams.read();
      if (next === undefined) return -1;
      this.input = next;
      this.position = 0;
    }
    const code = this.input.codePointAt(this.position) as number;
    this.position += code > 0xffff ? 2 : 1;
    return code;
  }
}
