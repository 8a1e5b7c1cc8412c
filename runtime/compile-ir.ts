/** The back end on its own: IR text in, a WebAssembly module and a listing out. */

import type { AllocatedFunction } from "../jit/backend/allocated.ts";
import { type AllocatorSettings, allocateGraph } from "../jit/backend/backend.ts";
import { formatListing } from "../jit/backend/listing.ts";
import { IrSyntaxError, parseGraphs } from "../jit/ir/parse.ts";
import type { Machine } from "../jit/machine/machine.ts";
import { limitRegisters, machineNamed } from "../jit/machine/machines.ts";
import { parseAllocatorSpec, resolveOptions } from "../jit/regalloc/allocators/allocator-spec.ts";
import type { Allocator } from "../jit/regalloc/contract.ts";
import { allocatorNamed } from "../jit/regalloc/registry.ts";
import { SizeLimitExceeded } from "../jit/support/size-limit.ts";
import { encodeStandaloneModule, findStandaloneFlaw } from "../targets/wasm/standalone.ts";
import { compileError } from "../vm/errors.ts";
import { DEFAULT_ALLOCATOR } from "./choices.ts";
import { checkedMachine } from "./machine-check.ts";
import { checkOptionTypes, requireType } from "./option-checks.ts";

export interface CompileIrOptions {
  /** `NAME`, `NAME:option=value:...`, or an allocator. The default is `tree-scan`. */
  readonly allocator?: string | Allocator;
  /** A built-in machine's name, or a machine. The default is `wasm`. */
  readonly machine?: string | Machine;
  /** The most registers of each class to use. */
  readonly registers?: number;
}

export interface CompiledIr {
  /** The module, in which each register and slot is a local. For a machine other than `wasm`, it is made when read. */
  readonly wasm: Uint8Array<ArrayBuffer>;
  /** The allocated code of all functions, as text. */
  readonly listing: string;
  /** From the allocator: each cap that it reached, and each job that another algorithm finished. */
  readonly notes: readonly string[];
}

async function settingsFrom(given: CompileIrOptions): Promise<AllocatorSettings> {
  checkOptionTypes(given, {
    allocator: ["a string", "an object"],
    machine: ["a string", "an object"],
    registers: ["a number"],
  });
  const { allocator: choice = DEFAULT_ALLOCATOR, machine: chosen = "wasm", registers } = given;
  const whole = typeof chosen === "string" ? machineNamed(chosen) : checkedMachine(chosen);
  const spec = typeof choice === "string" ? parseAllocatorSpec(choice) : undefined;
  const allocator = spec === undefined ? (choice as Allocator) : allocatorNamed(spec.name);
  requireType("allocator.allocate", allocator.allocate, "a function");
  const options = resolveOptions(allocator, spec?.options);
  await allocator.prepare?.(options);
  return { machine: registers === undefined ? whole : limitRegisters(whole, registers), allocator, options };
}

function withCompileErrors<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (error instanceof IrSyntaxError) throw compileError(error.reason, error.line);
    throw error instanceof SizeLimitExceeded ? compileError(error.message) : error;
  }
}

/** Every allocation passes the checker. Rejects with a `CompileError`, an `OptionError` or an `AllocationError`. */
export async function compileIr(text: string, options: CompileIrOptions = {}): Promise<CompiledIr> {
  requireType("the IR", text, "a string");
  const settings = await settingsFrom(options);
  const graphs = withCompileErrors(() => parseGraphs(text, { lowered: true }));
  const functions: AllocatedFunction[] = graphs.map((graph) => allocateGraph(graph, { ...settings, verify: true }));
  const encode = (): CompiledIr["wasm"] => {
    const flaw = findStandaloneFlaw(graphs);
    if (flaw !== undefined) throw compileError(flaw);
    return withCompileErrors(() => encodeStandaloneModule(graphs, functions));
  };
  let wasm = settings.machine.name === "wasm" ? encode() : undefined;
  return {
    get wasm() {
      wasm ??= encode();
      return wasm;
    },
    listing: functions.map(formatListing).join("\n"),
    notes: functions.flatMap(({ allocation }, index) =>
      (allocation.notes ?? []).map((note) => `in ${graphs[index].name}: ${note}`),
    ),
  };
}
