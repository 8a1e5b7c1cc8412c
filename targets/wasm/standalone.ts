/**
 * A module of nothing but IR functions, which needs no runtime of ours. Each function is exported under its name, and
 * `call function=N` calls the one at that position. The module has a memory, globals and imports only if it uses them.
 */

import type { AllocatedFunction } from "../../jit/backend/allocated.ts";
import type { Block, Graph, Node } from "../../jit/ir/graph.ts";
import { LIBRARY_OPS, type Operation, ops } from "../../jit/ir/ops.ts";
import { storageOf, type ValueType } from "../../jit/ir/types.ts";
import { F64, opcodes } from "../../jit/support/wasm/codes.ts";
import { ModuleBuilder } from "../../jit/support/wasm/module-builder.ts";
import { typeCodeOf, writeConstant } from "./encoding.ts";
import { encodeGuestFunction } from "./guest.ts";

const MEMORY_EXPORT = "memory";
/** The limit of the JavaScript embedding is a million; this keeps a mistyped index from making so many. */
const MAX_GLOBALS = 100_000;
/** JavaScript's `Math` has no remainder. */
const MATH_FUNCTIONS = LIBRARY_OPS.filter((op) => op !== ops.f64_rem);
const MEMORY_OPERATIONS = [ops.memory_size, ops.memory_grow, ops.memory_copy, ops.memory_fill];

function describeTypes(types: readonly Node["type"][]): string {
  return `(${types.map(storageOf).join(", ")})`;
}

function resultsOf(call: Node): Node[] {
  if (call.type !== "void") return [call];
  return (call.block as Block).nodes.filter(({ op, inputs }) => op === ops.result && inputs[0] === call);
}

/** What the functions use besides one another. */
class Needs {
  usesMemory = false;
  readonly globals: (ValueType | undefined)[] = [];
  readonly imports: Operation[] = [];
  /** The first thing that the module cannot provide. */
  flaw: string | undefined = undefined;

  constructor(private readonly graphs: readonly Graph[]) {
    for (const graph of graphs) {
      for (const node of graph.blocks.flatMap(({ nodes }) => nodes)) {
        const flaw = this.add(node);
        if (flaw !== undefined) this.flaw ??= `in ${graph.name}, ${node.op.name} ${flaw}`;
      }
    }
    const exported = new Set(this.usesMemory ? [MEMORY_EXPORT] : []);
    for (const { name } of graphs) {
      if (exported.has(name)) this.flaw ??= `the module would export the name "${name}" twice`;
      exported.add(name);
    }
  }

  /** Gives the reason if the module cannot provide for the node. */
  private add(node: Node): string | undefined {
    const { op } = node;
    if (op === ops.call) return this.findCallFlaw(node);
    if (op === ops.global_get) return this.addGlobal(node.imm, node.type as ValueType);
    if (op === ops.global_set) return this.addGlobal(node.imm, node.inputs[0].type as ValueType);
    if (op.bytes > 0 || MEMORY_OPERATIONS.includes(op)) this.usesMemory = true;
    else if (MATH_FUNCTIONS.includes(op)) this.imports.push(...(this.imports.includes(op) ? [] : [op]));
    else if (op.rest === "state" || (op.calls && op.opcode === undefined) || op.safepoint) {
      return op === ops.call_indirect ? "needs a table" : "needs the JIT's runtime";
    } else if (op.effect === "reads" || op.effect === "writes" || op === ops.ref_func) {
      return "needs a table or a segment";
    }
    return undefined;
  }

  private findCallFlaw(call: Node): string | undefined {
    const callee: Graph | undefined = this.graphs[call.imm];
    if (callee === undefined) return `names function ${call.imm}, but they count from 0 to ${this.graphs.length - 1}`;
    const [passed, taken] = [call.inputs, resultsOf(call)].map((nodes) => describeTypes(nodes.map(({ type }) => type)));
    const declared = `${describeTypes(callee.parameters)} -> ${describeTypes(callee.results)}`;
    return declared === `${passed} -> ${taken}`
      ? undefined
      : `is ${passed} -> ${taken}, but ${callee.name} is ${declared}`;
  }

  private addGlobal(index: number, type: ValueType): string | undefined {
    if (index < 0 || index >= MAX_GLOBALS) return `names global ${index}, but they count from 0 to ${MAX_GLOBALS - 1}`;
    const known = this.globals[index] ?? type;
    this.globals[index] = known;
    return storageOf(known) === storageOf(type) ? undefined : `takes global ${index} for ${type}, but it is ${known}`;
  }
}

/** Why the functions cannot form such a module; undefined if they can. */
export function findStandaloneFlaw(graphs: readonly Graph[]): string | undefined {
  return new Needs(graphs).flaw;
}

/** A graph that has no allocation among `functions` gets a body that traps. The graphs must have no flaw. */
export function encodeStandaloneModule(
  graphs: readonly Graph[],
  functions: readonly AllocatedFunction[],
): Uint8Array<ArrayBuffer> {
  const { usesMemory, globals, imports } = new Needs(graphs);
  const byName = new Map(functions.map((allocated) => [allocated.fn.name, allocated]));
  const module = new ModuleBuilder();
  for (const { name, inputs } of imports) {
    module.importFunction(name.replace("f64_", ""), { parameters: inputs.map(() => F64), results: [F64] }, "Math");
  }
  if (usesMemory) module.addMemory(MEMORY_EXPORT);
  for (const type of globals) {
    const code = typeCodeOf(type ?? "i32");
    module.addGlobal(code, (out) => writeConstant(out, code, 0, 0));
  }
  for (const { name, parameters, results } of graphs) {
    const signature = { parameters: parameters.map(typeCodeOf), results: results.map(typeCodeOf) };
    const allocated = byName.get(name);
    const index =
      allocated === undefined
        ? module.addStub(name, signature, (out) => out.byte(opcodes.unreachable))
        : module.addFunction(name, signature, { bytes: encodeGuestFunction(allocated, imports) });
    module.exportFunction(name, index);
  }
  return module.finish();
}
