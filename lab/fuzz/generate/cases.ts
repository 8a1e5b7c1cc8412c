/** The kinds of case, each made from one number. */

import { copyGraph } from "../../../jit/ir/copy.ts";
import type { Graph } from "../../../jit/ir/graph.ts";
import { printGraphs } from "../../../jit/ir/print.ts";
import { builtInMachines } from "../../../jit/machine/built-in.ts";
import { assemble } from "../../../vm/bytecode/assembler.ts";
import { encodeModule } from "../../../vm/bytecode/binary.ts";
import { compileLox } from "../../../vm/lox/compiler.ts";
import { liftFunction } from "../../wasm/lift.ts";
import type { GuestModule } from "../../wasm/module.ts";
import { counterCountOf, formatProfile, hashModule } from "../../wasm/profile-file.ts";
import { type Case, type Format, isBinary, type Kind } from "../case.ts";
import { runProgram } from "../check/run.ts";
import { overridden, randomSetup, type Setup } from "../setup.ts";
import { randomAssembly } from "./bytecode.ts";
import { randomLox } from "./lox.ts";
import { randomKernel } from "./lox-kernel.ts";
import { mutateBytes, mutateText } from "./mutate.ts";
import { sampleModule } from "./sample-module.ts";
import { formatRecipe, randomRecipe } from "./ssa.ts";
import { Swarm } from "./swarm.ts";

const encode = (text: string): Uint8Array => new TextEncoder().encode(text);

/** What `fixed` leaves out of the setup is chosen at random. */
export async function randomCase(kind: Kind, seed: number, fixed: Setup = {}): Promise<Case> {
  const random = new Swarm(seed);
  const setup = overridden(randomSetup(random, kind === "ssa"), fixed);
  const { allocator, machine, registers } = setup;
  if (kind === "ssa") {
    return { format: "ssa.json", bytes: formatRecipe(randomRecipe(random)), setup: { allocator, machine, registers } };
  }
  if (kind === "parsers") return mutatedCase(random, await sampleModule(), fixed);
  const ticks = random.pick(setup.tier === "eager" ? [12, 40, 100] : [400, 700, 1200]);
  const write = { lox: randomLox, kernel: randomKernel, bytecode: randomAssembly }[kind];
  return { format: kind === "bytecode" ? "sasm" : "lox", bytes: encode(write(random.below(2 ** 31), ticks)), setup };
}

const FEW_TICKS = 4;

const validFiles: Record<Exclude<Format, "ssa.json">, (random: Swarm, sample: GuestModule) => Uint8Array> = {
  lox: (random) => encode(randomLox(random.below(2 ** 31), FEW_TICKS)),
  sasm: (random) => encode(randomAssembly(random.below(2 ** 31), FEW_TICKS)),
  sbc: (random) => encodeModule(assemble(randomAssembly(random.below(2 ** 31), FEW_TICKS))),
  ir: (random, sample) =>
    encode(
      random.percent(70) ? printGraphs(sample.functions.map((fn) => liftFunction(sample, fn).graph)) : jitIr(random),
    ),
  wasm: (_, sample) => sample.bytes,
  "machine.json": (random) => encode(JSON.stringify(random.pick([...builtInMachines.values()])(), null, 1)),
  "profile.json"(random, sample) {
    const imported = sample.signatures.length - sample.functions.length;
    const count = (): number => random.pick([0, 1, 7, 10 ** 6, Number.MAX_SAFE_INTEGER]);
    const counts = sample.functions.map(
      (fn, i) => [imported + i, Array.from({ length: counterCountOf(sample, fn) }, count)] as const,
    );
    return encode(formatProfile({ file: "", modules: new Map([[hashModule(sample.bytes), new Map(counts)]]) }));
  },
};

/** Only code from the JIT has guards, allocations and references. */
function jitIr(random: Swarm): string {
  const lowered: Graph[] = [];
  const stage = (name: string, graph: Graph): void => {
    if (name === "lower") lowered.push(copyGraph(graph));
  };
  runProgram(compileLox(randomKernel(random.below(2 ** 31), FEW_TICKS)), { tier: "eager", observer: { stage } });
  return printGraphs([random.pick(lowered)]);
}

/** Making a valid file takes longer than checking its mutant, so they are few and are kept. */
const ORIGINALS_PER_FORMAT = 50;
const originals = new Map<string, Uint8Array>();

function mutatedCase(random: Swarm, sample: GuestModule, fixed: Setup): Case {
  const format = random.pick(Object.keys(validFiles)) as keyof typeof validFiles;
  const seed = random.below(ORIGINALS_PER_FORMAT);
  const original = originals.get(`${format} ${seed}`) ?? validFiles[format](new Swarm(seed), sample);
  originals.set(`${format} ${seed}`, original);
  const bytes = (isBinary(format) ? mutateBytes : mutateText)(original, random);
  const isProgram = format === "lox" || format === "sasm" || format === "sbc";
  return { format, bytes, setup: overridden({ tier: isProgram && random.percent(10) ? "eager" : undefined }, fixed) };
}
