/**
 * The parser's view of the tokens, and its record of errors. Recovery is the panic mode of clox (Nystrom, Crafting
 * Interpreters, sections 17.2 and 21.1): after an error the parser carries on, and reports nothing more until it has
 * reached the end of a statement.
 */

import { CompileError, compileError, type Diagnostic, tooManyErrors } from "../errors.ts";
import { MAX_DIAGNOSTICS, MAX_NESTING, MAX_TOKENS } from "../limits.ts";
import { Scanner, type Token, type TokenKind } from "./scanner.ts";

const STATEMENT_STARTS: readonly TokenKind[] = ["class", "fun", "var", "for", "if", "while", "print", "return"];

export class TokenStream {
  previous: Token;
  current: Token = { kind: "end", text: "", line: 1, startLine: 1, column: 1 };
  private readonly scanner: Scanner;
  private readonly diagnostics: Diagnostic[] = [];
  private panicking = false;
  private nesting = 0;
  private tokenCount = 0;

  constructor(source: string, firstLine: number) {
    this.scanner = new Scanner(source, firstLine);
    this.previous = this.advance();
  }

  /** Consumes the current token and returns it. */
  advance(): Token {
    if (this.tokenCount++ > MAX_TOKENS + 1) {
      throw compileError(`The program is too large: the limit is ${MAX_TOKENS} tokens.`, this.current.line);
    }
    this.previous = this.current;
    this.current = this.scanner.next();
    while (this.current.kind === "error") {
      this.error(this.current.text, this.current);
      this.current = this.scanner.next();
    }
    return this.previous;
  }

  at(kind: TokenKind): boolean {
    return this.current.kind === kind;
  }

  followedBy(kind: TokenKind): boolean {
    return this.scanner.peek().kind === kind;
  }

  match(kind: TokenKind): boolean {
    if (this.current.kind !== kind) return false;
    this.advance();
    return true;
  }

  /** When the token is missing, the one before it stands in, as in clox. */
  expect(kind: TokenKind, message: string): Token {
    if (this.current.kind === kind) return this.advance();
    this.error(message, this.current);
    return this.previous;
  }

  error(message: string, token: Token = this.previous): void {
    if (this.panicking) return;
    this.panicking = true;
    const place = token.kind === "end" ? " at end" : token.kind === "error" ? "" : ` at '${token.text}'`;
    const text = `[line ${token.line}] Error${place}: ${message}`;
    this.diagnostics.push({ text, line: token.startLine, column: token.column });
    if (this.diagnostics.length === MAX_DIAGNOSTICS) throw tooManyErrors(this.diagnostics);
  }

  /** After an error, skips to where the next statement seems to begin. */
  recover(): void {
    if (!this.panicking) return;
    this.panicking = false;
    while (!this.at("end") && this.previous.kind !== ";" && !STATEMENT_STARTS.includes(this.current.kind)) {
      this.advance();
    }
  }

  /** Brackets each recursion of the parser, together with `leave`. */
  enter(): void {
    if (++this.nesting <= MAX_NESTING) return;
    this.error(`Can't nest more than ${MAX_NESTING} levels deep.`, this.current);
    this.throwIfFailed();
  }

  leave(): void {
    this.nesting--;
  }

  throwIfFailed(): void {
    if (this.diagnostics.length > 0) throw new CompileError(this.diagnostics);
  }
}
