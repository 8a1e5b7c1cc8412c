/** The part of a comparison that runs whole workloads: for their profiles, and for `measure`. */

import type { Machine } from "../../jit/machine/machine.ts";
import { OptionError } from "../../jit/support/option-error.ts";
import { system } from "../../targets/native/system.ts";
import { nativeMachine } from "../../targets/native/x64/machine.ts";
import { groupBy } from "../aggregate.ts";
import { type CompareOptions, timeoutSecondsFor } from "../compare/options.ts";
import { partOf, type Reporter } from "../compare/progress.ts";
import { type Failure, failedRow, type MeasuredRow, type Row } from "../compare/results.ts";
import { labelOf } from "../compare/summary.ts";
import type { TrialPlan } from "../compare/trial.ts";
import { readDeclarations } from "../native/compile.ts";
import { readProgramInput } from "../record/streams.ts";
import { scriptArguments } from "../scripts.ts";
import { type GuestModule, readModule } from "../wasm/module.ts";
import { countsFor, type Profile } from "../wasm/profile-file.ts";
import { guestWorkload, type Workload } from "../workload.ts";
import { Application, Scratch } from "./application.ts";
import type { Build, Runnable, RunSettings } from "./build.ts";
import { medianInterval } from "./interval.ts";
import { runnableModule } from "./module.ts";
import { runnableProgram } from "./program.ts";
import { failureOf, RunFailure, takeTurns } from "./turns.ts";

/** The fewest runs whose 95% interval leaves out the fastest and the slowest. */
const DEFAULT_ROUNDS = 9;

/** Throws an `OptionError` if machine code cannot run here. */
export function measuredMachine({ machines = [] }: CompareOptions): Machine {
  const other = machines.find((name) => name !== "x86-64");
  if (other !== undefined)
    throw new OptionError(`only code for x86-64 can be timed on the processor, and not for ${other}`);
  system();
  return nativeMachine();
}

export class MeasuringSession {
  private readonly scratch = new Scratch();
  private readonly runnables = new Map<Workload, Runnable>();
  private commandProfile: Profile | undefined;

  constructor(private readonly options: CompareOptions) {}

  /** Gives modules the profile of their application. With `measure`, also runs each workload on its reference engine. */
  prepare(workloads: readonly Workload[]): Workload[] {
    const { command, measure, onProgress, onWarning } = this.options;
    if (command !== undefined && workloads.every(({ guest }) => guest === undefined)) {
      throw new OptionError("a command exercises a WebAssembly module, so a .wasm file must be named too");
    }
    return workloads.map((given) => {
      onProgress?.({ done: 0, doing: `running ${given.name}` });
      const application = given.guest && this.applicationOf(given, given.guest.module);
      const workload = application ? this.profiled(given, application) : given;
      if (!measure) return workload;
      const runnable = this.runnableOf(workload, application);
      if (runnable.reference.caveat !== undefined) onWarning?.(`${workload.name}: ${runnable.reference.caveat}`);
      this.runnables.set(workload, runnable);
      return workload;
    });
  }

  /** Replaces each row with one that has run times. A row whose code gives the wrong output fails. */
  async addRunTimes(rows: Map<TrialPlan, Row>, report: Reporter): Promise<void> {
    const groups = groupBy([...rows], ([, row]) => [row.workload, row.registers]);
    for (const [index, group] of groups.entries()) {
      await this.measureGroup(group, rows, partOf(report, index / groups.length, 1 / groups.length));
    }
  }

  close(): void {
    this.scratch.remove();
  }

  private settingsFor(workload: Workload): RunSettings {
    return { input: readProgramInput(this.options.input), timeoutMs: 1000 * timeoutSecondsFor(workload, this.options) };
  }

  private applicationOf(workload: Workload, module: GuestModule): Application {
    const { command, measure, args = [] } = this.options;
    // These refuse by name what machine code cannot do, before any long work.
    const exports = measure ? readDeclarations(readModule(module.bytes, module.file)).exports : [];
    const settings = { ...this.settingsFor(workload), scratch: this.scratch };
    if (command !== undefined) return new Application(`the command "${command}"`, command, settings);
    if (!exports.some(({ name }) => name === "_start")) {
      throw new OptionError(`${module.file} is no WASI command, so name the application that uses it with --command`);
    }
    const words = [...scriptArguments("wasi-command"), this.scratch.write(module.bytes), module.file, ...args];
    return new Application(module.file, words, settings);
  }

  private profiled(workload: Workload, application: Application): Workload {
    if (workload.guest === undefined || workload.guest.counts !== undefined) return workload;
    const { module } = workload.guest;
    const profile = this.commandProfile ?? application.profile();
    if (this.options.command !== undefined) this.commandProfile = profile;
    const counts = countsFor(profile, module);
    if (counts === undefined) throw new OptionError(`${application.name} never instantiates ${module.file} in Node.js`);
    return { ...guestWorkload(module, counts), name: workload.name };
  }

  private runnableOf(workload: Workload, application: Application | undefined): Runnable {
    const { name, module, timedModule = module, guest, tier } = workload;
    if (guest !== undefined && application !== undefined) {
      const counts = this.options.frequencies === "estimated" ? undefined : guest.counts;
      return runnableModule(guest.module, counts, application);
    }
    if (timedModule === undefined) throw new OptionError(`${name} cannot be run, so its run time cannot be measured`);
    try {
      return runnableProgram(timedModule, { ...this.settingsFor(workload), tier });
    } catch (error) {
      throw error instanceof RunFailure ? new OptionError(`${name}: ${error.message}`) : error;
    }
  }

  /** The rows of one workload and register count. */
  private async measureGroup(group: [TrialPlan, Row][], rows: Map<TrialPlan, Row>, report: Reporter): Promise<void> {
    const builds: (Build & { plan: TrialPlan; row: MeasuredRow; label: string })[] = [];
    for (const [plan, row] of group) {
      const runnable = this.runnables.get(plan.workload);
      if (!row.verified || runnable === undefined) continue;
      const label = `${row.workload} with ${labelOf(row)}, ${row.registers} registers`;
      report(0, `compiling ${label}`);
      try {
        const settings = { ...plan.entry, passes: plan.passes, registers: row.registers };
        builds.push({ ...runnable.build(settings), plan, row, label });
      } catch (error) {
        rows.set(plan, failedRow(row, failureOf(error)));
      }
    }
    const rounds = this.options.repeats ?? DEFAULT_ROUNDS;
    const outcomes = await takeTurns(builds, { rounds, warmUpRounds: 1 }, report);
    // All rows share the rest of the compile. Its least time is the one without a cold start, passes or the checker.
    const otherMs = Math.min(...builds.map((build) => build.otherCompileMs()));
    for (const [index, { plan, row }] of builds.entries()) rows.set(plan, withRunTime(row, outcomes[index], otherMs));
  }
}

function withRunTime(row: MeasuredRow, outcome: number[] | Failure, otherCompileMs: number): Row {
  if (!Array.isArray(outcome)) return failedRow(row, outcome);
  const { value, low, high } = medianInterval(outcome);
  const compileMs = row.allocateMs + otherCompileMs;
  return {
    ...row,
    runMs: value,
    runMsLow: low,
    runMsHigh: high,
    compileMs,
    compileMsLow: row.allocateMsMin + otherCompileMs,
    compileMsHigh: row.allocateMsMax + otherCompileMs,
    totalMs: compileMs + value,
    runs: outcome.length,
  };
}
