import fc from "fast-check";
import { expect, test } from "vitest";
import { Budget } from "../../../jit/support/budget.ts";
import { MinimumCut } from "../../../jit/support/minimum-cut.ts";

const NODES = 6;
const [node, price] = [fc.nat(NODES - 1), fc.nat(6)];
const gainLists = fc.array(fc.integer({ min: -8, max: 8 }), { minLength: NODES, maxLength: NODES });
const linkLists = fc.array(fc.tuple(node, node, price, price), { maxLength: 8 });

test("it finds the smallest of the best sets, and gives up if that cannot beat a known profit", () => {
  const network = new MinimumCut(new Budget());
  const property = fc.property(gainLists, linkLists, (gains, links) => {
    const solve = (toBeat) => {
      network.reset(NODES);
      for (const [i, gain] of gains.entries()) network.addGain(i, gain);
      for (const link of links) network.link(...link);
      return network.solve(toBeat);
    };
    const profitOf = (set) =>
      gains.reduce((sum, gain, i) => sum + gain * set[i], 0) -
      links.reduce((sum, [a, b, there, back]) => sum + (set[a] > set[b] ? there : set[a] < set[b] ? back : 0), 0);
    const sets = Array.from({ length: 2 ** NODES }, (_, bits) => gains.map((_, i) => (bits >> i) & 1));
    const most = Math.max(...sets.map(profitOf));
    expect(solve()).toBe(most);
    // The best sets are closed under intersection, so the smallest comes first.
    expect(network.chosen).toEqual(sets.find((set) => profitOf(set) === most));
    expect(solve(most)).toBe(0);
  });
  fc.assert(property, { seed: 1 });
});

test("infinite gains fix the two sides of a cut", () => {
  const network = new MinimumCut(new Budget());
  network.reset(4);
  network.addGain(0, Infinity);
  network.addGain(3, -Infinity);
  for (const [from, price] of [Infinity, 1, 2].entries()) network.link(from, from + 1, price);
  network.solve();
  expect(network.chosen).toEqual([1, 1, 0, 0]);
});
