/** Dominators and loops, compared with their definitions on random graphs. */

import { describe, expect, test } from "vitest";
import { orderBlocks } from "../../../jit/ir/block-order.ts";
import { DominatorPath } from "../../../jit/ir/dominator-path.ts";
import { computeDominators } from "../../../jit/ir/dominators.ts";
import { Graph } from "../../../jit/ir/graph.ts";
import { computeLoops } from "../../../jit/ir/loops.ts";
import { seededRandom } from "../../../vm/random.ts";

function graphOf(count, edges) {
  const graph = new Graph("f", [], []);
  for (let i = 0; i < count; i++) graph.addBlock();
  for (const [from, to] of edges) {
    if (!graph.blocks[from].successors.includes(graph.blocks[to])) graph.blocks[from].linkTo(graph.blocks[to]);
  }
  return graph;
}

/** A random tree, so that all blocks are reachable, and further edges to any block but the entry. */
function randomGraph(seed) {
  const random = seededRandom(seed);
  const below = (bound) => Math.floor(random() * bound);
  const count = 2 + below(11);
  const tree = Array.from({ length: count - 1 }, (_, i) => [Math.max(0, i - below(3)), i + 1]);
  return graphOf(count, [...tree, ...Array.from({ length: below(7) }, () => [below(count), 1 + below(count - 1)])]);
}

const graphs = () => Array.from({ length: 300 }, (_, seed) => randomGraph(seed + 1));
const ids = (blocks) => [...blocks].map(({ id }) => id).sort((a, b) => a - b);

function reach(starts, next, avoided) {
  const reached = new Set(starts.filter((block) => block !== avoided));
  for (const block of reached) for (const other of next(block)) if (other !== avoided) reached.add(other);
  return reached;
}

function dominates(blocks, a, b) {
  return !reach([blocks[0]], ({ successors }) => successors, a).has(b);
}

const dominatorSets = (blocks, holds) => blocks.map((b) => ids(blocks.filter((a) => holds(a, b))));
const definedDominators = (blocks) => dominatorSets(blocks, (a, b) => dominates(blocks, a, b));

describe("dominators", () => {
  test("are the blocks without which a block cannot be reached", () => {
    for (const { blocks } of graphs()) {
      const tree = computeDominators(blocks);
      expect(dominatorSets(blocks, (a, b) => tree.dominates(a, b))).toEqual(definedDominators(blocks));
    }
  });

  test("meet at the branch of a diamond", () => {
    const { blocks } = graphOf(5, [
      [0, 1],
      [1, 2],
      [1, 3],
      [2, 4],
      [3, 4],
    ]);
    const tree = computeDominators(blocks);
    expect([tree.immediate[4].id, tree.common(blocks[2], blocks[3]).id, tree.immediate[0]]).toEqual([1, 1, undefined]);
  });

  test("and loops are found without recursion", () => {
    const count = 50_000;
    const { blocks } = graphOf(count, [...Array.from({ length: count - 1 }, (_, i) => [i, i + 1]), [count - 1, 1]]);
    expect(computeLoops(blocks).loops).toMatchObject([{ start: 1, end: count, depth: 1 }]);
  });

  test("that a walk finds on its way are exact in a reducible graph", () => {
    for (const graph of graphs().filter((graph) => !orderBlocks(graph).irreducible)) {
      const { blocks } = graph;
      const path = new DominatorPath(blocks[0]);
      for (const block of blocks.slice(1)) path.add(block);
      const found = dominatorSets(blocks, (a, b) => {
        path.moveTo(b);
        return path.contains(a);
      });
      expect(found).toEqual(definedDominators(blocks));
    }
  });
});

describe("loops", () => {
  test("hold the blocks that reach a back edge without passing the header, next to each other", () => {
    let nested = 0;
    for (const { blocks } of graphs()) {
      const { loops, order, loopOf } = computeLoops(blocks);
      const latchesOf = (header) => header.predecessors.filter((from) => dominates(blocks, header, from));
      expect(ids(loops.map(({ header }) => header))).toEqual(ids(blocks.filter((it) => latchesOf(it).length > 0)));
      for (const { header, start, end, depth } of loops) {
        const body = reach(latchesOf(header), ({ predecessors }) => predecessors, header).add(header);
        expect(ids(order.slice(start, end))).toEqual(ids(body));
        expect(loopOf[header.id].header).toBe(header);
        expect(depth).toBe(loops.filter((outer) => outer.start <= start && outer.end >= end).length);
        if (depth > 1) nested++;
      }
    }
    expect(nested).toBeGreaterThan(10);
  });

  test("do not include a cycle with two entries, which makes the graph irreducible", () => {
    const { blocks } = graphOf(3, [
      [0, 1],
      [0, 2],
      [1, 2],
      [2, 1],
    ]);
    expect(computeLoops(blocks)).toMatchObject({ loops: [], irreducible: true });
  });
});

describe("orderBlocks", () => {
  test("numbers the blocks by position, and its dominators and loops follow", () => {
    for (const graph of graphs()) {
      const { order, dominators, loops, loopOf } = orderBlocks(graph);
      expect(order.map(({ id }) => id)).toEqual(graph.blocks.map((_, index) => index));
      expect(dominatorSets(order, (a, b) => dominators.dominates(a, b))).toEqual(definedDominators(order));
      for (const loop of loops) expect(loopOf[loop.start]).toBe(loop);
    }
  });

  test("drops unreachable blocks, and is computed again only when an edge has changed", () => {
    const graph = graphOf(4, [
      [0, 1],
      [1, 2],
      [3, 2],
    ]);
    const first = orderBlocks(graph);
    expect([graph.blocks.length, orderBlocks(graph) === first]).toEqual([3, true]);
    graph.blocks[2].linkTo(graph.blocks[1]);
    expect(orderBlocks(graph).loops).toHaveLength(1);
  });
});
