/**
 * The offline stage of `split`. The JIT's code depends on a profile, so the program is run once, unseen, and the spill
 * problem is solved on each machine for what the JIT made of it.
 */

import { selectInstructions } from "../jit/backend/select/select.ts";
import type { Machine } from "../jit/machine/machine.ts";
import { machineNamed } from "../jit/machine/machines.ts";
import { createContext } from "../jit/regalloc/allocators/allocation-context.ts";
import { findPortableHints } from "../jit/regalloc/allocators/split/hints.ts";
import { findRanges } from "../jit/regalloc/allocators/split/ranges.ts";
import { DEFAULT_LIMITS, split } from "../jit/regalloc/allocators/split/split.ts";
import { computeLiveness } from "../jit/regalloc/analysis/liveness.ts";
import { Budget } from "../jit/support/budget.ts";
import { loadSolver } from "../jit/support/solver.ts";
import type { CompileResult } from "../jit/tiering/compiler.ts";
import { type Name, nameUnit, nameValues } from "../jit/tiering/hints/names.ts";
import { encodeHints, HINT_SECTION, type UnitHints } from "../jit/tiering/hints/section.ts";
import { Engine } from "../runtime/engine.ts";
import type { BytecodeModule } from "../vm/bytecode/module.ts";
import { RuntimeError } from "../vm/errors.ts";
import { quietStreams } from "./record/streams.ts";
import { TimedOut, withWatchdog } from "./watchdog.ts";

export interface AnnotateOptions {
  /** By default those of the two targets. */
  readonly machines?: readonly Machine[];
  /** What `getc` reads in the training run; by default nothing. */
  readonly input?: string;
  /** Of the training run, in milliseconds. */
  readonly timeLimit?: number;
  readonly onWarning?: (message: string) => void;
}

const DEFAULT_MACHINES = ["wasm", "x86-64"];
const DEFAULT_TIME_LIMIT = 5000;

/** Gives the module with new hints in place of any that it had. */
export async function annotate(module: BytecodeModule, options: AnnotateOptions = {}): Promise<BytecodeModule> {
  const { machines = DEFAULT_MACHINES.map(machineNamed) } = options;
  const units = [...train(module, options)];
  await loadSolver();
  const hintsOn = (machine: Machine): Map<Name, UnitHints> =>
    new Map(units.map(([name, unit]) => [name, solveUnit(unit, machine, options)]));
  const bytes = encodeHints(new Map(machines.map((machine) => [machine.name, hintsOn(machine)])));
  const others = module.sections.filter(({ name }) => name !== HINT_SECTION);
  return { ...module, sections: [...others, { name: HINT_SECTION, bytes }] };
}

/** The last code of each unit, which is the one that has learned from all deoptimizations. */
function train(module: BytecodeModule, options: AnnotateOptions): Map<Name, CompileResult> {
  const { timeLimit = DEFAULT_TIME_LIMIT, onWarning } = options;
  const units = new Map<Name, CompileResult>();
  const engine = new Engine({
    skipsBaseline: true,
    streams: quietStreams(options.input),
    allocator: { allocator: split, options: { hints: "none" } },
    budget: "none",
    observer: { installed: (unit) => units.set(nameUnit(unit.method, unit.loop), unit) },
  });
  try {
    // The engine's own time limit would put a call in every loop, and so change what must be spilled.
    withWatchdog(timeLimit, () => engine.runToExit(module));
  } catch (error) {
    if (error instanceof TimedOut) onWarning?.(`the hints cover the first ${timeLimit} ms of the training run`);
    else if (error instanceof RuntimeError)
      onWarning?.(`the hints cover the training run up to an error: ${error.report()}`);
    else throw error;
  }
  if (units.size === 0) onWarning?.("nothing became hot in the training run, so there are no hints");
  return units;
}

function solveUnit({ allocated, origins }: CompileResult, machine: Machine, options: AnnotateOptions): UnitHints {
  const budget = new Budget();
  const fn = selectInstructions(allocated.fn.graph, machine, budget);
  const ranges = findRanges(createContext(computeLiveness(fn, budget), machine, budget));
  const { hints, proven } = findPortableHints(ranges, DEFAULT_LIMITS);
  if (!proven) {
    const { terms, nodes } = DEFAULT_LIMITS;
    options.onWarning?.(
      `${machine.name}: past ${terms} terms or ${nodes} nodes, the spills of ${fn.name} are not proven optimal`,
    );
  }
  const names = nameValues(fn, origins);
  return new Map([...hints].map(([value, count]) => [names[value], count]));
}
