/** The state of a read-eval-print loop: it takes lines, and runs each entry once it is complete. */

import type { Engine } from "../runtime/engine.ts";
import { CompileError, RuntimeError } from "../vm/errors.ts";
import { RESULT } from "../vm/heap/layout.ts";
import { Special } from "../vm/heap/values.ts";
import { compileEntry, type Entry, isUnfinished } from "../vm/lox/interactive.ts";
import { formatValue } from "../vm/objects/format.ts";
import { attachSource } from "./input.ts";
import { writeStderr } from "./output.ts";
import { reportError, terminalOf } from "./report.ts";

export class ReplSession {
  /** Lines are numbered through the whole session, so that an error in an earlier function shows the right one. */
  private readonly lines: string[] = [];
  private entryStart = 0;
  private unfinished: unknown;

  constructor(private readonly engine: Engine) {}

  get isInEntry(): boolean {
    return this.entryStart < this.lines.length;
  }

  get globalNames(): string[] {
    const { program, memory } = this.engine.vm;
    return program.globals
      .filter(({ address }) => !memory.isSpecial(address, Special.undefined))
      .map(({ name }) => name);
  }

  /** Reports a program's errors and goes on. Any other error, such as an `ExitRequest`, is thrown. */
  addLine(line: string): void {
    this.lines.push(line);
    try {
      this.run(compileEntry(this.lines.slice(this.entryStart).join("\n"), this.entryStart + 1));
    } catch (error) {
      if (isUnfinished(error)) {
        this.unfinished = error;
        return;
      }
      if (!(error instanceof CompileError || error instanceof RuntimeError)) throw error;
      this.report(error);
    }
    this.dropEntry();
  }

  dropEntry(): void {
    this.entryStart = this.lines.length;
  }

  endOfInput(): void {
    if (this.isInEntry) this.report(this.unfinished);
  }

  private run({ module, showsNil }: Entry): void {
    const { engine } = this;
    const { vm } = engine;
    engine.session(() => {
      engine.run(module);
      if (showsNil || !vm.memory.isSpecial(RESULT, Special.nil)) vm.io.print(formatValue(vm, RESULT));
    });
  }

  private report(error: unknown): void {
    attachSource(error, { name: "repl", text: () => this.lines.join("\n") });
    writeStderr(reportError(error, terminalOf(process.stderr)).text);
  }
}
