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

function describeFault(text: string, { message }: SyntaxError): string {
  const lineAt = (offset: number): string => `line ${text.slice(0, offset).split("\n").length}`;
  for (const { 1: stray, index } of text.matchAll(STRAY)) {
    if (stray !== undefined) return `${lineAt(index)}: ${describeStray(stray)}`;
  }
  const [, cause, offset] = /^(.*?)(?: in JSON)? at position (\d+)/.exec(message) ?? [];
  return offset === undefined ? message.replace(/\s+/g, " ") : `${lineAt(Number(offset))}: ${cause}`;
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
