/** The operations on doubles, each with the twin that also says that the profile saw only integers. */

import { type Operation, ops } from "../ir/ops.ts";

const pairs = (["add", "sub", "mul", "eq", "lt", "le", "gt", "ge"] as const).map(
  (name): [plain: Operation, speculative: Operation] => [ops[`f64_${name}`], ops[`speculative_${name}`]],
);

export const speculativeOps: ReadonlyMap<Operation, Operation> = new Map(pairs);
export const plainOps: ReadonlyMap<Operation, Operation> = new Map(pairs.map(([plain, twin]) => [twin, plain]));
