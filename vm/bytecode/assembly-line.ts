/** Reads the words, strings and numbers on one line of assembly. */

import { type CompileError, compileError } from "../errors.ts";
import { typographicQuoteAdvice } from "../text.ts";

const WORD = /^[A-Za-z_][\w.]*$/;
const NUMBER = /^(-?(\d+(\.\d+)?(e[+-]?\d+)?|Infinity)|NaN|0x[\da-fA-F]+)$/;

/** Whether a name can be written without quotes. */
export function isWord(text: string): boolean {
  return WORD.test(text);
}

export class AssemblyLine {
  private position = 0;
  /** Where the token that was last taken starts. */
  private column = 1;

  constructor(
    private readonly text: string,
    readonly number: number,
  ) {}

  /** The next token, or "" at the end of the line or at a comment. */
  peek(): string {
    const { text } = this;
    while (/\s/.test(text.charAt(this.position))) this.position++;
    const start = this.position;
    if (start === text.length || text[start] === ";") return "";
    let end = start + 1;
    if (text[start] === '"') {
      while (end < text.length && text[end] !== '"') end += text[end] === "\\" ? 2 : 1;
      return text.slice(start, end + 1);
    }
    while (end < text.length && !/[\s;"]/.test(text[end]) && !":=".includes(text[end - 1])) end++;
    return text.slice(start, end);
  }

  take(): string {
    const token = this.peek();
    this.column = this.position + 1;
    this.position += token.length;
    return token;
  }

  word(what: string): string {
    const token = this.take();
    if (!isWord(token)) throw this.unexpected(what, token);
    return token;
  }

  name(): string {
    return this.peek().startsWith('"') ? this.string() : this.word("a name");
  }

  constant(): number | string {
    if (this.peek().startsWith('"')) return this.string();
    const token = this.take();
    if (!NUMBER.test(token)) throw this.unexpected("a number or a quoted string", token);
    return Number(token);
  }

  wholeNumber(what: string, prefix = ""): number {
    const token = this.take();
    const digits = token.slice(prefix.length);
    if (!/^\d{1,15}$/.test(digits)) throw this.unexpected(what, token);
    return Number(digits);
  }

  /** Takes the rest of the line as pairs of hexadecimal digits. */
  bytes(): Uint8Array {
    const digits = this.take();
    if (digits.length % 2 === 1 || /[^\da-f]/i.test(digits)) throw this.unexpected("pairs of hex digits", digits);
    return new Uint8Array(digits.length / 2).map((_, at) => Number.parseInt(digits.slice(2 * at, 2 * at + 2), 16));
  }

  end(): void {
    const token = this.take();
    if (token !== "") throw this.unexpected("the end of the line", token);
  }

  error(message: string): CompileError {
    return compileError(message, this.number, this.column);
  }

  unexpected(what: string, token: string): CompileError {
    const found = token === "" ? "the end of the line" : `'${token.length > 40 ? `${token.slice(0, 40)}...` : token}'`;
    return this.error(typographicQuoteAdvice(token.charAt(0)) ?? `Expected ${what}, but found ${found}.`);
  }

  private string(): string {
    const token = this.take();
    try {
      return JSON.parse(token.replaceAll("\t", "\\t"));
    } catch {
      const advice = typographicQuoteAdvice(token.slice(-1)) ?? "it must end on its line and use JSON's escapes.";
      throw this.error(`Malformed string: ${advice}`);
    }
  }
}
