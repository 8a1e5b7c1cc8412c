/** The simulated register machine as a `Target`. docs/machines.md says what it counts. */

import type { AllocatedFunction } from "../../jit/backend/allocated.ts";
import type { Machine } from "../../jit/machine/machine.ts";
import type { Code, MachineStatistics, Target, TargetHost } from "../../jit/target.ts";
import { encodeFunction } from "./encode.ts";
import { Counts } from "./machine-code.ts";
import { LinearMemory } from "./memory.ts";
import { type LoadedRoutine, Program } from "./program.ts";
import { Runner } from "./runner.ts";
import { framesBetween, visitFrames } from "./stack.ts";
import { gatherStatistics } from "./statistics.ts";

/** Code is sized as on a machine with instructions of one width. */
const INSTRUCTION_BYTES = 4;

export interface SimTarget extends Target {
  statistics(): MachineStatistics;
  /** By instruction id, how often each instruction of the installed function has run: what `measureCost` takes. */
  executionsOf(code: Code): Float64Array;
  /** The cycles so far, without the cost of `statistics`. */
  elapsedCycles(): number;
  /** Makes code throw `CycleLimitReached` soon after this many, at the same step in every run. */
  limitCycles(cycles: number): void;
}

function describe({ name, classes }: Machine): string {
  return `${name} with ${classes.map(({ registers }) => registers.length).join(" and ")} registers`;
}

function requireMachine({ fn, machine }: AllocatedFunction, expected: Machine): void {
  if (describe(machine) === describe(expected)) return;
  throw new Error(`${fn.name} was allocated for ${describe(machine)}, not for ${describe(expected)}`);
}

export function createSimTarget(host: TargetHost, machine: Machine): SimTarget {
  const program = new Program();
  const memory = new LinearMemory(host.memory);
  const runner = new Runner(host, program, memory, machine);
  const routines = new WeakMap<Code, LoadedRoutine>();

  function routineOf(code: Code): LoadedRoutine {
    const routine = routines.get(code);
    if (routine === undefined) throw new Error("this code was not installed on this simulated machine");
    return routine;
  }

  return {
    machine,
    needsBackEdgeChecks: false,
    compilesLazily: false,
    declareMethod: (method) => program.link(method, undefined),
    link: (method, code) => program.link(method, code && routineOf(code)),
    install(allocated, options) {
      requireMachine(allocated, machine);
      const routine = program.load(encodeFunction(allocated, program, host.addresses, options));
      const bytes = INSTRUCTION_BYTES * routine.counts.filter((counts) => counts & Counts.instruction).length;
      const code: Code = { bytes, enter: (frame) => runner.enter(routine, frame) };
      routines.set(code, routine);
      return code;
    },
    visitRoots(base, stackTop, visitor) {
      const frames = framesBetween(program, memory, base, stackTop);
      if (frames.length > 0) visitFrames(frames, memory, runner.registersOf(base), visitor);
    },
    sites: (base, stackTop) => framesBetween(program, memory, base, stackTop).map(({ safepoint }) => safepoint.site),
    statistics: () => gatherStatistics(program),
    elapsedCycles: () => program.elapsed,
    limitCycles(cycles) {
      program.cycleLimit = cycles;
    },
    executionsOf(code) {
      const { start, stepOf } = routineOf(code);
      return Float64Array.from(stepOf, (step) => program.executions[start + step]);
    },
  };
}
