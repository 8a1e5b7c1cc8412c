/** The functions that allocators are compared on, from any kind of file. */

import { prepareGraph } from "../jit/backend/select/prepare.ts";
import { copyGraph } from "../jit/ir/copy.ts";
import type { Graph } from "../jit/ir/graph.ts";
import { IrSyntaxError, parseGraphs } from "../jit/ir/parse.ts";
import type { TierName } from "../runtime/choices.ts";
import type { InputFile } from "../runtime/node/files.ts";
import type { BytecodeModule } from "../vm/bytecode/module.ts";
import { CompileError } from "../vm/errors.ts";
import { decodeFile, quoteRemark } from "../vm/text.ts";
import { estimateFromLoopDepth } from "./frequencies.ts";
import { liftFunction, type ModuleCounts } from "./wasm/lift.ts";
import { loadModule } from "./wasm/load.ts";
import { describeUnsupported, type GuestModule, isBinaryModule } from "./wasm/module.ts";
import { countsFor, type Profile } from "./wasm/profile-file.ts";

export interface WorkloadFunction {
  /** Lowered. Allocators see its frequencies, and costs are weighted by them unless there are `counts`. */
  readonly graph: Graph;
  /** By node id, how often control left the function there, in the middle of a block. */
  readonly departures?: ReadonlyMap<number, number>;
  /** By block id, how often the block ran, if the graph has only estimates. */
  readonly counts?: readonly number[];
  /** By block id, the frequency that the JIT had estimated when it compiled the function. */
  readonly estimates?: readonly number[];
}

/** A large module's functions are lifted only when they are needed. */
export interface FunctionSource {
  readonly name: string;
  /** About its number of IR nodes. */
  readonly size: number;
  load(): WorkloadFunction;
}

export interface Workload {
  readonly name: string;
  readonly estimated: boolean;
  /** How its recording differs from a whole, plain run, or which of its functions are left out. */
  readonly remarks?: readonly string[];
  readonly functions: readonly FunctionSource[];
  /** The program that was recorded, if it is one. */
  readonly module?: BytecodeModule;
  /** What is timed in its place, if the recorded program is too short. */
  readonly timedModule?: BytecodeModule;
  /** The tier with which it was recorded. */
  readonly tier?: TierName;
  /** The WebAssembly module, if it is one. */
  readonly guest?: { readonly module: GuestModule; readonly counts: ModuleCounts | undefined };
}

export interface WorkloadFile extends InputFile {
  /** The same program with more work, for timing. */
  readonly timedBytes?: Uint8Array;
}

export type InputKind = "program" | "module" | "ir";

/** In compiled C and Rust. */
const BYTES_PER_NODE = 4;

const KINDS: Readonly<Record<string, InputKind | undefined>> = {
  ".lox": "program",
  ".sasm": "program",
  ".sbc": "program",
  ".wasm": "module",
  ".wat": "module",
  ".ir": "ir",
};

/** Without a known extension, as on standard input, the content decides. */
export function kindOf({ extension, bytes }: InputFile): InputKind {
  const known = KINDS[extension] ?? (isBinaryModule(bytes) ? "module" : undefined);
  if (known !== undefined) return known;
  // What is left of ASCII reads the same in every encoding.
  const ascii = String.fromCharCode(...bytes.subarray(0, 4096).filter((byte) => byte > 0 && byte < 128));
  const start = ascii.replace(/^\s*(;|#!).*$/gm, "");
  if (/^\s*\(module\b/.test(start)) return "module";
  return /^\s*(spillway-ir|function) /.test(start) ? "ir" : "program";
}

export function sourceOf(fn: WorkloadFunction): FunctionSource {
  return { name: fn.graph.name, size: sizeOf(fn.graph), load: () => fn };
}

export function irWorkload(input: InputFile): Workload {
  return { name: input.name, estimated: true, functions: irFunctions(input).map(sourceOf) };
}

export function irFunctions({ name, bytes }: InputFile): WorkloadFunction[] {
  const text = decodeFile(bytes, name);
  try {
    return parseGraphs(text, { lowered: true }).map((graph) => ({ graph }));
  } catch (error) {
    if (!(error instanceof IrSyntaxError)) throw error;
    const { line, reason } = error;
    throw new CompileError([{ text: `${name}:${line}: ${reason}${quoteRemark(text.split("\n")[line - 1])}`, line }]);
  }
}

export async function moduleWorkload({ name, bytes }: InputFile, profile: Profile | undefined): Promise<Workload> {
  const module = await loadModule(bytes, name);
  return guestWorkload(module, profile && countsFor(profile, module));
}

export function guestWorkload(module: GuestModule, counts: ModuleCounts | undefined): Workload {
  const unsupported = describeUnsupported(module, "left out");
  return {
    name: module.file,
    estimated: counts === undefined,
    remarks: unsupported === undefined ? [] : [unsupported],
    functions: module.functions.map((fn) => ({
      name: fn.name,
      size: Math.ceil(fn.body.length / BYTES_PER_NODE),
      load: () => ({ graph: liftFunction(module, fn, counts).graph }),
    })),
    guest: { module, counts },
  };
}

/** A copy whose graph has the JIT's own estimates, or else those from loop depth. It is still scored by the counts. */
export function withEstimates({ graph, departures, estimates }: WorkloadFunction): WorkloadFunction {
  // Selection would otherwise add and renumber blocks after their counts were taken.
  prepareGraph(graph);
  const copy = copyGraph(graph);
  if (estimates === undefined) estimateFromLoopDepth(copy);
  else for (const block of copy.blocks) block.frequency = estimates[block.id];
  return { graph: copy, departures, counts: graph.blocks.map(({ frequency }) => frequency) };
}

/** How many nodes ran, as far as the frequencies tell. */
export function weightOf({ blocks }: Graph): number {
  return blocks.reduce((weight, { nodes, frequency }) => weight + nodes.length * frequency, 0);
}

export function hottestFirst<Item extends WorkloadFunction>(items: readonly Item[]): Item[] {
  const weighed = items.map((item) => ({ item, weight: weightOf(item.graph) }));
  return weighed.sort((a, b) => b.weight - a.weight).map(({ item }) => item);
}

export function sizeOf({ blocks }: Graph): number {
  return blocks.reduce((size, { phis, nodes }) => size + phis.length + nodes.length, 0);
}
