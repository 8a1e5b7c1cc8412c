/** Compares the JIT with the interpreter, and the interpreter with the translation to JavaScript. */

import type { EngineOptions } from "../../../runtime/options.ts";
import type { BytecodeModule } from "../../../vm/bytecode/module.ts";
import { translateLox } from "../../translate/translate.ts";
import type { Failed, Verdict } from "../case.ts";
import { runProgram, runReference } from "./run.ts";

const SHOWN_LINES = 4;
const SHOWN_WIDTH = 160;

/** `source` is the module's Lox, if it has any. */
export function checkProgram(
  module: BytecodeModule,
  options: Omit<EngineOptions, "streams">,
  source?: string,
): Verdict {
  const reference = runReference(module);
  if (reference === undefined) return { status: "skipped", why: "it takes too many steps or too much memory" };
  const { transcript, compiles, baselineCompiles, deopts } = runProgram(module, options);
  if (transcript !== reference.transcript) return difference(reference.transcript, transcript, "the JIT");
  const translated = source !== undefined && reference.isPlain ? runTranslation(source) : undefined;
  if (translated !== undefined && translated !== transcript) return difference(transcript, translated, "JavaScript");
  return { status: "passed", compiles, baselineCompiles, deopts };
}

/** Undefined where the translation does not hold: the program reads its input, or outgrows the host's stack. */
function runTranslation(source: string): string | undefined {
  const code = translateLox(source);
  if (/^import /m.test(code)) return undefined;
  let output = "";
  const write = (text: string): void => {
    output += text;
  };
  try {
    new Function("process", code)({ argv: [], stdout: { write } });
  } catch (error) {
    return error instanceof RangeError ? undefined : `${output}${error}\n`;
  }
  return output;
}

function difference(expected: string, actual: string, other: string): Failed {
  const [wanted, got] = [expected.split("\n"), actual.split("\n")];
  let line = 0;
  while (wanted[line] === got[line]) line++;
  const excerpt = (lines: string[]): string[] =>
    lines.slice(line, line + SHOWN_LINES).map((text) => `  ${text.slice(0, SHOWN_WIDTH)}`);
  const details = [`from line ${line + 1} of the output, the interpreter gives`, ...excerpt(wanted)];
  details.push(`and ${other} gives`, ...excerpt(got));
  return { status: "failed", symptom: `${other} and the interpreter differ`, details: details.join("\n") };
}
