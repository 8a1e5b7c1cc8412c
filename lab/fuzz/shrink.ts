/**
 * Makes a failing case small by delta debugging (Zeller and Hildebrandt, "Simplifying and Isolating Failure-Inducing
 * Input", 2002): any smaller candidate with the same symptom takes its place.
 */

import type { Case, Failed, Verdict } from "./case.ts";
import { formatRecipe, parseRecipe } from "./generate/ssa.ts";
import { type Reduction, reductionsFor } from "./reductions.ts";
import { simplerSetups } from "./setup.ts";

export interface Failure {
  readonly case: Case;
  readonly verdict: Failed;
}

const SEEDS_PER_RECIPE = 150;

export async function shrink(
  first: Failure,
  check: (it: Case) => Promise<Verdict>,
  milliseconds: number,
): Promise<Failure> {
  const shrinker = new Shrinker(first, check, performance.now() + milliseconds);
  for (let before: Failure | undefined; before !== shrinker.best; ) {
    before = shrinker.best;
    await shrinker.round();
  }
  return shrinker.best;
}

class Shrinker {
  constructor(
    public best: Failure,
    private readonly check: (it: Case) => Promise<Verdict>,
    private readonly deadline: number,
  ) {}

  async round(): Promise<void> {
    while (await this.adoptFirst(simplerSetups(this.best.case.setup).map((setup) => ({ setup }))));
    const { format, bytes } = this.best.case;
    if (format === "ssa.json") {
      while (await this.adoptFirst(smallerRecipes(this.best.case.bytes).map((bytes) => ({ bytes }))));
      return;
    }
    // One character for each byte, since a file may be in any encoding or none.
    const text = Buffer.from(bytes).toString("latin1");
    for (const reduction of reductionsFor(format, text)) await this.reduce(reduction);
  }

  private async reduce(reduction: Reduction): Promise<void> {
    for (let place = 0; performance.now() < this.deadline; ) {
      const text = Buffer.from(this.best.case.bytes).toString("latin1");
      const candidates = reduction(text, place)?.filter(({ length }) => length < text.length);
      if (candidates === undefined) return;
      if (!(await this.adoptFirst(candidates.map((it) => ({ bytes: Buffer.from(it, "latin1") }))))) place++;
    }
  }

  private async adoptFirst(changes: readonly Partial<Case>[]): Promise<boolean> {
    for (const change of changes) {
      if (performance.now() > this.deadline) break;
      const candidate = { ...this.best.case, ...change };
      const verdict = await this.check(candidate);
      if (verdict.status !== "failed" || verdict.symptom !== this.best.verdict.symptom) continue;
      this.best = { case: candidate, verdict };
      return true;
    }
    return false;
  }
}

/** A smaller recipe makes another function altogether, so each is tried with many seeds. */
function smallerRecipes(bytes: Uint8Array): Uint8Array[] {
  const recipe = parseRecipe(bytes);
  const less = (count: number): number[] => [...new Set([count >> 1, count - 1])].filter((it) => it > 0);
  const changes = [
    ...less(recipe.size).map((size) => ({ size })),
    ...less(recipe.variables).map((variables) => ({ variables })),
    ...recipe.features.map((feature) => ({ features: recipe.features.filter((other) => other !== feature) })),
  ];
  const seeds = [recipe.seed, ...new Array(SEEDS_PER_RECIPE).keys()];
  return changes.flatMap((change) => seeds.map((seed) => formatRecipe({ ...recipe, ...change, seed })));
}
