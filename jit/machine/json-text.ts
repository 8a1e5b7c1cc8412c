/** Parses JSON, with errors that give the line. The host's own message has an offset at best. */

import { OptionError } from "../support/option-error.ts";
import { JsonField } from "./json-field.ts";

/** Passes over strings and literals, and captures a trailing comma or a character that JSON has no use for. */
const STRAY = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"|true|false|null|(,(?=\s*[\]}])|[^ \t\r\n\d{}[\],:.eE+-])/gu;

function describeStray(stray: string): string {
  if (stray === ",") return "a comma must not follow the last item";
  if (stray === '"') return "a string does not end in its line";
  if (stray === "/" || stray === "#") return "JSON has no comments";
  if (/[\p{Pi}\p{Pf}‚„]/u.test(stray)) return `${stray} is a typographic quote; use straight ones (")`;
  const code = (stray.codePointAt(0) as number).toString(16).toUpperCase().padStart(4, "0");
  return `unexpected ${/[!-~]/.test(stray) ? stray : `character U+${code}`}`;
}

function lineAt(text: string, offset: number): string {
  return `line ${text.slice(0, offset).split("\n").length}`;
}

function describeFault(text: string, { message }: SyntaxError): string {
  for (const { 1: stray, index } of text.matchAll(STRAY)) {
    if (stray !== undefined) return `${lineAt(text, index)}: ${describeStray(stray)}`;
  }
  const [, cause, offset] = /^(.*?)(?: in JSON)? at position (\d+)/.exec(message) ?? [];
  return offset === undefined ? message.replace(/\s+/g, " ") : `${lineAt(text, Number(offset))}: ${cause}`;
}

const STRING = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"/.source;
const STRING_OR_COMMENT = new RegExp(`${STRING}|(//.*|/\\*[^]*?(?:\\*/|$))`, "g");
/** A comma that follows no item is left for the parser to refuse. */
const STRING_OR_TRAILING_COMMA = new RegExp(`${STRING}|[[{]\\s*,|(,)(?=\\s*[\\]}])`, "g");

/** Like `parseJson`, but allows comments and trailing commas. They become spaces, so errors keep their lines. */
export function parseJsonWithComments(text: string, source: string): JsonField {
  const blank = (match: string, extra: string | undefined, offset: number): string => {
    if (extra === undefined) return match;
    if (extra.startsWith("/*") && !extra.endsWith("*/")) {
      throw new OptionError(`${source}: not JSON: ${lineAt(text, offset)}: a comment does not end`);
    }
    return extra.replace(/[^\n]/g, " ");
  };
  return parseJson(text.replace(STRING_OR_COMMENT, blank).replace(STRING_OR_TRAILING_COMMA, blank), source);
}

/** Throws an `OptionError` that starts with `source` and `complaint`. */
export function parseJson(text: string, source: string, complaint = "not JSON"): JsonField {
  const unmarked = text.replace(/^\uFEFF/, "");
  try {
    return new JsonField(JSON.parse(unmarked), source);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    throw new OptionError(`${source}: ${complaint}: ${describeFault(unmarked, error)}`);
  }
}
