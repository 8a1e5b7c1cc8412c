/** From a module's section to the values of one compile. */

import type { BytecodeModule } from "../../../vm/bytecode/module.ts";
import type { Method } from "../../../vm/method.ts";
import type { MachineFunction } from "../../backend/allocated.ts";
import type { Origin } from "../../lift/scope.ts";
import type { Machine } from "../../machine/machine.ts";
import type { SpillHints, ValueId } from "../../regalloc/contract.ts";
import type { Budget } from "../../support/budget.ts";
import { nameUnit, nameValues } from "./names.ts";
import { decodeHints, HINT_SECTION, type ModuleHints } from "./section.ts";

export interface HintedUnit {
  readonly method: Method;
  readonly loop: number | undefined;
  /** What `Node.origin` indexes. */
  readonly origins: readonly Origin[];
}

const decoded = new WeakMap<BytecodeModule, ModuleHints | string>();

function hintsOfModule(module: BytecodeModule): ModuleHints | string {
  let hints = decoded.get(module);
  if (hints === undefined) {
    const section = module.sections.find(({ name }) => name === HINT_SECTION);
    hints = section === undefined ? "the program was not built with --annotate" : decodeHints(section.bytes);
    decoded.set(module, hints);
  }
  return hints;
}

export function findStoredHints(fn: MachineFunction, unit: HintedUnit, machine: Machine, budget: Budget): SpillHints {
  const mostRegisters = new Map<ValueId, number>();
  const all = hintsOfModule(unit.method.module);
  if (typeof all === "string") return { mostRegisters, flaw: all };
  const units = all.get(machine.name);
  if (units === undefined) return { mostRegisters, flaw: `there are no hints for the machine ${machine.name}` };
  const stored = units.get(nameUnit(unit.method, unit.loop));
  if (stored === undefined) {
    return { mostRegisters, flaw: "this code has changed since --annotate, or was not compiled in its training run" };
  }
  if (stored.size === 0) return { mostRegisters };
  budget.charge(fn.values.length);
  nameValues(fn, unit.origins).forEach((name, value) => {
    const count = stored.get(name);
    if (count !== undefined) mostRegisters.set(value, count);
  });
  const lost = stored.size - mostRegisters.size;
  return lost > 0 ? { mostRegisters, flaw: `${lost} of ${stored.size} hints match no value` } : { mostRegisters };
}
