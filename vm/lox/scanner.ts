/** Splits Lox source into tokens, one at a time. */

import { normalizeLineEnds, typographicQuoteAdvice } from "../text.ts";

const KEYWORDS = [
  ...["and", "class", "else", "false", "for", "fun", "if", "nil"],
  ...["or", "print", "return", "super", "this", "true", "var", "while"],
] as const;
const keywords: ReadonlySet<string> = new Set(KEYWORDS);

type Bracket = "(" | ")" | "{" | "}" | "[" | "]";
type Operator = "+" | "-" | "*" | "/" | "%" | "!" | "!=" | "=" | "==" | "<" | "<=" | ">" | ">=";
type Literal = "identifier" | "string" | "number";
export type TokenKind = Bracket | Operator | Literal | (typeof KEYWORDS)[number] | "," | "." | ";" | "error" | "end";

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

function isDigit(character: string): boolean {
  return character >= "0" && character <= "9";
}

function isLetter(character: string): boolean {
  return (character >= "a" && character <= "z") || (character >= "A" && character <= "Z") || character === "_";
}

export class Scanner {
  private readonly source: string;
  private position = 0;
  private line: number;
  private lineStart = 0;
  private peeked: Token | undefined;

  constructor(source: string, firstLine = 1) {
    this.line = firstLine;
    this.source = normalizeLineEnds(source.replace(/^\ufeff/, ""));
    if (this.source.startsWith("#!")) this.skipRestOfLine();
  }

  next(): Token {
    const token = this.peek();
    this.peeked = undefined;
    return token;
  }

  peek(): Token {
    this.peeked ??= this.scan();
    return this.peeked;
  }

  private scan(): Token {
    this.skipBlanks();
    const start = this.position;
    const startLine = this.line;
    const column = start - this.lineStart + 1;
    const kind = this.skipToken();
    const text = this.source.slice(start, this.position);
    return { kind, text: kind === "error" ? describeError(text, startLine) : text, line: this.line, startLine, column };
  }

  private skipToken(): TokenKind {
    const start = this.position;
    if (start >= this.source.length) return "end";
    const first = this.source[this.position++];
    if (isLetter(first)) {
      while (isLetter(this.character()) || isDigit(this.character())) this.position++;
      const word = this.source.slice(start, this.position);
      return keywords.has(word) ? (word as TokenKind) : "identifier";
    }
    if (isDigit(first)) return this.skipNumber();
    if (first === '"') return this.skipString();
    if (first === "/" && this.character() === "*") {
      // `skipBlanks` has passed every comment that ends.
      this.skipTo(this.source.length);
      return "error";
    }
    if ("(){}[],.;+-*/%".includes(first)) return first as TokenKind;
    if ("!=<>".includes(first)) {
      if (this.character() === "=") this.position++;
      return this.source.slice(start, this.position) as TokenKind;
    }
    if ((this.source.codePointAt(start) ?? 0) > 0xffff) this.position++;
    return "error";
  }

  private skipNumber(): TokenKind {
    while (isDigit(this.character())) this.position++;
    if (this.character() === "." && isDigit(this.character(1))) {
      this.position++;
      while (isDigit(this.character())) this.position++;
    }
    return "number";
  }

  private skipString(): TokenKind {
    while (this.position < this.source.length) {
      const character = this.source[this.position++];
      if (character === '"') return "string";
      if (character === "\n") this.startLine();
    }
    return "error";
  }

  private skipBlanks(): void {
    for (;;) {
      const character = this.character();
      if (character === "/" && this.character(1) === "/") {
        this.skipRestOfLine();
      } else if (character === "/" && this.character(1) === "*") {
        const end = this.source.indexOf("*/", this.position + 2);
        if (end === -1) return;
        this.skipTo(end + 2);
      } else if (character === " " || character === "\t" || character === "\n") {
        this.position++;
        if (character === "\n") this.startLine();
      } else {
        return;
      }
    }
  }

  private skipTo(end: number): void {
    while (this.position < end) if (this.source[this.position++] === "\n") this.startLine();
  }

  private skipRestOfLine(): void {
    const end = this.source.indexOf("\n", this.position);
    this.position = end === -1 ? this.source.length : end;
  }

  private startLine(): void {
    this.line++;
    this.lineStart = this.position;
  }

  private character(ahead = 0): string {
    return this.source.charAt(this.position + ahead);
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
  return "Unexpected character.";
}
