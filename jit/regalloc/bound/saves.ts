/**
 * The variables that count, for each block, the callee-saved registers that are saved while it runs. As under
 * shrink-wrapping, the count never falls along an edge, the edges into a join agree on it, and a rise is paid where it
 * is.
 */

import { type IntegerProgram, type Variable, ZERO } from "../../support/integer-program.ts";
import { UnionFind } from "../../support/union-find.ts";
import type { BasicBlock } from "../contract.ts";

/** By block id. `most` registers have a save, and `price` is that of one save with its restore. */
export function countSaves(
  program: IntegerProgram,
  blocks: readonly BasicBlock[],
  most: number,
  price: number,
): Variable[] {
  const alike = new UnionFind(blocks.length);
  for (const { id, predecessors } of blocks) {
    if (predecessors.length > 1) for (const from of predecessors) alike.union(id, from.id);
  }
  const variables: Variable[] = [];
  const counts = blocks.map(({ id }) => {
    variables[alike.find(id)] ??= program.variable(most);
    return variables[alike.find(id)];
  });
  for (const { id, predecessors, frequency } of blocks) {
    if (predecessors.length > 1) continue;
    const before = id === 0 ? ZERO : counts[predecessors[0].id];
    program.atMost([before], [counts[id]]);
    program.charge(program.rise(before, counts[id]), frequency * price);
  }
  return counts;
}
