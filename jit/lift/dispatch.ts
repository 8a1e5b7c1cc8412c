/** A chain of tests for the cases that a site has met, the commonest first. The last test is a guard. */

import type { Cases } from "../../vm/profile.ts";
import { Reason } from "../deopt/reasons.ts";
import type { Node } from "../ir/graph.ts";
import type { Arm, Builder } from "./builder.ts";

export interface Weighted<Case> {
  readonly choice: Case;
  readonly weight: number;
}

/** Undefined if the site has met nothing, or too much. */
export function casesOf<Case>(site: Cases<Case> | undefined): Weighted<Case>[] | undefined {
  if (site === undefined || site.megamorphic || site.cases.length === 0) return undefined;
  return site.cases.map((choice, i) => ({ choice, weight: site.counts[i] }));
}

export function dispatch<Case>(
  b: Builder,
  cases: readonly Weighted<Case>[],
  test: (choice: Case) => Node,
  body: (choice: Case) => Node,
): Node {
  const arms: Arm[] = [];
  const sorted = [...cases].sort((x, y) => y.weight - x.weight);
  let rest = sorted.reduce((sum, { weight }) => sum + weight, 0);
  for (const { choice, weight } of sorted.slice(0, -1)) {
    const [yes, no] = b.branch(test(choice), weight / rest);
    arms.push(b.arm(yes, () => body(choice)));
    b.block = no;
    rest -= weight;
  }
  const last = sorted[sorted.length - 1].choice;
  b.guard(test(last), Reason.target);
  return b.join([...arms, b.arm(b.block, () => body(last))]);
}
