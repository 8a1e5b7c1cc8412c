/** Checks of what a caller passes as an option, since JavaScript has no types to stop a mistake. */

import { OptionError } from "../jit/support/option-error.ts";
import { oneOf } from "./choices.ts";

const typeTests = {
  "a string": (value) => typeof value === "string",
  "a number": (value) => typeof value === "number",
  "a boolean": (value) => typeof value === "boolean",
  "a function": (value) => typeof value === "function",
  "an array": (value) => Array.isArray(value),
  "an array of strings": (value) => Array.isArray(value) && value.every((item) => typeof item === "string"),
  "an object": (value) => typeof value === "object" && value !== null && !Array.isArray(value),
} satisfies Record<string, (value: unknown) => boolean>;

export type TypeName = keyof typeof typeTests;

/** With its type, so that `"4"` is not mistaken for 4. */
export function describeValue(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (typeof value === "function") return "a function";
  if (Array.isArray(value)) {
    const odd = value.findIndex((item) => typeof item !== "string");
    return odd < 0 || Array.isArray(value[odd]) ? "an array" : `an array with ${describeValue(value[odd])}`;
  }
  if (typeof value === "object") return "an object";
  return `the ${typeof value} ${typeof value === "string" ? JSON.stringify(value) : String(value)}`;
}

export function requireType(name: string, value: unknown, ...types: TypeName[]): void {
  if (types.some((type) => typeTests[type](value))) return;
  throw new OptionError(`${name} must be ${types.join(" or ")}, not ${describeValue(value)}`);
}

/** Refuses an unknown option, and a value of a type that `types` does not list for it. */
export function checkOptionTypes<Options extends object>(
  options: Options,
  types: { readonly [Name in keyof Options]-?: readonly TypeName[] },
): void {
  requireType("the options", options, "an object");
  const toOptionName = oneOf("option", Object.keys(types) as (keyof Options & string)[]);
  for (const name of Object.keys(options).map(toOptionName)) {
    if (options[name] !== undefined) requireType(name, options[name], ...types[name]);
  }
}

/** For the name of a global, a field or a method that the host gives. */
export function checkedName(name: string): string {
  if (typeof name === "string") return name;
  throw new TypeError(`A name must be a string, not ${describeValue(name)}.`);
}

export function listOption<Item>(name: string, value: readonly Item[] = []): readonly Item[] {
  requireType(name, value, "an array");
  return value;
}

export function limitOption(name: string, value: number | undefined): number | undefined {
  if (value === undefined || (typeof value === "number" && value > 0)) return value;
  throw new OptionError(`${name} must be a number above 0, not ${describeValue(value)}`);
}
