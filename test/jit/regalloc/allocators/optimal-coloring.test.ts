import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { NOWHERE } from "../../../../jit/machine/location.ts";
import { resolveOptions } from "../../../../jit/regalloc/allocators/allocator-spec.ts";
import {
  GraphBuilder,
  registerNode,
} from "../../../../jit/regalloc/allocators/coloring-family/graph/conflict-graph.ts";
import { WorkingGraph } from "../../../../jit/regalloc/allocators/coloring-family/graph/working-graph.ts";
import {
  colorOptimally,
  optimalColoring,
} from "../../../../jit/regalloc/allocators/optimal-coloring/optimal-coloring.ts";
import { Budget } from "../../../../jit/support/budget.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { allocate, example } from "./example.ts";
import { leastOver } from "./exhaustive-search.ts";

beforeAll(() => optimalColoring.prepare());

/** `edges` are pairs of digits, and `moves` are `[node, node or register node, weight]`. */
function color({ costs, edges, moves = [], machine = tinyMachine(2) }, options = {}) {
  const builder = new GraphBuilder(machine);
  for (const cost of costs) builder.addNode(0, cost);
  for (const [a, b] of edges) builder.connect(Number(a), Number(b));
  for (const move of moves) builder.addMove(...move);
  const [budget, notes] = [new Budget(), new Set()];
  const work = new WorkingGraph(builder.finish(budget), budget);
  const colors = [...colorOptimally(work, { options: resolveOptions(optimalColoring, options), notes })];
  return { colors, spilled: [...colors.keys()].filter((node) => colors[node] === NOWHERE), notes: [...notes] };
}

test("two registers hold a square, and all of a triangle but its cheapest node", () => {
  expect(color({ costs: [1, 1, 1, 1], edges: ["01", "12", "23", "30"] }).spilled).toEqual([]);
  expect(color({ costs: [5, 1, 9], edges: ["01", "12", "20"] }).spilled).toEqual([1]);
});

test("it minimizes the cost of the spills, or else their number", () => {
  const bowTie = { costs: [9, 1, 5, 1, 5], edges: ["01", "12", "20", "03", "34", "40"] };
  expect(color(bowTie).spilled).toEqual([1, 3]);
  expect(color(bowTie, { "spill-costs": false }).spilled).toEqual([0]);
});

test("coalescing, preferences and order each act only when asked to", () => {
  const pairs = { costs: [1, 1, 1, 1], edges: ["01", "23"] };
  const joined = (options) =>
    [2, 3].map((end) => {
      const { colors } = color({ ...pairs, moves: [[0, end, 1], ...pins] }, options);
      return colors[0] === colors[end];
    });
  const pins = [
    [0, registerNode(1), 0.25],
    [2, registerNode(1), 0.25],
  ];
  expect(joined({})).toEqual([true, true]);
  expect(joined({ coalescing: false })).toEqual([true, false]);

  const torn = {
    costs: [1, 1],
    edges: [],
    moves: [
      [0, 1, 1],
      [0, registerNode(0), 5],
      [1, registerNode(1), 5],
    ],
  };
  expect(color(torn).colors).toEqual([0, 1]);
  expect(new Set(color(torn, { preferences: false }).colors).size).toBe(1);

  const star = { costs: [1, 1, 1, 1], edges: ["01", "02", "03"] };
  expect(color({ ...star, machine: tinyMachine(2, 0b01) }, { order: true }).colors).toEqual([1, 0, 0, 0]);
  expect(color({ ...star, machine: tinyMachine(2, 0b10) }, { order: true }).colors).toEqual([0, 1, 1, 1]);
});

const node = fc.nat(6);
const graphs = fc.record({
  costs: fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 7, maxLength: 7 }),
  edges: fc.array(fc.tuple(node, node), { minLength: 8, maxLength: 30, size: "max" }),
  moves: fc.array(fc.tuple(node, node, fc.integer({ min: 1, max: 9 })), { minLength: 2, maxLength: 6 }),
  machine: fc.constant(tinyMachine(3)),
});

test("it equals exhaustive search on spills, and on moves where nothing spills", () => {
  const seen = new Set();
  const property = fc.property(graphs, (graph) => {
    const { costs, edges, moves } = graph;
    const adjacent = new Set(edges.flatMap(([a, b]) => [7 * a + b, 7 * b + a]));
    const clash = (a, first, b, second) => first === second && first !== NOWHERE && adjacent.has(7 * a + b);
    const { colors, spilled, notes } = color(graph);
    const spills = spilled.length > 0;
    const costOf = spills
      ? (picked) => picked.reduce((sum, choice, at) => sum + (choice === NOWHERE ? costs[at] : 0), 0)
      : (picked) => moves.reduce((sum, [a, b, weight]) => sum + (picked[a] === picked[b] ? 0 : weight), 0);
    const least = (choicesOf) => leastOver(colors.map(choicesOf), clash, costOf);
    expect(least((own) => [own])).toBe(least(() => (spills ? [0, 1, 2, NOWHERE] : [0, 1, 2])));
    expect(notes).toEqual([]);
    seen.add(spills);
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
  expect(seen.size).toBe(2);
});

test("with caller-save, a hot value keeps a register that a rare call destroys", () => {
  const code = example("x = def; call; goto loop; loop 100: use x; goto loop done; done 1: nothing");
  const reloadsWith = (options) => allocate(optimalColoring, code, tinyMachine(1), options).reloads;
  expect([reloadsWith({}), reloadsWith({ "caller-save": false })]).toEqual([1, 100]);
});

test("the saves around calls count in the choice of registers", () => {
  const code = example("x@0 = def; call; goto loop; loop 100: use x; goto loop done; done 1: nothing");
  expect(allocate(optimalColoring, code, tinyMachine(2))).toMatchObject({ spills: 0, reloads: 0, moves: 1 });
});

test("past its cap, it names the allocator that finished the job", () => {
  const { spilled, notes } = color({ costs: [5, 1, 9], edges: ["01", "12", "20"] }, { variables: 3 });
  expect(spilled).toHaveLength(1);
  expect(notes).toEqual(["past 3 variables, briggs chose the spills"]);
});
