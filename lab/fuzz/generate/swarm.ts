/**
 * Weighted choices whose weights each case scales at random, often to zero (Groce and others, "Swarm Testing", 2012).
 * A program without divisions stays in integers, and one without calls keeps its loads hoisted: an even mix of
 * everything would reach neither optimization.
 */

import { Choices } from "../../../jit/regalloc/testing/random/choices.ts";

/** By name: a weight, where `false` rules the row out, and what it makes. */
export type Productions<Result> = Readonly<Record<string, readonly [weight: number | false, make: () => Result]>>;

/** Never quite zero, so that some row can always be chosen. */
const FACTORS = [1, 1, 100, 100, 100, 500];

export class Swarm extends Choices {
  private readonly factors = new Map<string, number>();

  choose<Result>(productions: Productions<Result>): Result {
    const rows = Object.entries(productions).map(([name, [weight, make]]) => ({
      weight: Number(weight) * this.factorOf(name),
      make,
    }));
    let left = this.below(rows.reduce((sum, { weight }) => sum + weight, 0));
    for (const { weight, make } of rows) {
      left -= weight;
      if (left < 0) return make();
    }
    throw new Error(`none of ${Object.keys(productions).join(", ")} can be chosen`);
  }

  /** Both ends included. */
  between(least: number, most: number): number {
    return least + this.below(most - least + 1);
  }

  several<Item>(least: number, most: number, make: (index: number) => Item): Item[] {
    return Array.from({ length: this.between(least, most) }, (_, index) => make(index));
  }

  shuffled<Item>(items: readonly Item[]): Item[] {
    const rest = [...items];
    return items.map(() => rest.splice(this.below(rest.length), 1)[0]);
  }

  private factorOf(name: string): number {
    const factor = this.factors.get(name) ?? this.pick(FACTORS);
    this.factors.set(name, factor);
    return factor;
  }
}
