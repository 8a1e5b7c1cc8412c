/** Reads untrusted JSON, with errors that give the path to the fault. */

import { OptionError } from "../support/option-error.ts";

const EXCERPT_WIDTH = 40;

export class JsonField {
  constructor(
    readonly value: unknown,
    private readonly source: string,
    private readonly path = "",
  ) {}

  get isPresent(): boolean {
    return this.value !== undefined && this.value !== null;
  }

  fail(problem: string, choice?: { given: string; known: readonly string[] }): never {
    throw new OptionError(`${this.source}: ${this.path === "" ? "" : `${this.path}: `}${problem}`, choice);
  }

  expected(what: string): never {
    if (this.value === undefined) this.fail(`missing; expected ${what}`);
    // A value may nest too deeply to be written whole, and each part takes a character at least.
    let parts = 0;
    const text = JSON.stringify(this.value, (_, part: unknown) => (++parts > EXCERPT_WIDTH ? null : part));
    const excerpt = text.length > EXCERPT_WIDTH ? `${text.slice(0, EXCERPT_WIDTH - 3)}...` : text;
    this.fail(`expected ${what}, but found ${excerpt}`);
  }

  private record(): Record<string, unknown> {
    if (typeof this.value !== "object" || this.value === null || Array.isArray(this.value)) this.expected("an object");
    return this.value as Record<string, unknown>;
  }

  keys(): string[] {
    return Object.keys(this.record());
  }

  /** A misspelled key would otherwise be ignored in silence. */
  withKeys(known: readonly string[]): this {
    const given = this.keys().find((key) => !known.includes(key));
    if (given !== undefined) this.fail(`unknown key "${given}"`, { given, known });
    return this;
  }

  get(key: string): JsonField {
    return new JsonField(this.record()[key], this.source, this.path === "" ? key : `${this.path}.${key}`);
  }

  items(): JsonField[] {
    if (!Array.isArray(this.value)) this.expected("an array");
    return this.value.map((item, index) => new JsonField(item, this.source, `${this.path}[${index}]`));
  }

  optionalItems(): JsonField[] {
    return this.isPresent ? this.items() : [];
  }

  name(): string {
    return typeof this.value === "string" && this.value !== "" ? this.value : this.expected("a name");
  }

  oneOf<Name extends string>(what: string, known: readonly Name[]): Name {
    const given = this.name();
    return known.find((name) => name === given) ?? this.fail(`"${given}" is not ${what}`, { given, known });
  }

  integer(least: number, most: number): number {
    const { value } = this;
    if (typeof value === "number" && Number.isInteger(value) && value >= least && value <= most) return value;
    return this.expected(`a whole number from ${least} to ${most}`);
  }

  weight(): number {
    const { value } = this;
    return typeof value === "number" && value >= 0 && value < Infinity ? value : this.expected("a number from 0 up");
  }

  flag(): boolean {
    return this.isPresent && (typeof this.value === "boolean" ? this.value : this.expected("true or false"));
  }
}
