/** Times the compiler's stages in one process, and prints their rates as JSON. */

import { readFileSync } from "node:fs";
import Benchmark from "benchmark";
import { runAllocator } from "../jit/backend/backend.ts";
import { selectInstructions } from "../jit/backend/select/select.ts";
import { machineNamed } from "../jit/machine/machines.ts";
import { allocatorNamed } from "../jit/regalloc/registry.ts";
import { Budget } from "../jit/support/budget.ts";
import { bundledPrograms } from "../lab/programs.ts";
import { liftFunction } from "../lab/wasm/lift.ts";
import { readModule } from "../lab/wasm/module.ts";
import { compileLox } from "../vm/lox/compiler.ts";
import { sqlitePath } from "./sqlite-workload.ts";

export interface Rate {
  readonly name: string;
  readonly instructionsPerSecond: number;
  readonly marginPercent: number;
}

/** One function in this many, so that a few seconds hold enough samples. */
const SQLITE_STRIDE = 10;
const WARM_UP_RUNS = 5;
const SECONDS_EACH = process.argv.includes("--brief") ? 0.2 : 2;

function rateOf(name: string, instructions: number, fn: () => void): Rate {
  for (let run = 0; run < WARM_UP_RUNS; run++) fn();
  const { error, hz, stats } = new Benchmark(name, fn, { maxTime: SECONDS_EACH }).run();
  if (error !== undefined) throw error;
  return { name, instructionsPerSecond: hz * instructions, marginPercent: stats.rme };
}

function frontEndRate(): Rate {
  const sources = bundledPrograms().flatMap(({ format, source }) => (format === "lox" ? [source("full")] : []));
  const compile = () => sources.flatMap((source) => compileLox(source).functions);
  const instructions = compile().reduce((sum, { code }) => sum + code.length, 0);
  return rateOf("Lox to bytecode", instructions, compile);
}

function backEndRates(): Rate[] {
  const machine = machineNamed("x86-64");
  const module = readModule(readFileSync(sqlitePath), sqlitePath);
  const functions = module.functions.filter((_, index) => index % SQLITE_STRIDE === 0);
  const lift = () => functions.map((fn) => liftFunction(module, fn).graph);
  const graphs = lift();
  const select = () => graphs.map((graph) => selectInstructions(graph, machine, new Budget()));
  const inputs = select();
  const instructions = inputs.reduce((sum, input) => sum + input.instructions.length, 0);
  return [
    rateOf("SQLite: lifting", instructions, lift),
    rateOf("SQLite: selection", instructions, select),
    ...["linear-scan", "tree-scan"].map(allocatorNamed).map((allocator) =>
      rateOf(`SQLite: ${allocator.name}`, instructions, () => {
        for (const input of inputs) runAllocator(input, { machine, allocator });
      }),
    ),
  ];
}

console.log(JSON.stringify([frontEndRate(), ...backEndRates()]));
