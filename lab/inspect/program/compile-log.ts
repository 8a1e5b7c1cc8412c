/** Keeps what the compiler throws away: the IR after each step, and how the code was installed. */

import type { CompileObserver, CompileResult } from "../../../jit/tiering/compiler.ts";
import { createSimTarget } from "../../../targets/sim/target.ts";
import type { ModuleOptions } from "../../../targets/wasm/jit-module.ts";
import { printStage, valuesOf } from "../inspected-function.ts";
import type { Stage } from "../inspection.ts";

interface Progress {
  readonly stages: Stage[];
  /** By node id, an index into the compile's origins. It covers values that a later pass removes. */
  readonly originOfValue: Map<number, number>;
}

export interface LogEntry extends Progress {
  readonly moduleOptions: ModuleOptions;
}

export class CompileLog {
  latest: CompileResult | undefined;
  private readonly entries = new Map<CompileResult, LogEntry>();
  private progress: Progress = { stages: [], originOfValue: new Map() };
  private moduleOptions: ModuleOptions | undefined;

  /** With back-edge checks, the simulated machine gets the IR that WebAssembly would, and ignores those checks. */
  constructor(private readonly hasBackEdgeChecks: boolean) {}

  readonly observer: CompileObserver = {
    stage: (name, graph) => {
      if (name === "lift") this.progress = { stages: [], originOfValue: new Map() };
      const { stages, originOfValue } = this.progress;
      stages.push({ name, text: printStage(graph) });
      for (const { id, origin } of valuesOf(graph)) if (origin >= 0) originOfValue.set(id, origin);
    },
    installed: (compile) => {
      const { progress, moduleOptions } = this;
      if (moduleOptions !== undefined) this.entries.set(compile, { ...progress, moduleOptions });
      this.latest = compile;
    },
  };

  readonly createTarget: typeof createSimTarget = (host, machine) => {
    const target = createSimTarget(host, machine);
    return {
      ...target,
      needsBackEdgeChecks: this.hasBackEdgeChecks,
      install: (allocated, options) => {
        this.moduleOptions = { ...options, addresses: host.addresses };
        return target.install(allocated, options);
      },
    };
  };

  entryOf(compile: CompileResult): LogEntry {
    const entry = this.entries.get(compile);
    if (entry === undefined) throw new Error(`this log did not see ${compile.allocated.fn.name} being compiled`);
    return entry;
  }
}
