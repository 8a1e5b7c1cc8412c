/** Run time without noise: the cycles of whole programs on the simulated machine. */

import { createRuntime, type RuntimeOptions } from "../../index.ts";
import { assemble } from "../../vm/bytecode/assembler.ts";
import { geometricMean } from "../bench/figures.ts";
import type { BundledProgram } from "../programs.ts";

type Setup = Pick<RuntimeOptions, "allocator" | "passes" | "machine" | "registers">;

/** Of compiled code. Without a budget, every setup compiles the same methods at the same moments. */
export function cyclesOf({ name, format, source, expected }: BundledProgram, setup: Setup): number {
  let output = "";
  const write = (text: string): void => {
    output += text;
  };
  const runtime = createRuntime({ ...setup, target: "sim", budget: "none", write });
  runtime.run(format === "lox" ? source("small") : assemble(source("small")));
  if (output !== expected("small")) throw new Error(`${name} gave a wrong output with ${JSON.stringify(setup)}`);
  const cycles = runtime.stats().machine?.cycles;
  if (!cycles) throw new Error(`${name} ran no compiled code with ${JSON.stringify(setup)}`);
  return cycles;
}

/** The geometric mean of the programs' ratios. */
export function meanRatio(cycles: readonly number[], base: readonly number[]): number {
  return geometricMean(cycles.map((value, index) => value / base[index]));
}
