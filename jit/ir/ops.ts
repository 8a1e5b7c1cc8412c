/** The one table of IR operations. It drives printing, parsing, validation, folding, encoding and simulation. */

import { controlOps } from "./control-ops.ts";
import { dynamicOps } from "./dynamic-ops.ts";
import { memoryOps } from "./memory-ops.ts";
import { numericOps } from "./numeric-ops.ts";
import { Op, type OpSpec } from "./op.ts";

const specs = { ...controlOps, ...numericOps, ...memoryOps, ...dynamicOps };

export type OpName = keyof typeof specs;
export type Operation = Op<OpName>;

/** In the order of `Op.index`. */
export const allOps: readonly Operation[] = Object.entries<OpSpec>(specs).map(
  ([name, spec], index) => new Op(name as OpName, index, spec),
);

export const ops = Object.fromEntries(allOps.map((op) => [op.name, op])) as Readonly<Record<OpName, Operation>>;

/** `sin` and the like, for which a target calls a library function. */
export const LIBRARY_OPS: readonly Operation[] = allOps.filter((op) => op.calls && op.compute !== undefined);
