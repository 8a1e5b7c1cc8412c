/** Turns the bytes of a text file into a string. Every text format is read through here. */

import { CompileError, compileError } from "./errors.ts";
import { checkFileSize } from "./limits.ts";

type Encoding = "utf-8" | "utf-16le" | "utf-16be";

const SAVE_AS_UTF8 = "Save the file as UTF-8.";

/** Reads UTF-8 or UTF-16, with or without a byte-order mark. Lines of the result end in `\n`. */
export function decodeText(bytes: Uint8Array): string {
  checkFileSize(bytes.length);
  const encoding = detectEncoding(bytes);
  const text = decodeStrictly(bytes, encoding, false);
  if (text === undefined) throw malformed(bytes, encoding);
  return normalizeLineEnds(text);
}

/** For a file that is read beside others, so that an error must name it. A `#!` line becomes an empty one. */
export function decodeFile(bytes: Uint8Array, file: string): string {
  try {
    return decodeText(bytes).replace(/^#!.*/, "");
  } catch (error) {
    if (!(error instanceof CompileError)) throw error;
    throw new CompileError(error.diagnostics.map((it) => ({ ...it, text: `${file}: ${it.text}` })));
  }
}

export function normalizeLineEnds(text: string): string {
  return text.replace(/\r\n?/g, "\n");
}

/** What to tell someone whose editor or word processor has curled their quotes; undefined for other characters. */
export function typographicQuoteAdvice(character: string): string | undefined {
  if (!/^[‘’‚‛“”„‟«»＂]$/.test(character)) return undefined;
  return `${character} is a typographic quote; write strings between straight quotes (").`;
}

/** For a parser that knows nothing of typographic quotes: a remark to follow its error in this line, or nothing. */
export function quoteRemark(line = ""): string {
  const outsideStrings = line.replace(/"[^"]*"/g, "");
  for (const character of outsideStrings) {
    const advice = typographicQuoteAdvice(character);
    if (advice !== undefined) return `\n(${advice})`;
  }
  return "";
}

function detectEncoding(bytes: Uint8Array): Encoding {
  const startsWith = (...prefix: number[]): boolean => prefix.every((byte, index) => bytes[index] === byte);
  const zerosAtStart = bytes.subarray(0, 4).filter((byte) => byte === 0).length;
  if (startsWith(0xff, 0xfe, 0, 0) || startsWith(0, 0, 0xfe, 0xff) || zerosAtStart === 3) {
    throw compileError(`The file is in UTF-32, which is not supported. ${SAVE_AS_UTF8}`);
  }
  if (startsWith(0xff, 0xfe)) return "utf-16le";
  if (startsWith(0xfe, 0xff)) return "utf-16be";
  // Our formats all open with an ASCII character, whose high byte in UTF-16 is zero.
  if (bytes.length >= 2 && (bytes[0] === 0) !== (bytes[1] === 0)) return bytes[0] === 0 ? "utf-16be" : "utf-16le";
  return "utf-8";
}

/** With `isPrefix`, a character that is cut off at the end is left out rather than refused. */
function decodeStrictly(bytes: Uint8Array, encoding: Encoding, isPrefix: boolean): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes, { stream: isPrefix });
  } catch (error) {
    if (error instanceof TypeError) return undefined;
    throw error;
  }
}

/** The decoder does not say where it failed, so bisect for the longest prefix that it accepts. */
function malformed(bytes: Uint8Array, encoding: Encoding): CompileError {
  let goodText = "";
  for (let good = 0, bad = bytes.length + 1; bad - good > 1; ) {
    const middle = (good + bad) >>> 1;
    const text = decodeStrictly(bytes.subarray(0, middle), encoding, true);
    if (text === undefined) bad = middle;
    else [good, goodText] = [middle, text];
  }
  const lines = normalizeLineEnds(goodText).split("\n");
  const column = lines[lines.length - 1].length + 1;
  if (encoding !== "utf-8") {
    return compileError(`The file looks like UTF-16, but is damaged or cut off. ${SAVE_AS_UTF8}`, lines.length, column);
  }
  const markLength = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? 3 : 0;
  const byte = bytes[markLength + new TextEncoder().encode(goodText).length].toString(16).toUpperCase();
  const cause = "the file may be in a legacy code page such as Windows-1252";
  return compileError(`Byte 0x${byte} is not valid UTF-8: ${cause}. ${SAVE_AS_UTF8}`, lines.length, column);
}
