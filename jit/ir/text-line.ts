/** One line of IR text as a stream of tokens. */

import { readInteger } from "./literals.ts";
import { VALUE_TYPES, type ValueType } from "./types.ts";

export class IrSyntaxError extends Error {
  override readonly name = "IrSyntaxError";

  constructor(
    /** Counts from 1. */
    readonly line: number,
    /** The message without its line. */
    readonly reason: string,
  ) {
    super(`line ${line}: ${reason}`);
  }
}

/** A comment, an arrow, a string (perhaps unclosed), a word or number, or any other character. */
const TOKEN = /;.*|->|"[^"\\]*(?:\\.[^"\\]*)*"?|[\w$.+-][\w$.+-]*(?<!-(?=>))|\S/gs;
const NAME = /^[A-Za-z_$][\w$.]*$/;

export function isName(token: string): boolean {
  return NAME.test(token);
}

export class TextLine {
  private readonly tokens: string[];
  private position = 0;

  constructor(
    readonly number: number,
    text: string,
  ) {
    this.tokens = (text.match(TOKEN) ?? []).filter((token) => !token.startsWith(";"));
  }

  get atEnd(): boolean {
    return this.position >= this.tokens.length;
  }

  /** Empty past the end of the line. */
  peek(ahead = 0): string {
    return this.tokens[this.position + ahead] ?? "";
  }

  next(): string {
    return this.tokens[this.position++] ?? "";
  }

  fail(reason: string): never {
    throw new IrSyntaxError(this.number, reason);
  }

  expected(what: string): never {
    return this.fail(`expected ${what}, found ${this.atEnd ? "the end of the line" : `'${this.peek().slice(0, 40)}'`}`);
  }

  accept(token: string): boolean {
    if (this.peek() !== token) return false;
    this.position++;
    return true;
  }

  expect(token: string): void {
    if (!this.accept(token)) this.expected(`'${token}'`);
  }

  expectEnd(): void {
    if (!this.atEnd) this.expected("the end of the line");
  }

  /** Consumes `key=` if that comes next. */
  acceptKey(key: string): boolean {
    if (this.peek() !== key || this.peek(1) !== "=") return false;
    this.position += 2;
    return true;
  }

  name(what: string): string {
    return isName(this.peek()) ? this.next() : this.expected(what);
  }

  /** Gives the signed reading of its 32 bits. */
  integer(): number {
    const bits = readInteger(this.peek(), 32) ?? this.expected("a 32-bit integer");
    this.position++;
    return bits[0];
  }

  type(): ValueType {
    return VALUE_TYPES.find((type) => this.accept(type)) ?? this.expected("a type");
  }

  /** One or more items with commas between. */
  list<Item>(item: () => Item): Item[] {
    const items = [item()];
    while (this.accept(",")) items.push(item());
    return items;
  }

  /** Any number of items between brackets. */
  enclosedList<Item>(open: string, close: string, item: () => Item): Item[] {
    this.expect(open);
    const items = this.peek() === close ? [] : this.list(item);
    this.expect(close);
    return items;
  }
}
