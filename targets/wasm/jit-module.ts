/**
 * The module around one function of the JIT. It imports the memory and what it needs of the kernel, and exports
 * `code`, the function itself; `enter`, which calls it with parameters from memory; and `callees`, its table.
 */

import type { AllocatedFunction, MachineFunction } from "../../jit/backend/allocated.ts";
import type { Term } from "../../jit/backend/terms.ts";
import { allOps, ops } from "../../jit/ir/ops.ts";
import { keepingClass } from "../../jit/support/hidden-classes.ts";
import { F64, I32, opcodes } from "../../jit/support/wasm/codes.ts";
import { ModuleBuilder, type Signature } from "../../jit/support/wasm/module-builder.ts";
import { type FrameLayout, MAX_DIRECT_ARGUMENTS, methodSignature, type TargetAddresses } from "../../jit/target.ts";
import { BackEdgeCounter } from "./back-edge-counter.ts";
import { writeBody } from "./body.ts";
import { type CallTarget, typeCodeOf, writeI32, writeLoad, writeStore } from "./encoding.ts";
import { Exits } from "./exits.ts";
import { WORD_BYTES } from "./frame.ts";
import { FRAME_LOCAL, FunctionWriter } from "./function-writer.ts";
import { JitLinkage } from "./jit-linkage.ts";
import { dispatchName, hostSignatures } from "./kernel.ts";

/**
 * The kernel's functions that open the table. They are not imported, because V8 runs its optimizing compiler for each
 * imported signature of each module, which takes as long as the rest of loading a small one.
 */
export const KERNEL_CALLEES = ["exit", "allocate", "call_runtime"] as const;
type KernelCallee = (typeof KERNEL_CALLEES)[number];

export interface ModuleOptions {
  readonly addresses: TargetAddresses;
  /** The method whose entry this is. */
  readonly method?: number | undefined;
  readonly minimumFrameBytes?: number;
  readonly isStressed?: boolean;
  /** The id of the first of its safepoints. */
  readonly firstSafepoint?: number;
}

export interface EncodedModule {
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly frameBytes: number;
  readonly safepoints: readonly FrameLayout[];
  /** The method that each entry of its table is for, after those of `KERNEL_CALLEES`. */
  readonly callees: readonly number[];
}

/** Imports what a function calls. This comes before its body, since imports shift the indices of all functions. */
class CallPlan {
  readonly targets = new Map<Term, CallTarget>();
  readonly backEdgeChecks: Term[] = [];
  /** By method, its entry in the table. */
  readonly entries = new Map<number, number>();
  /** By the number of tagged arguments, the index of the type of such a call. */
  private readonly callTypes: number[] = [];
  private readonly imported = new Map<string, number>();

  constructor(
    private readonly module: ModuleBuilder,
    private readonly fn: MachineFunction,
    method: number | undefined,
  ) {
    const { flat, terms, termAt } = fn;
    const selfCalls: Term[] = [];
    const { opcode, instructionCount } = flat;
    for (let id = 0; id < instructionCount; id++) {
      const op = allOps[opcode[id]];
      if (op.opcode !== undefined) continue;
      const term = termAt[id];
      if (op === ops.poll) this.backEdgeChecks.push(term);
      else if (op === ops.call && terms.imm(term) === method) selfCalls.push(term);
      else if (op.calls || op.safepoint) this.targets.set(term, this.targetOf(term, id));
    }
    for (const term of selfCalls) this.targets.set(term, { function: module.nextFunction });
  }

  inKernel(name: KernelCallee): CallTarget {
    return { type: this.module.typeIndex(hostSignatures[name]), entry: KERNEL_CALLEES.indexOf(name) };
  }

  private importOnce(name: string, signature: Signature): number {
    const index = this.imported.get(name) ?? this.module.importFunction(name, signature);
    this.imported.set(name, index);
    return index;
  }

  private targetOf(term: Term, instruction: number): CallTarget {
    const { name, inputs, compute } = this.fn.terms.op(term);
    if (name === "call") {
      const method = this.fn.terms.imm(term);
      const entry = this.entries.get(method) ?? KERNEL_CALLEES.length + this.entries.size;
      const count = this.taggedCount(term, instruction);
      this.entries.set(method, entry);
      this.callTypes[count] ??= this.module.typeIndex(methodSignature(count));
      return { type: this.callTypes[count], entry };
    }
    if (name === "call_dynamic") {
      const count = this.taggedCount(term, instruction);
      return { function: this.importOnce(dispatchName(count), methodSignature(count)) };
    }
    if (name === "allocate" || name === "call_runtime") return this.inKernel(name);
    if (compute === undefined) throw new Error(`${this.fn.name}: ${name} belongs in a guest module`);
    return { function: this.importOnce(name, { parameters: inputs.map(() => F64), results: [F64] }) };
  }

  private taggedCount(term: Term, instruction: number): number {
    const { name, terms, nodeAt } = this.fn;
    const count = terms.inputCount(term) - terms.op(term).inputs.length - 1;
    if (count >= 0 && count <= MAX_DIRECT_ARGUMENTS) return count;
    const call = `${name}: v${nodeAt[instruction]?.id}`;
    throw new Error(`${call} must pass a pointer and at most ${MAX_DIRECT_ARGUMENTS} tagged values`);
  }
}

function addEntry(module: ModuleBuilder, main: number, signature: Signature, addresses: TargetAddresses): void {
  const entry = module.addStub("enter", { parameters: [I32], results: [] }, (out) => {
    const [result] = signature.results;
    if (result !== undefined) writeI32(out, addresses.result);
    out.op(opcodes.local_get, FRAME_LOCAL);
    signature.parameters.slice(1).forEach((type, index) => {
      writeI32(out, addresses.arguments + WORD_BYTES * index);
      writeLoad(out, type);
    });
    out.op(opcodes.call, main);
    if (result !== undefined) writeStore(out, result);
  });
  module.exportFunction("enter", entry);
}

export function encodeModule(allocated: AllocatedFunction, options: ModuleOptions): EncodedModule {
  const { addresses, method, minimumFrameBytes = 0, firstSafepoint = 0, isStressed = false } = options;
  const { graph } = allocated.fn;
  if (graph.results.length > 1) throw new Error(`${graph.name} has several results, which only a guest function may`);
  const signature = { parameters: [I32, ...graph.parameters.map(typeCodeOf)], results: graph.results.map(typeCodeOf) };
  const module = new ModuleBuilder();
  module.importMemory("memory");
  const plan = keepingClass(new CallPlan(module, allocated.fn, method));
  const main = module.nextFunction;

  const code = new FunctionWriter(allocated, true);
  const exits = new Exits(code, addresses, main + 1);
  const counter =
    plan.backEdgeChecks.length > 0
      ? keepingClass(new BackEdgeCounter(code, plan.backEdgeChecks, isStressed, method === undefined))
      : undefined;
  const linkage = new JitLinkage(code, { addresses, method, firstSafepoint, targets: plan.targets, exits, counter });
  counter?.writeReset();
  writeBody(code, linkage);
  const { frameBytes, safepoints } = linkage.finish(minimumFrameBytes);

  module.exportFunction("code", module.addFunction(graph.name, signature, code.finish()));
  exits.addHelpers(module, plan.inKernel("exit"), signature.results);
  addEntry(module, main, signature, addresses);
  if (counter !== undefined) module.addGlobal(I32, (out) => writeI32(out, counter.initialThreshold));
  module.addTable("callees", KERNEL_CALLEES.length + plan.entries.size);
  return { bytes: module.finish(), frameBytes, safepoints, callees: [...plan.entries.keys()] };
}
