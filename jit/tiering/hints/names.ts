/**
 * Names that mean the same ahead of time and at run time. Speculation and inlining renumber SSA values, so a name is a
 * hash of where in the bytecode something came from. A collision misplaces a hint, which costs only quality.
 */

import { type OperandKind, opcodeInfo } from "../../../vm/bytecode/opcodes.ts";
import type { Method } from "../../../vm/method.ts";
import type { MachineFunction } from "../../backend/allocated.ts";
import type { Origin } from "../../lift/scope.ts";

/** An unsigned 32-bit number. */
export type Name = number;

const SEED = 0x811c9dc5;

/** The other kinds index the module's tables, and change when another function is edited. */
const OWN_OPERANDS: ReadonlySet<OperandKind> = new Set(["local", "capture", "label", "count"]);

const methodNames = new WeakMap<Method, Name>();

function mix(hash: Name, word: number): Name {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return (product ^ (product >>> 15)) >>> 0;
}

function mixText(start: Name, text: string): Name {
  let hash = mix(start, text.length);
  for (let i = 0; i < text.length; i++) hash = mix(hash, text.charCodeAt(i));
  return hash;
}

function nameMethod(method: Method): Name {
  let hash = methodNames.get(method);
  if (hash !== undefined) return hash;
  hash = mix(mixText(SEED, method.name), method.arity);
  for (const { opcode, a, b } of method.source.code) {
    const [first, second] = opcodeInfo(opcode).operands;
    hash = mix(mix(mix(hash, opcode), OWN_OPERANDS.has(first) ? a : 0), OWN_OPERANDS.has(second) ? b : 0);
  }
  methodNames.set(method, hash);
  return hash;
}

/** Of a method, or of the loop of it that has this header. It changes with the method's code. */
export function nameUnit(method: Method, loop: number | undefined): Name {
  return mix(nameMethod(method), loop ?? -1);
}

function nameOrigin(origin: Origin | undefined): Name {
  let hash = SEED;
  for (let at = origin; at !== undefined; at = at.caller) hash = mix(mix(hash, nameMethod(at.method)), at.pc);
  return hash;
}

/** By value id. Values of one origin, operation and type are told apart by their order. */
export function nameValues({ nodeOf }: MachineFunction, origins: readonly Origin[]): Name[] {
  const counts = new Map<Name, number>();
  return nodeOf.map((node) => {
    const place = node.isConstant ? mix(mix(SEED, node.imm), node.aux) : nameOrigin(origins[node.origin]);
    const kind = mixText(mixText(place, node.op.name), node.type);
    const earlier = counts.get(kind) ?? 0;
    counts.set(kind, earlier + 1);
    return mix(kind, earlier);
  });
}
