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
  const sorted = cases.length === 1 ? cases : cases.toSorted((x, y) => y.weight - x.weight);
  const last = sorted.length - 1;
  let rest = 0;
  for (let i = 0; i <= last; i++) rest += sorted[i].weight;
  for (let i = 0; i < last && b.isReachable; i++) {
    const { choice, weight } = sorted[i];
    const { yes, no } = b.branch(test(choice), weight / rest);
    arms.push(b.arm(yes, () => body(choice)));
    b.moveTo(no);
    rest -= weight;
  }
  const { choice } = sorted[last];
  b.guard(test(choice), Reason.target);
  const value = b.isReachable ? body(choice) : b.nil;
  if (arms.length === 0) return value;
  arms.push({ block: b.block, value });
  return b.join(arms);
}
