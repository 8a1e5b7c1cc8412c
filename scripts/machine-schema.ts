/** The JSON schema of machine files, for editors. The build writes it to dist/; `parseMachine` checks more than it can. */

import { VALUE_TYPES } from "../jit/ir/types.ts";
import { MAX_INPUT, MAX_LATENCY, MIN_REGISTERS } from "../jit/machine/build.ts";
import {
  type ClassDescription,
  MACHINE_FORMAT,
  type MachineDescription,
  operationsMatching,
  type RuleDescription,
} from "../jit/machine/description.ts";
import { MAX_CLASSES, MAX_REGISTERS_PER_CLASS } from "../jit/machine/location.ts";
import type { MachineCosts } from "../jit/machine/machine.ts";

type Schema = Readonly<Record<string, unknown>>;

/** The type checker asks for an entry for each key of `Described`. Optional keys may also be null. */
function object<Described>(
  fields: Record<keyof Described, [description: string, schema: Schema]>,
  required: readonly (keyof Described)[],
): Schema {
  const properties = Object.entries<[string, Schema]>(fields).map(([key, [description, schema]]) => [
    key,
    { description, ...(required.includes(key as keyof Described) ? schema : { anyOf: [schema, { type: "null" }] }) },
  ]);
  return { type: "object", properties: Object.fromEntries(properties), required, additionalProperties: false };
}

const listOf = (items: Schema): Schema => ({ type: "array", items });
const integer = (minimum: number, maximum: number): Schema => ({ type: "integer", minimum, maximum });
const name = { type: "string", minLength: 1 };
const names = { ...listOf(name), uniqueItems: true };
const flag = { type: "boolean" };
const weight = { type: "number", minimum: 0 };
const input = integer(0, MAX_INPUT);

const registerClass = object<ClassDescription>(
  {
    name: ["The name of the class", name],
    types: ["The types that it holds. Each type is in exactly one class", listOf({ enum: VALUE_TYPES })],
    registers: [
      "The allocatable registers. A limit on their number keeps the first ones",
      { ...names, minItems: MIN_REGISTERS, maxItems: MAX_REGISTERS_PER_CLASS },
    ],
    calleeSaved: ["The registers that a call keeps", names],
    arguments: ["The registers of the first arguments. The others go on the stack", names],
    results: ["The registers of the first results", names],
    byteRegisters: ["The registers whose low byte an instruction can name; by default all", names],
  },
  ["name", "types", "registers"],
);

const rule = object<RuleDescription>(
  {
    operations: ["The IR operations to which the rule applies", listOf({ enum: operationsMatching(/./) })],
    tiedInput: ["The result overwrites this input", input],
    memoryInput: ["This input may be read straight from a slot", input],
    immediateInputs: ["These inputs may be constants that fit in immediateBits", listOf(input)],
    fixedInputs: ["The register of each input, or null", listOf({ anyOf: [name, { type: "null" }] })],
    fixedResult: ["The register of the result", name],
    clobbers: ["The registers that the operation destroys", listOf(name)],
    lateInputs: ["These inputs must survive the clobbers, and may not share the result's register", listOf(input)],
    bitmaskImmediate: ["The immediates are AArch64's repeating bit patterns", flag],
    zeroInputs: ["These inputs may be the constant zero", listOf(input)],
    foldsLoads: ["The memory input may also be a load, or a constant in a literal pool", flag],
    threeAddress: ["When a variant without the tie exists", { enum: ["always", "immediate", "scaling"] }],
    shiftedInput: ["This input may be shifted by a constant", input],
    flagsInput: ["This input is a condition that a comparison or a bitwise and may supply", input],
    indexedAddress: ["The address may add an index", { enum: ["scaled", "bySize"] }],
    byteInput: ["This input must be in one of the byteRegisters", input],
    latency: ["Cycles until the result is ready", integer(1, MAX_LATENCY)],
  },
  ["operations"],
);

const costs = object<MachineCosts>(
  { spill: ["A write to a slot", weight], reload: ["A read of a slot", weight], move: ["Filling a register", weight] },
  ["spill", "reload", "move"],
);

export const machineSchema: Schema = {
  $schema: "http://json-schema.org/draft-07/schema#",
  title: "Spillway machine",
  // Editors that follow VS Code read these two.
  allowComments: true,
  allowTrailingCommas: true,
  ...object<MachineDescription & { $schema: string }>(
    {
      $schema: ["Where an editor finds this schema", { type: "string" }],
      format: ["The version of the file's format", { const: MACHINE_FORMAT }],
      name: ["The name of the machine", name],
      classes: ["The register classes", { ...listOf(registerClass), minItems: 1, maxItems: MAX_CLASSES }],
      costs: ["The weights by which allocations are compared", costs],
      immediateBits: ["The width of a signed integer immediate", { anyOf: [integer(0, 32), { const: "all" }] }],
      clobbersOnlyAtSafepoints: ["Calls during which the collector cannot run destroy nothing", flag],
      freeTruncation: ["A 32-bit operation can read the low half of a 64-bit value", flag],
      operandStack: ["Temporaries and arguments lie on an operand stack", flag],
      rules: ["Constraints on operations. A later rule adds to and overrides an earlier one", listOf(rule)],
    },
    ["format", "name", "classes", "costs", "immediateBits"],
  ),
};
