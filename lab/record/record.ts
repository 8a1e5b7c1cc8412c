/**
 * Runs a program once on the simulated machine, and keeps each function that the JIT compiled with the number of times
 * that each of its blocks ran. Critical edges are split by then, so these are the counts of the edges too.
 *
 * Nothing here reads the host's time: the budget is `none`, `clock()` counts work, and a long run is cut off by cycles.
 * So a program always gives the same recording.
 */

import { copyGraph } from "../../jit/ir/copy.ts";
import { OptionError } from "../../jit/support/option-error.ts";
import type { CompileResult } from "../../jit/tiering/compiler.ts";
import type { TierName } from "../../runtime/choices.ts";
import { Engine } from "../../runtime/engine.ts";
import type { EngineOptions } from "../../runtime/options.ts";
import { CycleLimitReached } from "../../targets/sim/program.ts";
import { createSimTarget, type SimTarget } from "../../targets/sim/target.ts";
import type { BytecodeModule } from "../../vm/bytecode/module.ts";
import { RuntimeError } from "../../vm/errors.ts";
import type { Vm } from "../../vm/vm.ts";
import { formatCompact } from "../pages/numbers.ts";
import { UniqueNames } from "../unique-names.ts";
import { hottestFirst, type WorkloadFunction } from "../workload.ts";
import { quietStreams } from "./streams.ts";

export interface RecordingOptions {
  /** When a program's methods are compiled: `auto` (the default) or `eager`. */
  readonly tier?: TierName;
  /** A file for programs to read with `getc`. By default they have no input. */
  readonly input?: string;
  /** A program's recording ends after this many simulated cycles; by default 100 million. */
  readonly maxCycles?: number;
}

export interface RecorderSettings
  extends Omit<RecordingOptions, "input">,
    Pick<EngineOptions, "disable" | "observer" | "verify"> {
  /** What the program reads with `getc`. */
  readonly inputText?: string;
  readonly createTarget?: typeof createSimTarget;
}

export interface RecordedFunction extends WorkloadFunction {
  readonly compile: CompileResult;
}

export interface Recording {
  /** In the order of their compiles. Their names are unique. */
  readonly functions: readonly RecordedFunction[];
  /** As the run left it. */
  readonly engine: Engine;
  /** Set if the run was cut off. */
  readonly remarks: readonly string[];
  /** What ended the program, if it failed. */
  readonly error: RuntimeError | undefined;
}

const DEFAULT_MAX_CYCLES = 100_000_000;
/** Of `clock()`, in simulated cycles and interpreted instructions: about the speed of the simulation itself. */
const WORK_PER_SECOND = 50_000_000;

export function record(module: BytecodeModule, settings: RecorderSettings = {}): Recording {
  const { tier, verify, observer, createTarget = createSimTarget, maxCycles = DEFAULT_MAX_CYCLES } = settings;
  if (tier === "interpreter" || tier === "baseline")
    throw new OptionError(`the tier ${tier} optimizes nothing; choose auto or eager`);
  const compiles: CompileResult[] = [];
  const engine = new Engine({
    skipsBaseline: true,
    streams: quietStreams(settings.inputText),
    disable: settings.disable,
    budget: "none",
    tier,
    verify,
    createTarget,
    observer: {
      stage: observer?.stage,
      installed(compile) {
        compiles.push(compile);
        observer?.installed?.(compile);
      },
    },
  });
  const target = engine.jit?.target as SimTarget;
  target.limitCycles(maxCycles);
  countWorkAsTime(engine.vm, target);

  const remarks: string[] = [];
  let error: RuntimeError | undefined;
  try {
    engine.runToExit(module);
  } catch (thrown) {
    if (thrown instanceof RuntimeError) error = thrown;
    else if (thrown instanceof CycleLimitReached)
      remarks.push(`recorded for its first ${formatCompact(maxCycles)} cycles (--max-cycles)`);
    else throw thrown;
  }
  const functions = compiles.map((compile) => withCounts(compile, target.executionsOf(compile.code)));
  return { functions: withUniqueNames(functions), engine, remarks, error };
}

function countWorkAsTime(vm: Vm, target: SimTarget): void {
  const work = (): number => vm.program.methods.reduce((sum, { hotness }) => sum + hotness, target.elapsedCycles());
  vm.defineNative({
    name: "clock",
    arity: 0,
    run: (_, result) => vm.memory.setNumber(result, work() / WORK_PER_SECOND),
  });
}

/** `executions` is by instruction id. */
function withCounts(compile: CompileResult, executions: Float64Array): RecordedFunction {
  const { fn } = compile.allocated;
  const departures = new Map<number, number>();
  const estimates = fn.graph.blocks.map(({ frequency }) => frequency);
  for (const { id: block, instructions } of fn.blocks) {
    fn.graphBlocks[block].frequency = executions[instructions[0].id];
    for (const { id } of instructions.slice(0, -1)) {
      const { node } = fn.instructions[id];
      const departed = executions[id] - executions[id + 1];
      // Only the end of a recording can stop at a constant, whose place differs from machine to machine.
      if (departed > 0 && node?.block !== undefined) departures.set(node.id, departed);
    }
  }
  return { graph: fn.graph, departures, estimates, compile };
}

/** Of the compiles of one name, the one that ran the most keeps it. */
function withUniqueNames(functions: readonly RecordedFunction[]): RecordedFunction[] {
  const names = new UniqueNames();
  const nameOf = new Map(hottestFirst(functions).map((fn) => [fn, names.claim(fn.graph.name)]));
  return functions.map((fn) => ({ ...fn, graph: copyGraph(fn.graph, nameOf.get(fn)) }));
}
