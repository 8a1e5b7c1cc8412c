/**
 * A chain of tests for the cases that a site has met, the commonest first (Hölzle and Ungar, "Optimizing
 * Dynamically-Dispatched Calls with Run-Time Type Feedback", 1994). The last test is a guard, unless the site is
 * expected to meet other cases, which then take a generic path.
 */

import type { Cases } from "../../vm/profile.ts";
import { Reason } from "../deopt/reasons.ts";
import type { Node } from "../ir/graph.ts";
import type { Builder } from "./builder.ts";
import type { Arm } from "./graph-builder.ts";

/** A megamorphic site still tests for the cases that have at least this share of its executions. */
const MIN_DOMINANT_SHARE = 0.2;
/** A site that has deoptimized on its way to this many cases will probably meet more. */
const MANY_CASES = 3;
const UNSEEN_SHARE = 0.01;

export interface Weighted<Case> {
  readonly choice: Case;
  readonly weight: number;
}

export interface Expected<Case> {
  readonly cases: readonly Weighted<Case>[];
  /** The weight of all other cases; 0 if they deoptimize. */
  readonly others: number;
}

/** The indices of the cases that are worth a test, at a site that has run this often. */
export function testedCases(site: Cases<unknown>, executions: number): number[] {
  const indices: number[] = [];
  const least = site.megamorphic ? MIN_DOMINANT_SHARE * executions : 0;
  for (let i = 0; i < site.cases.length; i++) if (site.counts[i] >= least) indices.push(i);
  return indices;
}

/** For the current instruction's site. It has no cases if the site has met nothing, or too much. */
export function expectedAt<Case>(b: Builder, site: Cases<Case> | undefined): Expected<Case> {
  if (site === undefined) return { cases: [], others: 1 };
  if (site.cases.length === 1 && !site.megamorphic) {
    return { cases: [{ choice: site.cases[0], weight: site.counts[0] }], others: 0 };
  }
  const executions = Math.max(1, b.profile?.executions[b.scope.pc] ?? 0);
  const cases = testedCases(site, executions).map((i) => ({ choice: site.cases[i], weight: site.counts[i] }));
  const isOpen =
    site.megamorphic || cases.length === 0 || (cases.length >= MANY_CASES && !b.maySpeculate(Reason.target));
  return { cases, others: isOpen ? Math.max(UNSEEN_SHARE * executions, executions - totalWeight(cases)) : 0 };
}

function totalWeight(cases: readonly Weighted<unknown>[]): number {
  let total = 0;
  for (let i = 0; i < cases.length; i++) total += cases[i].weight;
  return total;
}

export function dispatch<Case>(
  b: Builder,
  { cases, others }: Expected<Case>,
  test: (choice: Case) => Node,
  body: (choice: Case) => Node,
  generic: () => Node,
): Node {
  const arms: Arm[] = [];
  const sorted = cases.length === 1 ? cases : cases.toSorted((x, y) => y.weight - x.weight);
  const guarded = others > 0 ? undefined : sorted.at(-1);
  let rest = totalWeight(sorted) + others;
  for (let i = 0; i < sorted.length && sorted[i] !== guarded && b.isReachable; i++) {
    const { choice, weight } = sorted[i];
    const { yes, no } = b.branch(test(choice), rest > 0 ? weight / rest : 0.5, true);
    arms.push(b.arm(yes, () => body(choice)));
    b.moveTo(no);
    rest -= weight;
  }
  if (guarded !== undefined) b.guard(test(guarded.choice), Reason.target);
  const value = !b.isReachable ? b.nil : guarded === undefined ? generic() : body(guarded.choice);
  if (arms.length === 0) return value;
  arms.push({ block: b.block, value });
  return b.join(arms);
}
