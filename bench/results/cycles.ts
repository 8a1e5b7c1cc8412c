/** Run time without noise: the cycles of whole programs on the simulated machine. */

import { geometricMean } from "../../lab/aggregate.ts";
import type { BundledProgram } from "../../lab/programs.ts";
import { Engine } from "../../runtime/engine.ts";
import { type RuntimeOptions, toEngineOptions } from "../../runtime/options.ts";
import { assemble } from "../../vm/bytecode/assembler.ts";
import { compileLox } from "../../vm/lox/compiler.ts";

type Setup = Pick<RuntimeOptions, "allocator" | "allocatorOptions" | "passes" | "machine" | "registers">;

interface Run {
  readonly cycles: number;
  /** The instructions that the interpreter ran, and the methods in the order of their compiles. */
  readonly tiering: string;
}

function run({ name, format, source, expected }: BundledProgram, setup: Setup): Run {
  let output = "";
  const write = (text: string): void => {
    output += text;
  };
  const options = toEngineOptions({ ...setup, target: "sim", budget: "none", write });
  const engine = new Engine({ ...options, fixedPredictions: true });
  engine.run(format === "lox" ? compileLox(source("small")) : assemble(source("small")));
  if (output !== expected("small")) throw new Error(`${name} gave a wrong output with ${JSON.stringify(setup)}`);
  const { machine, compilations } = engine.statistics();
  if (!machine?.cycles) throw new Error(`${name} ran no compiled code with ${JSON.stringify(setup)}`);
  const hotnessCounts = engine.vm.program.methods.map(({ hotness }) => hotness);
  return { cycles: machine.cycles, tiering: JSON.stringify([hotnessCounts, compilations.map(({ method }) => method)]) };
}

/**
 * By setup and program. Only compiled code has cycles, so a setup that made the JIT compile later would look faster.
 * Hence all must divide the work between the tiers alike.
 */
export function measureCycles(programs: readonly BundledProgram[], setups: readonly Setup[]): number[][] {
  const runs = setups.map((setup) => programs.map((program) => run(program, setup)));
  return runs.map((own, setup) =>
    own.map(({ cycles, tiering }, index) => {
      if (tiering === runs[0][index].tiering) return cycles;
      throw new Error(`${programs[index].name} was compiled at other moments with ${JSON.stringify(setups[setup])}`);
    }),
  );
}

/** The geometric mean of the programs' ratios. */
export function meanRatio(cycles: readonly number[], base: readonly number[]): number {
  return geometricMean(cycles.map((value, index) => value / base[index]));
}
