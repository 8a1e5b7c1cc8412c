/** What the operation table says about each operation. */

import type { NodeType, ValueType } from "./types.ts";

/**
 * - `pure`: depends on its inputs alone; may be dropped, shared or moved.
 * - `traps`: like `pure`, but may trap, so it stays and keeps its order among effects.
 * - `reads`: reads mutable state; in guest WebAssembly it may trap too.
 * - `writes`: changes mutable state, or may.
 * - `exits`: may deoptimize through its frame state.
 * - `pinned`: has no effect, but belongs to its place (phis, parameters, results).
 * - `ends`: the last instruction of a block.
 */
export type Effect = "pure" | "traps" | "reads" | "writes" | "exits" | "pinned" | "ends";

export interface OpSpec {
  /** Input types; `any` follows the node's own type or context. */
  readonly inputs: readonly (ValueType | "any")[];
  /** What may follow those inputs: more arguments, or the values of a frame state. */
  readonly rest?: "arguments" | "state";
  readonly result: NodeType | "any";
  readonly effect?: Effect;
  /** What `Node.imm` and `Node.aux` mean, in that order; the text form prints these names. */
  readonly immediates?: readonly string[];
  /** The WebAssembly opcode. One behind the 0xfc prefix is written 0xfcNN. */
  readonly opcode?: number;
  /** For loads and stores, the width of the access. */
  readonly bytes?: number;
  readonly commutative?: boolean;
  /** Gives 0 or 1, and can fuse with the branch or guard that tests it. */
  readonly compares?: boolean;
  /** Follows the calling convention, and so destroys the caller-saved registers. */
  readonly calls?: boolean;
  /** The collector may run here. */
  readonly safepoint?: boolean;
  /** Speaks of dynamic values; lowering replaces it before the back end sees it. */
  readonly highLevel?: boolean;
  /** The result, for operations on `i32` and `f64` alone. It is undefined where the operation traps. */
  readonly compute?: (a: number, b: number) => number | undefined;
}

/** A row of the table with every field present, so that all rows share one hidden class. */
export class Op<Name extends string = string> {
  readonly name: Name;
  /** Dense, for tables indexed by operation. */
  readonly index: number;
  readonly inputs: OpSpec["inputs"];
  readonly rest: OpSpec["rest"];
  readonly result: OpSpec["result"];
  readonly effect: Effect;
  readonly immediates: readonly string[];
  readonly opcode: number | undefined;
  readonly bytes: number;
  readonly commutative: boolean;
  readonly compares: boolean;
  readonly calls: boolean;
  readonly safepoint: boolean;
  readonly highLevel: boolean;
  readonly compute: OpSpec["compute"];

  constructor(name: Name, index: number, spec: OpSpec) {
    this.name = name;
    this.index = index;
    this.inputs = spec.inputs;
    this.rest = spec.rest;
    this.result = spec.result;
    this.effect = spec.effect ?? "pure";
    this.immediates = spec.immediates ?? [];
    this.opcode = spec.opcode;
    this.bytes = spec.bytes ?? 0;
    this.commutative = spec.commutative ?? false;
    this.compares = spec.compares ?? false;
    this.calls = spec.calls ?? false;
    this.safepoint = spec.safepoint ?? false;
    this.highLevel = spec.highLevel ?? false;
    this.compute = spec.compute;
  }
}
