/** Reads `NAME:option=value:...`, the way a user names an allocator and its options. */

import { OptionError } from "../../support/option-error.ts";
import type { Allocator, AllocatorOptions, OptionSpec, OptionValue } from "../contract.ts";

export interface AllocatorSpec {
  readonly name: string;
  /** As they were written. */
  readonly options: Readonly<Record<string, string>>;
}

export function parseAllocatorSpec(text: string): AllocatorSpec {
  // The colon after a drive letter belongs to the path of a module.
  const [name, ...settings] = text.split(/(?<!^[A-Za-z]):|:(?![\\/])/);
  if (name === "") throw new OptionError(`the allocator "${text}" has no name`);
  const options = new Map<string, string>();
  for (const setting of settings) {
    const equals = setting.indexOf("=");
    if (equals < 1) throw new OptionError(`"${setting}" in the allocator "${text}" is not of the form option=value`);
    const option = setting.slice(0, equals);
    if (options.has(option)) throw new OptionError(`the option "${option}" is given twice in "${text}"`);
    options.set(option, setting.slice(equals + 1));
  }
  return { name, options: Object.fromEntries(options) };
}

/** A value for each of the allocator's options: the given one, read as the option's type, or else the default. */
export function resolveOptions(allocator: Allocator, given: AllocatorOptions = {}): AllocatorOptions {
  const specs = allocator.options ?? {};
  const known = Object.keys(specs);
  for (const option of Object.keys(given)) {
    if (known.includes(option)) continue;
    const offer = known.length === 0 ? "it takes none" : `it takes ${known.join(", ")}`;
    throw new OptionError(`${allocator.name} has no option "${option}"; ${offer}`, { given: option, known });
  }
  // Resolved options may be resolved again, and a default need not be a value that a user could give.
  return Object.fromEntries(
    Object.entries(specs).map(([option, spec]) => [
      option,
      Object.hasOwn(given, option) && given[option] !== spec.default
        ? readValue(`${allocator.name}:${option}`, spec, String(given[option]))
        : spec.default,
    ]),
  );
}

function readValue(option: string, spec: OptionSpec, text: string): OptionValue {
  const known = typeof spec.default === "boolean" ? ["true", "false"] : spec.choices;
  if (known !== undefined && !known.includes(text)) {
    throw new OptionError(`${option} must be one of ${known.join(", ")}, not "${text}"`, { given: text, known });
  }
  if (typeof spec.default === "boolean") return text === "true";
  if (typeof spec.default === "string") return text;
  if (text.trim() === "" || Number.isNaN(Number(text)))
    throw new OptionError(`${option} must be a number, not "${text}"`);
  if (spec.least !== undefined && !(Number.isInteger(Number(text)) && Number(text) >= spec.least)) {
    throw new OptionError(`${option} must be a whole number from ${spec.least} up, not "${text}"`);
  }
  return Number(text);
}
