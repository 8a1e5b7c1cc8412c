/**
 * The whole of what `npm test` samples, in process and on the build, with the interpreter as the oracle:
 *
 * - programs/ and the public Lox suite on each row of the wide matrix, verified, with and without stress;
 * - programs/ with each allocator on both targets, under stress.
 *
 *   tsx scripts/check-matrix.ts [ALLOCATOR...]     with names, only the second part for those
 */

import { matrix } from "./matrix.ts";
import { allocatorNamed, allocators, check, hasSuites, isMyTurn, programs, suiteCases } from "./program-checks.ts";

const named = process.argv.slice(2).map(allocatorNamed);

if (named.length === 0) {
  const suite = suiteCases();
  for (const row of matrix.filter(isMyTurn)) {
    const label = `${row.allocator}, ${row.target}, ${row.machine}, ${row.registers ?? "all"} registers`;
    for (const stress of [[], ["deopt", "gc", "budget"]] as const) {
      const mode = stress.length > 0 ? `${label}, stressed` : label;
      await check(`programs, ${mode}`, programs, { ...row, stress });
      if (hasSuites) await check(`Lox suite, ${mode}`, suite, { ...row, stress, tier: "eager" });
    }
  }
}
for (const allocator of (named.length > 0 ? named : allocators).filter(isMyTurn)) {
  await allocator.prepare?.();
  for (const target of ["wasm", "sim"] as const) {
    const options = { allocator, target, registers: 4, verify: true, stress: ["deopt", "gc"] } as const;
    await check(`programs, ${allocator.name}, ${target}, stressed`, programs, options);
  }
}
