/** What a workload must print. It runs twice on the reference engine, so that a line with a time in it is left out. */

import { RunFailure } from "./turns.ts";

export interface Output {
  readonly text: string;
  readonly status: number;
  /** The end of the standard error, for messages. */
  readonly errors?: string;
}

const QUOTED_LENGTH = 80;

function quote(line: string | undefined): string {
  if (line === undefined) return "nothing";
  return JSON.stringify(line.length > QUOTED_LENGTH ? `${line.slice(0, QUOTED_LENGTH)}...` : line);
}

export class Reference {
  private readonly status: number;
  /** Undefined for a line on which the two runs differ. */
  private readonly lines: readonly (string | undefined)[];
  private readonly hasFixedLength: boolean;

  constructor(first: Output, second: Output) {
    const [lines, others] = [first, second].map(({ text }) => text.split("\n"));
    this.status = first.status;
    this.hasFixedLength = lines.length === others.length;
    this.lines = lines.map((line, index) => (line === others[index] ? line : undefined));
  }

  /** A warning, if the check is weaker than it seems. */
  get caveat(): string | undefined {
    const varying = this.lines.filter((line) => line === undefined).length;
    if (varying > 0) return `its output differs from run to run in ${varying} of its lines, which cannot be checked`;
    return this.lines.join("") === "" ? "it prints nothing, so only its exit status is checked" : undefined;
  }

  check({ text, status, errors = "" }: Output): void {
    if (status !== this.status) {
      const message = `as machine code, it ends with status ${status} instead of ${this.status}\n${errors}`;
      throw new RunFailure("wrong", message.trim());
    }
    const lines = text.split("\n");
    let index = this.lines.findIndex((line, at) => line !== undefined && line !== lines[at]);
    if (index < 0 && this.hasFixedLength && lines.length !== this.lines.length) index = this.lines.length;
    if (index < 0) return;
    const difference = `${quote(lines[index])} instead of ${quote(this.lines[index])}`;
    throw new RunFailure("wrong", `as machine code, line ${index + 1} of its output is ${difference}`);
  }
}
