import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { NOWHERE } from "../../../../jit/machine/location.ts";
import { limitRegisters, machineNamed, machineNames } from "../../../../jit/machine/machines.ts";
import { registerNode } from "../../../../jit/regalloc/allocators/coloring-family/graph/conflict-graph.ts";
import { coalesceConservatively } from "../../../../jit/regalloc/allocators/coloring-family/graph/conservative-coalescing.ts";
import { coalesceIteratively } from "../../../../jit/regalloc/allocators/coloring-family/graph/iterated-coalescing.ts";
import { MergeTrial } from "../../../../jit/regalloc/allocators/coloring-family/graph/merge-trial.ts";
import { coalesceOptimistically } from "../../../../jit/regalloc/allocators/coloring-family/graph/optimistic-coalescing.ts";
import { simplify } from "../../../../jit/regalloc/allocators/coloring-family/graph/simplify.ts";
import { WorkingGraph } from "../../../../jit/regalloc/allocators/coloring-family/graph/working-graph.ts";
import {
  coalesceAndColor,
  spillAndBuild,
  ssaColoring,
} from "../../../../jit/regalloc/allocators/ssa-coloring/ssa-coloring.ts";
import { InputBuilder } from "../../../../jit/regalloc/testing/input-builder.ts";
import { randomInput } from "../../../../jit/regalloc/testing/random-input.ts";
import { Budget } from "../../../../jit/support/budget.ts";
import { allocateChecked } from "../allocate-checked.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { example, isProper } from "./coloring-graphs.ts";
import { addLoop, valueAcrossLoop } from "./coloring-programs.ts";
import { contextOf } from "./example.ts";

const isGreedy = (work) => simplify(work).length === 0;

function graphAfterSpilling(input, machine) {
  return spillAndBuild(contextOf(input, machine)).graph;
}

describe("the coalescers", () => {
  const coalescers = {
    iterated: (work) => coalesceIteratively(work, true),
    bruteForce: (work) => coalesceConservatively(work, "brute-force"),
    chordal: (work) => coalesceConservatively(work, "chordal"),
    optimistic: coalesceOptimistically,
  };

  function mergedBy(name, { work, merged }) {
    const working = work();
    coalescers[name](working);
    return merged(working);
  }

  test("a 6-cycle is greedy-colorable with three registers, but not with the two that would do", () => {
    expect([2, 3].map((registers) => isGreedy(example(registers, "ab bc cd de ef fa").work()))).toEqual([false, true]);
  });

  test("brute force merges where the local rules see only significant neighbors", () => {
    // The moves at the far ends keep the legs from being simplified.
    const legs = example(2, "xp pa yq qb", { moves: { xy: 9, ac: 1, bd: 1 } });
    const work = legs.work();
    coalesceConservatively(work, "briggs-george");
    expect(legs.merged(work)).toBe("ac bd");
    expect(mergedBy("bruteForce", legs)).toBe("ac bd xy");
  });

  test("chordal merges the ends of an even path along with its middle, which brute force cannot", () => {
    const path = example(2, "xp pq qr ry", { moves: { xy: 1 } });
    expect(mergedBy("bruteForce", path)).toBe("");
    expect(mergedBy("chordal", path)).toBe("qxy");
  });

  test.each(Object.keys(coalescers))("%s refuses the ends of an odd path", (name) => {
    expect(mergedBy(name, example(2, "xp pq qy", { moves: { xy: 1 } }))).toBe("");
  });

  test("optimistic makes two merges of which neither is safe alone", () => {
    const graph = example(3, "ad be bf bg ce cf cg de df fg", { moves: { ab: 1, ac: 1 } });
    expect(mergedBy("bruteForce", graph)).toBe("");
    expect(mergedBy("optimistic", graph)).toBe("abc");
  });

  test("optimistic undoes a merge by the lightest cut, which need not be the lightest move alone", () => {
    const graph = example(2, "xp pq qy", { moves: { xm: 9, my: 4, xn: 1, ny: 8 } });
    expect(mergedBy("optimistic", graph)).toBe("mx ny");
  });

  test("in an interval graph, chordal merges two nodes exactly if some coloring gives them one register", () => {
    const names = [..."abcdefghijkl"];
    /** Each interval takes over a register from one that has ended, or starts a step later. */
    const steps = fc.array(fc.record({ register: fc.nat(2), gap: fc.nat(5) }), {
      minLength: 5,
      maxLength: 12,
      size: "max",
    });
    const outcomes = new Set();
    const property = fc.property(steps, (steps) => {
      const holders = [];
      const edges = steps.flatMap(({ register, gap }, node) => {
        holders[register] = undefined;
        if (gap === 0) holders[(register + 1) % 3] = undefined;
        const others = holders.filter((other) => other !== undefined);
        holders[register] = node;
        return [node, ...others].map((other) => [other, node]);
      });
      const last = steps.length - 1;
      const canExtend = (colors) =>
        colors.length === steps.length
          ? colors[0] === colors[last]
          : [0, 1, 2].some(
              (color) =>
                edges.every(([a, b]) => b !== colors.length || colors[a] !== color) && canExtend([...colors, color]),
            );
      const graph = example(3, edges.map(([a, b]) => names[a] + names[b]).join(" "), {
        moves: { [`a${names[last]}`]: 1 },
      });
      const merged = mergedBy("chordal", graph);
      expect(merged !== "").toBe(canExtend([0]));
      outcomes.add(Math.min(merged.length, 3));
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
    expect([...outcomes].sort()).toEqual([0, 2, 3]);
  });
});

describe("after spilling", () => {
  const graphs = machineNames.flatMap((name) =>
    [3, 4, 8].flatMap((registers) => {
      const machine = limitRegisters(machineNamed(name), registers);
      return [1, 2, 3, 4].map((seed) =>
        graphAfterSpilling(randomInput(machine, seed * registers, { size: 40 }), machine),
      );
    }),
  );
  const workOn = (graph) => new WorkingGraph(graph, new Budget());

  test("the graph is greedy-colorable, constraints included", () => {
    for (const graph of graphs) expect(isGreedy(workOn(graph))).toBe(true);
  });

  test.each(ssaColoring.options.coalescer.choices)("the coalescer %s leaves a register for every node", (coalescer) => {
    for (const graph of graphs) {
      const colors = coalesceAndColor(new WorkingGraph(graph, new Budget()), coalescer, true);
      expect(colors).not.toContain(NOWHERE);
      expect(isProper(graph, colors)).toBe(true);
    }
  });

  test("a trial answers as merging and simplifying the whole graph would", () => {
    const answers = new Set();
    for (const graph of graphs.slice(0, 6)) {
      const work = workOn(graph);
      const trial = new MergeTrial(work);
      const made = [];
      const ends = graph.moves.map(({ a, b }, i) => [
        a,
        i % 8 === 0 ? registerNode(32 * graph.nodes.registerClass[a]) : b,
      ]);
      for (const pair of ends) {
        const [other, node] = pair.map((end) => work.find(end)).sort((a, b) => a - b);
        if (node < 0 || node === other || !work.isCompatible(node, other)) continue;
        const answer = other < 0 ? trial.allowsPrecoloring(node, other) : trial.allowsMerge([node, other]);
        const whole = workOn(graph);
        for (const merge of [...made, [node, other]]) whole.merge(...merge);
        expect(answer).toBe(isGreedy(whole));
        answers.add(`${other < 0} ${answer}`);
        if (!answer) continue;
        work.merge(node, other);
        made.push([node, other]);
      }
    }
    expect(answers.size).toBe(4);
  });

  test("a value that stays in its register through a loop is one node", () => {
    const b = new InputBuilder();
    const x = b.value();
    b.entry.add("define", { defs: [x] });
    addLoop(b, b.entry, 10, (body) => body.add("use", { uses: [x] }));
    expect(graphAfterSpilling(b.finish(), tinyMachine(2))).toMatchObject({ size: 1, moves: [] });
  });

  test("a reload is a node of its own, so a value may be spilled for part of its life", () => {
    expect(graphAfterSpilling(valueAcrossLoop(), tinyMachine(1)).size).toBe(3);
    expect(allocateChecked(ssaColoring, valueAcrossLoop(), tinyMachine(1))).toMatchObject({ spills: 1, reloads: 1 });
  });
});
