/** The functions that allocators are compared on, from any kind of file. */

import type { Graph } from "../jit/ir/graph.ts";
import { IrSyntaxError, parseGraphs } from "../jit/ir/parse.ts";
import type { InputFile } from "../runtime/node/files.ts";
import type { BytecodeModule } from "../vm/bytecode/module.ts";
import { CompileError } from "../vm/errors.ts";
import { decodeFile, quoteRemark } from "../vm/text.ts";
import { liftFunction } from "./wasm/lift.ts";
import { loadModule } from "./wasm/load.ts";
import { describeUnsupported, isBinaryModule } from "./wasm/module.ts";
import { countsFor, type Profile } from "./wasm/profile-file.ts";

export interface WorkloadFunction {
  /** Lowered. Its frequencies are what costs are weighted by. */
  readonly graph: Graph;
  /** By node id, how often control left the function there, in the middle of a block. */
  readonly departures?: ReadonlyMap<number, number>;
}

export interface Workload {
  readonly name: string;
  readonly estimated: boolean;
  /** How its recording differs from a whole, plain run. */
  readonly remarks?: readonly string[];
  readonly functions: readonly WorkloadFunction[];
  /** The program that was recorded, if it is one. */
  readonly module?: BytecodeModule;
}

export type InputKind = "program" | "module" | "ir";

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

export function irWorkload({ name, bytes }: InputFile): Workload {
  const text = decodeFile(bytes, name);
  try {
    return {
      name,
      estimated: true,
      functions: parseGraphs(text, { lowered: true }).map((graph) => ({ graph })),
    };
  } catch (error) {
    if (!(error instanceof IrSyntaxError)) throw error;
    const { line, reason } = error;
    throw new CompileError([{ text: `${name}:${line}: ${reason}${quoteRemark(text.split("\n")[line - 1])}`, line }]);
  }
}

export async function moduleWorkload({ name, bytes }: InputFile, profile: Profile | undefined): Promise<Workload> {
  const module = await loadModule(bytes, name);
  const counts = profile && countsFor(profile, module);
  const unsupported = describeUnsupported(module, "left out");
  return {
    name,
    estimated: counts === undefined,
    remarks: unsupported === undefined ? [] : [unsupported],
    functions: module.functions.map((fn) => ({ graph: liftFunction(module, fn, counts).graph })),
  };
}

/** How many nodes ran, as far as the frequencies tell. */
export function weightOf({ blocks }: Graph): number {
  return blocks.reduce((weight, { nodes, frequency }) => weight + nodes.length * frequency, 0);
}

export function sizeOf({ blocks }: Graph): number {
  return blocks.reduce((size, { phis, nodes }) => size + phis.length + nodes.length, 0);
}
