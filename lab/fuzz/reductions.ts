/**
 * The ways to make a file smaller. Lines, brackets and stack depths stand in for a grammar: a candidate that does not
 * parse is refused before it costs a run.
 */

import { assemble } from "../../vm/bytecode/assembler.ts";
import { verifyModule } from "../../vm/bytecode/verifier.ts";
import { type Format, isBinary } from "./case.ts";

/** Gives the candidates at one place of a text; undefined past the last place. */
export type Reduction = (text: string, place: number) => string[] | undefined;

export function reductionsFor(format: Format, text: string): readonly Reduction[] {
  if (format === "lox") return loxReductions;
  if (format === "sasm") return assemblyReductions;
  return windows(isBinary(format) ? "" : "\n", text);
}

/** Drops runs of parts, from half of them down to one. */
function windows(separator: string, whole: string): Reduction[] {
  const sizes = [];
  for (let size = whole.split(separator).length >> 1; size > 1; size >>= 1) sizes.push(size);
  return [...sizes, 1].map((size) => (text, place) => {
    const parts = text.split(separator);
    return place * size < parts.length ? [parts.toSpliced(place * size, size).join(separator)] : undefined;
  });
}

/** The index of the bracket that closes the one at `open`, or -1. */
function closerOf(text: string, open: number): number {
  for (let at = open, depth = 0; at < text.length; at++) {
    if ("([{".includes(text[at])) depth++;
    else if (")]}".includes(text[at]) && --depth === 0) return at;
  }
  return -1;
}

/** The parts of a text between its outermost operators and commas. */
function operandsOf(text: string): string[] {
  const parts = [""];
  for (let at = 0; at < text.length; at++) {
    const separator = /^(, | (?:[-+*/%<>=!]+|and|or) )/.exec(text.slice(at, at + 5))?.[0];
    const end = "([".includes(text[at]) ? Math.max(at, closerOf(text, at)) : at + (separator?.length ?? 1) - 1;
    if (separator === undefined) parts[parts.length - 1] += text.slice(at, end + 1);
    else parts.push("");
    at = end;
  }
  return parts;
}

/** Applies `replace` to one match of the pattern. Later matches come first, since uses follow declarations. */
const eachMatch =
  (pattern: RegExp, replace: (match: RegExpExecArray, text: string) => [end: number, by: string[]]): Reduction =>
  (text, place) => {
    const match = [...text.matchAll(pattern)].at(-1 - place);
    if (match === undefined) return undefined;
    const [end, replacements] = replace(match, text);
    return end <= match.index ? [] : replacements.map((it) => text.slice(0, match.index) + it + text.slice(end));
  };

const dropLine = eachMatch(/^.*\n/gm, ({ 0: line, index }) => [index + line.length, [""]]);

const loxReductions: readonly Reduction[] = [
  // A block goes, or its body, or all but its body.
  eachMatch(/^.*\{\n/gm, ({ 0: head, index }, text) => {
    const close = closerOf(text, index + head.length - 2);
    const body = text.slice(index + head.length, close);
    return [close < 0 ? -1 : close + 2, ["", `${head}${/^ */.exec(head)?.[0]}}\n`, body.replace(/^ {2}| +$/gm, "")]];
  }),
  dropLine,
  // A call or a group becomes a constant or one of its operands.
  eachMatch(/(?<![\w.)\]]|\b(?:fun|if|for|while) )[\w.]*[([]/g, ({ 0: head, index }, text) => {
    const close = closerOf(text, index + head.length - 1);
    return [close + 1, ["1", "base", ...operandsOf(text.slice(index + head.length, close))]];
  }),
  eachMatch(/(?: [-+*]|,) [\w.]+/g, ({ 0: term, index }) => [index + term.length, [""]]),
  eachMatch(/\b\d{2,}\b/g, ({ 0: digits, index }) => [
    index + digits.length,
    ["1", "9", "9".repeat(digits.length - 1)],
  ]),
];

/** From the instruction on this line to the end of its function, the line and stack depth of each instruction. */
function depthsFrom(text: string, line: number): { line: number; depth: number }[] {
  try {
    const module = assemble(text);
    const index = module.functions.findIndex(({ code }) => code.some((it) => it.line === line));
    const { stackDepths } = verifyModule(module)[index];
    return module.functions[index].code.flatMap((it, pc) =>
      it.line < line ? [] : { line: it.line, depth: stackDepths[pc] },
    );
  } catch {
    // No instruction stands there, or the fault is in the assembler itself.
    return [];
  }
}

/** Puts `by`, which pushes one value for each line, in the place of a run of instructions that does the same. */
const replaceRun =
  (by: readonly string[]): Reduction =>
  (text, place) => {
    const lines = text.split("\n");
    if (place >= lines.length) return undefined;
    const [first, ...later] = depthsFrom(text, place + 1);
    const dip = later.findIndex(({ depth }) => depth < first.depth);
    const ends = later.slice(0, dip < 0 ? undefined : dip).filter(({ depth }) => depth === first.depth + by.length);
    const tried = ends.filter((_, i) => i < 3 || (i & (i + 1)) === 0).reverse();
    return tried.map(({ line }) => {
      const labels = lines.slice(place, line - 1).filter((it) => it.endsWith(":"));
      return [...lines.slice(0, place), ...by, ...labels, ...lines.slice(line - 1)].join("\n");
    });
  };

const assemblyReductions: readonly Reduction[] = [
  eachMatch(/^(\.function .*\n)(?:[^.\n].*\n)*/gm, ({ 0: whole, 1: head, index }) => [
    index + whole.length,
    ["", `${head}  constant 1\n  return\n`],
  ]),
  replaceRun([]),
  replaceRun(["  constant 1"]),
  dropLine,
];
