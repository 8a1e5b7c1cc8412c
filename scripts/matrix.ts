import type { RuntimeOptions } from "../index.ts";

/** The wide matrix: both main allocators, both targets, all machines, and few to all registers. */
export const matrix: readonly RuntimeOptions[] = ["linear-scan", "tree-scan"].flatMap((allocator) =>
  (["wasm", "sim"] as const).flatMap((target) =>
    ["x86-64", "x86-32", "arm64"].flatMap((machine) =>
      [3, 4, 8, undefined].map((registers) => ({ allocator, target, machine, registers, verify: true })),
    ),
  ),
);
