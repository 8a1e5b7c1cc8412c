/** Validates a machine's description, and turns its names into locations and masks. */

import { allOps, type OpName, ops } from "../ir/ops.ts";
import { VALUE_TYPES, type ValueType } from "../ir/types.ts";
import { MACHINE_FORMAT } from "./description.ts";
import type { JsonField } from "./json-field.ts";
import { type Location, MAX_CLASSES, MAX_REGISTERS_PER_CLASS, registerIndex, registerLocation } from "./location.ts";
import type { Machine, OperationRule, RegisterClass } from "./machine.ts";
import { findRuleFlaw } from "./rule-check.ts";

export const MIN_REGISTERS = 3;
export const MAX_LATENCY = 1000;
export const MAX_INPUT = 2;

/** Each field of a rule, and how to read it. */
function ruleReaders(registers: ReadonlyMap<string, Location>) {
  const names = [...registers.keys()];
  const register = (field: JsonField): Location => registers.get(field.oneOf("a register", names)) as Location;
  const input = (field: JsonField): number => field.integer(0, MAX_INPUT);
  return {
    tiedInput: input,
    memoryInput: input,
    fixedInputs: (field) => field.items().map((item) => (item.isPresent ? register(item) : undefined)),
    fixedResult: register,
    lateInputs: (field) => field.items().map(input),
    clobbers: (field) => field.items().map(register),
    immediateInputs: (field) => field.items().map(input),
    bitmaskImmediate: (field) => field.flag(),
    zeroInputs: (field) => field.items().map(input),
    foldsLoads: (field) => field.flag(),
    threeAddress: (field) => field.oneOf("a kind of three-address form", ["always", "immediate", "scaling"]),
    shiftedInput: input,
    flagsInput: input,
    indexedAddress: (field) => field.oneOf("a kind of indexed address", ["scaled", "bySize"]),
    byteInput: input,
    latency: (field) => field.integer(1, MAX_LATENCY),
  } satisfies { [Key in keyof Required<OperationRule>]: (field: JsonField) => OperationRule[Key] };
}

function buildRules(list: JsonField, registers: ReadonlyMap<string, Location>): Machine["rules"] {
  const readers = ruleReaders(registers);
  const opNames = allOps.filter((op) => !op.highLevel).map(({ name }) => name);
  const rules: Partial<Record<OpName, OperationRule>> = {};
  for (const field of list.optionalItems()) {
    field.withKeys(["operations", ...Object.keys(readers)]);
    const given = Object.entries(readers).filter(([key]) => field.get(key).isPresent);
    const rule: OperationRule = Object.fromEntries(given.map(([key, read]) => [key, read(field.get(key))]));
    for (const operation of field.get("operations").items()) {
      const name = operation.oneOf("an operation", opNames);
      rules[name] = { ...rules[name], ...rule };
    }
  }
  return rules;
}

function buildClass(field: JsonField, id: number, allRegisters: Map<string, Location>): RegisterClass {
  const listed = field.get("registers").items();
  if (listed.length < MIN_REGISTERS || listed.length > MAX_REGISTERS_PER_CLASS) {
    field.get("registers").fail(`expected ${MIN_REGISTERS} to ${MAX_REGISTERS_PER_CLASS}, but found ${listed.length}`);
  }
  const registers = listed.map((item, index) => {
    if (allRegisters.has(item.name())) item.fail(`there is already a register "${item.name()}"`);
    allRegisters.set(item.name(), registerLocation(id, index));
    return item.name();
  });
  const subset = (key: string, excluded: readonly Location[]): Location[] => {
    const chosen: Location[] = [];
    for (const item of field.get(key).optionalItems()) {
      const register = registerLocation(id, registers.indexOf(item.oneOf("a register of this class", registers)));
      if (chosen.includes(register)) item.fail(`"${item.name()}" is listed twice`);
      if (excluded.includes(register)) item.fail(`"${item.name()}" is callee-saved, so it cannot carry ${key}`);
      chosen.push(register);
    }
    return chosen;
  };
  const calleeSaved = subset("calleeSaved", []);
  const all = -1 >>> (MAX_REGISTERS_PER_CLASS - registers.length);
  return {
    name: field.get("name").name(),
    registers,
    callerSaved: calleeSaved.reduce((mask, register) => mask & ~(1 << registerIndex(register)), all | 0),
    arguments: subset("arguments", calleeSaved),
    results: subset("results", calleeSaved),
    ...(field.get("byteRegisters").isPresent && { byteRegisters: subset("byteRegisters", []) }),
  };
}

function assignTypes(classes: JsonField): Machine["classOf"] {
  const classOf: Partial<Record<ValueType, number>> = {};
  for (const [id, field] of classes.items().entries()) {
    for (const item of field.get("types").items()) {
      const type = item.oneOf("a type", VALUE_TYPES);
      if (type in classOf) item.fail(`${type} already has a class`);
      classOf[type] = id;
    }
  }
  const missing = VALUE_TYPES.filter((type) => !(type in classOf));
  if (missing.length > 0) classes.fail(`no class holds ${missing.join(", ")}`);
  return classOf as Machine["classOf"];
}

export function buildMachine(root: JsonField): Machine {
  const format = root.get("format");
  if (format.value !== MACHINE_FORMAT) format.expected(`${MACHINE_FORMAT}, the format that this version reads`);
  const flags = ["clobbersOnlyAtSafepoints", "freeTruncation", "operandStack"];
  root.withKeys(["$schema", "format", "name", "classes", "costs", "immediateBits", ...flags, "rules"]);
  const classes = root.get("classes");
  if (classes.items().length > MAX_CLASSES) classes.fail(`there can be at most ${MAX_CLASSES}`);
  const registers = new Map<string, Location>();
  const costs = root.get("costs").withKeys(["spill", "reload", "move"]);
  const immediateBits = root.get("immediateBits");
  const classKeys = ["name", "types", "registers", "calleeSaved", "arguments", "results", "byteRegisters"];
  const machine: Machine = {
    name: root.get("name").name(),
    classes: classes.items().map((field, id) => buildClass(field.withKeys(classKeys), id, registers)),
    classOf: assignTypes(classes),
    costs: {
      spill: costs.get("spill").weight(),
      reload: costs.get("reload").weight(),
      move: costs.get("move").weight(),
    },
    rules: buildRules(root.get("rules"), registers),
    immediateBits: immediateBits.value === "all" ? "all" : immediateBits.integer(0, 32),
    clobbersOnlyAtSafepoints: root.get("clobbersOnlyAtSafepoints").flag(),
    freeTruncation: root.get("freeTruncation").flag(),
    operandStack: root.get("operandStack").flag(),
  };
  const hasConvention = machine.classes.some((it) => it.arguments.length + it.results.length > 0);
  if (machine.operandStack && (hasConvention || machine.immediateBits !== "all")) {
    root.get("operandStack").fail('needs "all" for immediateBits, and no registers for arguments or results');
  }
  const flaw = findMachineFlaw(machine);
  if (flaw !== undefined) root.get("rules").fail(flaw);
  return machine;
}

/** The first rule that cannot be satisfied, and why. */
export function findMachineFlaw(machine: Machine): string | undefined {
  for (const [name, rule] of Object.entries(machine.rules)) {
    const flaw = findRuleFlaw(machine, ops[name as OpName], rule);
    if (flaw !== undefined) return `${name}: ${flaw}`;
  }
  return undefined;
}
