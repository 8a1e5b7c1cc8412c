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

/** A row of the table. Every field has a default, so that all rows share one hidden class. */
export class Op<Name extends string = string> {
  /** Input types; `any` follows the node's own type or context. */
  readonly inputs: readonly (ValueType | "any")[] = [];
  /** What may follow those inputs: more arguments, or the values of a frame state. */
  readonly rest: "arguments" | "state" | undefined = undefined;
  readonly result: NodeType | "any" = "void";
  readonly effect: Effect = "pure";
  /** What `Node.imm` and `Node.aux` mean, in that order; the text form prints these names. */
  readonly immediates: readonly string[] = [];
  /** The WebAssembly opcode. One behind the 0xfc prefix is written 0xfcNN. */
  readonly opcode: number | undefined = undefined;
  /** For loads and stores, the width of the access. */
  readonly bytes: number = 0;
  readonly commutative: boolean = false;
  /** Gives 0 or 1, and can fuse with the branch or guard that tests it. */
  readonly compares: boolean = false;
  /** Follows the calling convention, and so destroys the caller-saved registers. */
  readonly calls: boolean = false;
  /** The collector may run here. */
  readonly safepoint: boolean = false;
  /** Works on dynamic values; lowering replaces it before the back end sees it. */
  readonly highLevel: boolean = false;
  /** The result, for operations on `i32` and `f64` alone. It is undefined where the operation traps. */
  readonly compute: ((a: number, b: number) => number | undefined) | undefined = undefined;

  constructor(
    readonly name: Name,
    /** Dense, for tables indexed by operation. */
    readonly index: number,
    spec: OpSpec,
  ) {
    Object.assign(this, spec);
  }
}

/** A row as it is written, without the fields that keep their defaults. */
export type OpSpec = Pick<Op, "inputs" | "result"> & Partial<Omit<Op, "name" | "index">>;
