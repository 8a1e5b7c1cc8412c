/** The ways to get a machine: by name, from a user's file, or from another with fewer registers. */

import { OptionError } from "../support/option-error.ts";
import { buildMachine, findMachineFlaw, MIN_REGISTERS } from "./build.ts";
import { builtInMachines } from "./built-in.ts";
import { JsonField } from "./json-field.ts";
import { parseJsonWithComments } from "./json-text.ts";
import { type Location, registerIndex } from "./location.ts";
import type { Machine, RegisterClass } from "./machine.ts";

export const machineNames: readonly string[] = [...builtInMachines.keys()];

/** What others call the built-in machines. By spelling alone, the nearest to amd64 would be arm64. */
const OTHER_NAMES = new Map([
  ["amd64", "x86-64"],
  ["x64", "x86-64"],
  ["i386", "x86-32"],
  ["i686", "x86-32"],
  ["ia32", "x86-32"],
]);

const built = new Map<string, Machine>();

/** A built-in machine: `x86-64`, `x86-32`, `arm64` or `wasm`. */
export function machineNamed(name: string): Machine {
  const describe = builtInMachines.get(name);
  if (describe === undefined) {
    const choice = { given: OTHER_NAMES.get(name.toLowerCase()) ?? name, known: machineNames };
    throw new OptionError(`unknown machine "${name}"; the built-in ones are ${machineNames.join(", ")}`, choice);
  }
  const machine = built.get(name) ?? buildMachine(new JsonField(describe(), name));
  built.set(name, machine);
  return machine;
}

/** Throws an `OptionError` that starts with `source`, such as the file's name, and the path to the fault. */
export function parseMachine(jsonText: string, source = "machine description"): Machine {
  return buildMachine(parseJsonWithComments(jsonText, source));
}

function limitClass(registerClass: RegisterClass, count: number): RegisterClass {
  if (count >= registerClass.registers.length) return registerClass;
  const isKept = (register: Location): boolean => registerIndex(register) < count;
  return {
    name: registerClass.name,
    registers: registerClass.registers.slice(0, count),
    callerSaved: registerClass.callerSaved & ~(-1 << count),
    arguments: registerClass.arguments.filter(isKept),
    results: registerClass.results.filter(isKept),
    ...(registerClass.byteRegisters && { byteRegisters: registerClass.byteRegisters.filter(isKept) }),
  };
}

/** Keeps the first `count` registers of each class, or all of a smaller class. The convention uses what is left. */
export function limitRegisters(machine: Machine, count: number): Machine {
  if (typeof count !== "number")
    throw new OptionError(`the number of registers must be a number, not a ${typeof count}`);
  if (!(count >= MIN_REGISTERS) || Math.floor(count) !== count) {
    throw new OptionError(`the number of registers must be a whole number from ${MIN_REGISTERS} up, not ${count}`);
  }
  if (machine.classes.every(({ registers }) => registers.length <= count)) return machine;
  const limited = { ...machine, classes: machine.classes.map((registerClass) => limitClass(registerClass, count)) };
  const flaw = findMachineFlaw(limited);
  if (flaw !== undefined) throw new OptionError(`${machine.name} cannot do with ${count} registers: ${flaw}`);
  return limited;
}
