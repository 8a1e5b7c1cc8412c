/** Splits Lox source into tokens, one at a time. */

import { normalizeLineEnds, typographicQuoteAdvice } from "../text.ts";

const KEYWORDS = [
  ...["and", "class", "else", "false", "for", "fun", "if", "nil"],
  ...["or", "print", "return", "super", "this", "true", "var", "while"],
] as const;
const PUNCTUATION = [
  ...["(", ")", "{", "}", "[", "]", ",", ".", ";"],
  ...["+", "-", "*", "/", "%", "!", "!=", "=", "==", "<", "<=", ">", ">="],
] as const;

type Literal = "identifier" | "string" | "number";
export type TokenKind = (typeof KEYWORDS)[number] | (typeof PUNCTUATION)[number] | Literal | "error" | "end";

export interface Token {
  readonly kind: TokenKind;
  /** The token as written, or the message of an error. */
  readonly text: string;
  /** The line on which it ends, which is the one that clox reports. Only strings span lines. */
  readonly line: number;
  readonly startLine: number;
  /** Of its start, from 1, in UTF-16 code units. */
  readonly column: number;
}

/** Gives the kinds as literals, which V8 compares by address, unlike a slice of the source. */
const kindsByText: ReadonlyMap<string, TokenKind> = new Map(
  [...KEYWORDS, ...PUNCTUATION].map((kind) => [kind, kind] as const),
);

const [TAB, NEWLINE, SPACE, SLASH, LAST_DIGIT] = Array.from("\t\n /9", (character) => character.charCodeAt(0));

/** A word, a number or punctuation. In a cold process a pattern runs as machine code, and a loop does not. */
const PLAIN_TOKEN = /[A-Za-z_]\w*|\d+(?:\.\d+)?|[!=<>]=?|[(){}[\],.;+\-*%]|\/(?!\*)/y;

export class Scanner {
  private readonly source: string;
  private position = 0;
  private line: number;
  private lineStart = 0;
  private peeked: Token | undefined = undefined;

  constructor(source: string, firstLine = 1) {
    this.line = firstLine;
    this.source = normalizeLineEnds(source.replace(/^\ufeff/, "")).replace(/^#!/, "//");
  }

  next(): Token {
    const token = this.peeked ?? this.scan();
    this.peeked = undefined;
    return token;
  }

  peek(): Token {
    this.peeked ??= this.scan();
    return this.peeked;
  }

  private scan(): Token {
    const { source } = this;
    const start = this.skipBlanks();
    const startLine = this.line;
    const column = start - this.lineStart + 1;
    PLAIN_TOKEN.lastIndex = start;
    if (PLAIN_TOKEN.test(source)) {
      this.position = PLAIN_TOKEN.lastIndex;
      const text = source.slice(start, this.position);
      const kind = kindsByText.get(text) ?? (text.charCodeAt(0) <= LAST_DIGIT ? "number" : "identifier");
      return { kind, text, line: startLine, startLine, column };
    }
    const kind = this.skipOtherToken(start);
    const text = source.slice(start, this.position);
    return { kind, text: kind === "error" ? describeError(text, startLine) : text, line: this.line, startLine, column };
  }

  /** For a string, an error or the end. */
  private skipOtherToken(start: number): TokenKind {
    const { source } = this;
    if (start === source.length) return "end";
    const quote = source[start] === '"' ? source.indexOf('"', start + 1) : -1;
    // `skipBlanks` has passed every comment that ends.
    const isUnterminated = quote < 0 && (source[start] === '"' || source[start] === "/");
    if (isUnterminated) this.skipTo(source.length);
    else this.skipTo(quote >= 0 ? quote + 1 : start + ((source.codePointAt(start) ?? 0) > 0xffff ? 2 : 1));
    return quote >= 0 ? "string" : "error";
  }

  /** Gives the position of the next token. */
  private skipBlanks(): number {
    const { source } = this;
    while (this.position < source.length) {
      const code = source.charCodeAt(this.position);
      if (code === SPACE || code === TAB) {
        this.position++;
      } else if (code === NEWLINE) {
        this.line++;
        this.lineStart = ++this.position;
      } else if (code !== SLASH || !this.skipComment()) {
        break;
      }
    }
    return this.position;
  }

  private skipComment(): boolean {
    const { source, position } = this;
    if (source[position + 1] === "/") {
      const end = source.indexOf("\n", position);
      this.position = end < 0 ? source.length : end;
      return true;
    }
    const end = source[position + 1] === "*" ? source.indexOf("*/", position + 2) : -1;
    if (end >= 0) this.skipTo(end + 2);
    return end >= 0;
  }

  /** Counts the lines on the way. */
  private skipTo(end: number): void {
    while (this.position < end) {
      if (this.source.charCodeAt(this.position++) !== NEWLINE) continue;
      this.line++;
      this.lineStart = this.position;
    }
  }
}

/** clox's two messages and one for comments, with the cause added where it is hard to see on the screen. */
function describeError(text: string, startLine: number): string {
  if (text.startsWith("/*")) return `Unterminated comment, which starts on line ${startLine}.`;
  if (text.startsWith('"')) {
    const advice = typographicQuoteAdvice(/^.*?([“”])/.exec(text)?.[1] ?? "");
    return advice === undefined ? "Unterminated string." : `Unterminated string: ${advice}`;
  }
  const advice = typographicQuoteAdvice(text);
  if (advice !== undefined) return `Unexpected character: ${advice}`;
  if (text === "\u00a0") return "Unexpected character: a no-break space (U+00A0); write a plain space.";
  if (text === "\u001b")
    return "Unexpected character: the escape (U+001B) of a terminal's color code; remove the code.";
  return "Unexpected character.";
}
