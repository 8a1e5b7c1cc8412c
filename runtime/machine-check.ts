/** Checks a machine that an embedder passes as an object. One from `parseMachine` or `machineNamed` always passes. */

import { ops } from "../jit/ir/ops.ts";
import { findMachineFlaw, MIN_REGISTERS } from "../jit/machine/build.ts";
import type { Machine } from "../jit/machine/machine.ts";
import { machineNamed } from "../jit/machine/machines.ts";
import { OptionError } from "../jit/support/option-error.ts";
import { requireType } from "./option-checks.ts";

const MAX_REGISTERS = 32;

export function checkedMachine(machine: Machine): Machine {
  try {
    requireFields(machine);
    return machine;
  } catch (error) {
    if (!(error instanceof OptionError)) throw error;
    throw new OptionError(`${error.message}; parseMachine in spillway/regalloc makes a machine from its JSON text`);
  }
}

function requireFields(machine: Machine): void {
  const { name, classes, classOf, costs, rules, immediateBits } = machine;
  requireType("machine.name", name, "a string");
  requireType("machine.classes", classes, "an array");
  for (const [index, registerClass] of classes.entries()) {
    const path = `machine.classes[${index}]`;
    requireType(path, registerClass, "an object");
    requireType(`${path}.registers`, registerClass.registers, "an array of strings");
    requireType(`${path}.callerSaved`, registerClass.callerSaved, "a number");
    requireType(`${path}.arguments`, registerClass.arguments, "an array");
    requireType(`${path}.results`, registerClass.results, "an array");
    const count = registerClass.registers.length;
    if (count < MIN_REGISTERS || count > MAX_REGISTERS) {
      throw new OptionError(`${path} must have from ${MIN_REGISTERS} to ${MAX_REGISTERS} registers, not ${count}`);
    }
  }
  requireType("machine.classOf", classOf, "an object");
  for (const type of Object.keys(machineNamed("wasm").classOf)) {
    const index: unknown = Reflect.get(classOf, type);
    if (typeof index !== "number" || classes[index] === undefined) {
      throw new OptionError(`machine.classOf.${type} must be an index into machine.classes`);
    }
  }
  requireType("machine.costs", costs, "an object");
  for (const cost of ["spill", "reload", "move"] as const)
    requireType(`machine.costs.${cost}`, costs[cost], "a number");
  if (immediateBits !== "all") requireType("machine.immediateBits", immediateBits, "a number");
  requireType("machine.rules", rules, "an object");
  for (const [operation, rule] of Object.entries(rules)) {
    if (!Object.hasOwn(ops, operation)) throw new OptionError(`machine.rules.${operation} names no operation`);
    requireType(`machine.rules.${operation}`, rule, "an object");
  }
  const flaw = findMachineFlaw(machine);
  if (flaw !== undefined) throw new OptionError(`machine.rules.${flaw}`);
}
