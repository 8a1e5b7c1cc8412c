/**
 * The JavaScript that a translated program starts with, and the natives. Names from the Lox program all hold a `$`,
 * so they cannot collide with the names here. nil is `undefined`.
 */

import { DECIMAL_NUMBER } from "../../vm/natives.ts";

export const PRELUDE = String.raw`"use strict";
let output = "";
const flush = () => {
  process.stdout.write(output);
  output = "";
};
const print = (value, end = "\n") => {
  output += show(value) + end;
  if (output.length > 65536) flush();
};
const loxName = (fn) => fn.name.replace(/^bound |\$.*/g, "");
const show = (value, enclosing) => {
  if (typeof value === "string") return value;
  if (typeof value === "number") return Object.is(value, -0) ? "-0" : "" + value;
  if (typeof value === "boolean") return "" + value;
  if (value === undefined) return "nil";
  if (typeof value === "function") {
    if (value.class) return loxName(value.class);
    return /^bound |\$/.test(value.name) ? "<fn " + loxName(value) + ">" : "<native fn>";
  }
  if (!Array.isArray(value)) return loxName(value.constructor) + " instance";
  if (enclosing?.includes(value)) return "[...]";
  const path = [...(enclosing ?? []), value];
  return "[" + value.map((item) => show(item, path)).join(", ") + "]";
};
const truthy = (value) => value !== undefined && value !== false;
const bound = (receiver, value, name) =>
  typeof value === "function" && !Object.hasOwn(receiver, name) ? value.bind(receiver) : value;
const classValue = (type, create) => Object.assign((...args) => create(type, args), { class: type });`;

/** Until some string holds a character outside the Basic Multilingual Plane, code units are code points. */
export function codePointHelpers(hasAstralLiteral: boolean): string {
  return `let astral = ${hasAstralLiteral} || /[\\ud800-\\udfff]/.test(process.argv.join());
const elements = (value) => (astral && typeof value === "string" ? [...value] : value);
const substring = (text, from, to) => (astral ? [...text].slice(from, to).join("") : text.slice(from, to));
const chr = (code) => {
  if (code <= 0xffff) return String.fromCharCode(code);
  astral = true;
  return String.fromCodePoint(code);
};`;
}

export const INPUT_HELPERS = `import { readFileSync } from "node:fs";
let input;
const getc = () => {
  input ??= readFileSync(0, "utf8")[Symbol.iterator]();
  return input.next().value?.codePointAt(0) ?? -1;
};`;

/** Each native as an expression in which `$1`, `$2` and `$3` stand for the arguments, once each and in order. */
export function nativeTemplates(countsCodePoints: boolean): ReadonlyMap<string, string> {
  return new Map([
    ["clock", "(performance.now() / 1000)"],
    ["list", "new Array($1).fill($2)"],
    ["len", countsCodePoints ? "elements($1).length" : "$1.length"],
    ["push", "(void $1.push($2))"],
    ["pop", "$1.pop()"],
    ...["sqrt", "floor", "abs", "sin", "cos", "exp", "log"].map((name) => [name, `Math.${name}($1)`] as const),
    ["pow", "Math.pow($1, $2)"],
    ["bitAnd", "($1 & $2)"],
    ["bitOr", "($1 | $2)"],
    ["bitXor", "($1 ^ $2)"],
    ["shiftLeft", "($1 << $2)"],
    ["shiftRight", "($1 >>> $2)"],
    ["str", "show($1)"],
    ["chr", "chr($1)"],
    ["ord", "$1.codePointAt(0)"],
    ["substring", countsCodePoints ? "substring($1, $2, $3)" : "$1.slice($2, $3)"],
    ["getc", "getc()"],
    ["print_error", '(void process.stderr.write(show($1) + "\\n"))'],
    ["exit", "((status) => (flush(), process.exit(status)))($1)"],
    ["args", "process.argv.slice(2)"],
    ["num", `((text) => (${DECIMAL_NUMBER}.test(text) ? Number(text) : undefined))($1)`],
    ["write", 'print($1, "")'],
  ]);
}

export function nativeArity(template: string): number {
  return template.match(/\$\d/g)?.length ?? 0;
}
