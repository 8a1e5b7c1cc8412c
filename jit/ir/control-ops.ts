/** The structure of a function: values that flow in, calls, deoptimization exits, and the ends of blocks. */

import type { OpSpec } from "./op.ts";

const call = (inputs: OpSpec["inputs"], ...immediates: string[]): OpSpec => ({
  inputs,
  rest: "arguments",
  result: "any",
  effect: "writes",
  calls: true,
  safepoint: true,
  immediates,
});
const exit = (inputs: OpSpec["inputs"]): OpSpec => ({
  inputs,
  rest: "state",
  result: "void",
  effect: "exits",
  immediates: ["exit"],
});

export const controlOps = {
  /** Belongs to no block. Its bits are `low` and `high`; a constant `funcref` or `externref` is null. */
  constant: { inputs: [], result: "any", immediates: ["low", "high"] },
  /** Parameters open the entry block, in order; an unused one may be missing. */
  parameter: { inputs: [], result: "any", effect: "pinned", immediates: ["index"] },
  /** One input for each predecessor, all of the phi's own type. */
  phi: { inputs: [], rest: "arguments", result: "any", effect: "pinned" },
  copy: { inputs: ["any"], result: "any" },
  /** The first input if the third is not zero, else the second. */
  select: { inputs: ["any", "any", "i32"], result: "any" },

  /**
   * A call with one result has that type. One with several is `void` and is followed at once by a `result` for each,
   * in order. `site` comes back from the target when the runtime walks the stack.
   */
  call: call([], "function", "site"),
  result: { inputs: ["any"], result: "any", effect: "pinned", immediates: ["index"] },
  /** Calls through a table of a guest module. The element's index is the last argument. */
  call_indirect: call([], "type", "table"),
  /** Calls the method whose id is the first input. */
  call_dynamic: call(["i32"], "unused", "site"),
  /** Calls `TargetHost.callRuntime`. Arguments and results travel through memory. */
  call_runtime: { ...call([], "helper", "site"), rest: undefined, result: "void" },
  /** Bumps the heap pointer. The slow path collects, but keeps all registers, so this is not a call. */
  allocate: { inputs: [], result: "pointer", effect: "writes", safepoint: true, immediates: ["bytes", "site"] },

  /** Exits if the input is zero. */
  guard: exit(["i32"]),
  /** Exits unless the input is zero. */
  guard_not: exit(["i32"]),
  /** These three exit if the result does not fit in 32 bits with a sign. */
  i32_add_checked: { ...exit(["i32", "i32"]), result: "i32", commutative: true },
  i32_sub_checked: { ...exit(["i32", "i32"]), result: "i32" },
  i32_mul_checked: { ...exit(["i32", "i32"]), result: "i32", commutative: true },
  /** Exits if the frame would end past the address that is the input. */
  check_stack: exit(["i32"]),
  /** A back-edge check: it exits now and then, so that a long loop is entered again. `depth` counts enclosing loops. */
  poll: { ...exit([]), immediates: ["exit", "depth"] },

  jump: { inputs: [], result: "void", effect: "ends" },
  /** Takes the first successor if the input is not zero, else the second. */
  branch: { inputs: ["i32"], result: "void", effect: "ends" },
  /** Takes the successor that `Node.cases` gives for the input; the last case is also the default. */
  switch: { inputs: ["i32"], result: "void", effect: "ends" },
  return: { inputs: [], rest: "arguments", result: "void", effect: "ends" },
  /** Always exits. */
  exit: { ...exit([]), effect: "ends" },
  unreachable: { inputs: [], result: "void", effect: "ends" },
} satisfies Record<string, OpSpec>;
