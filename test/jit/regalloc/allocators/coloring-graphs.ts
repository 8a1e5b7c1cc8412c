import { NOWHERE } from "../../../../jit/machine/location.ts";
import {
  GraphBuilder,
  registerNode,
} from "../../../../jit/regalloc/allocators/coloring-family/graph/conflict-graph.ts";
import { WorkingGraph } from "../../../../jit/regalloc/allocators/coloring-family/graph/working-graph.ts";
import { Budget } from "../../../../jit/support/budget.ts";
import { tinyMachine } from "../tiny-machine.ts";

/** Nodes are letters and registers digits. `edges` is like "ab bc", and `moves` like `{ ac: 5, b0: 1 }`. */
export function example(registers, edges, { moves = {}, costs = {} } = {}) {
  const builder = new GraphBuilder(tinyMachine(registers));
  const names = [...new Set([edges, ...Object.keys(moves)].join("").match(/[a-z]/g))].sort();
  for (const name of names) builder.addNode(0, costs[name] ?? 1);
  const node = (name) => (names.includes(name) ? names.indexOf(name) : registerNode(Number(name)));
  for (const [a, b] of edges.split(" ")) builder.connect(node(a), node(b));
  for (const [[a, b], weight] of Object.entries(moves)) builder.addMove(node(a), node(b), weight);
  const graph = builder.finish(new Budget());
  return {
    graph,
    node,
    work: () => new WorkingGraph(graph, new Budget()),
    spilled: (colors) => names.filter((_, index) => colors[index] === NOWHERE).join(""),
    /** The sets of nodes that have merged, like "ab cde". */
    merged(work) {
      const sets = names.map((name) => names.filter((other) => work.find(node(other)) === work.find(node(name))));
      return [...new Set(sets.filter((set) => set.length > 1).map((set) => set.join("")))].join(" ");
    },
  };
}

export function isProper({ size, adjacency, nodes }, colors) {
  return Array.from({ length: size }).every(
    (_, node) =>
      colors[node] === NOWHERE ||
      ((nodes.allowed[node] >> colors[node]) & 1 &&
        adjacency.of(node).every((other) => colors[other] !== colors[node])),
  );
}
