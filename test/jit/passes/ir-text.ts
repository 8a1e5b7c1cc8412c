/** Runs passes on IR text, and counts what they leave. */

import { expect } from "vitest";
import { parseGraph } from "../../../jit/ir/parse.ts";
import { validateGraph } from "../../../jit/ir/validate.ts";
import { pipeline } from "../../../jit/passes/pipeline.ts";
import { Budget } from "../../../jit/support/budget.ts";
import { fieldAlias } from "../../../jit/values/alias.ts";

export const [X, Y] = [fieldAlias(1), fieldAlias(2)];

/** The function's parameters are `p`, `q`, `t`, `n` and `x`, and `s` is a frame state. */
export function after(names, body) {
  const graph = parseGraph(`function f(pointer, pointer, tagged, i32, f64) -> tagged {
    entry:
      p: pointer = parameter
      q: pointer = parameter index=1
      t: tagged = parameter index=2
      n: i32 = parameter index=3
      x: f64 = parameter index=4
      state s = [t] method=0 pc=0
      ${body}
    }`);
  for (const name of names.split(" ")) {
    pipeline.find((pass) => pass.name === name).run(graph, new Budget());
    validateGraph(graph);
  }
  return graph;
}

export const nodesOf = (blocks) => blocks.flatMap(({ phis, nodes }) => [...phis, ...nodes]);
export const count = (graph, op) => nodesOf(graph.blocks).filter((node) => node.op.name === op).length;
export const countInLoop = (graph, op) => count({ blocks: graph.blocks.filter(({ frequency }) => frequency > 1) }, op);
export const phiTypes = (graph) => graph.blocks.flatMap(({ phis }) => phis.map(({ type }) => type));

/** Runs `body` while `c` holds. */
export const loop = (body, lost = 0) => `
    loop_entry lost=${lost} state=s
    jump -> body
  body: frequency=100
    ${body}
    branch c -> again, done
  again: frequency=99
    jump -> body
  done:
    return t`;

/** Applies changes of the form `old => new`, each of which must find its text. */
export function edited(text, changes) {
  return changes.reduce((result, change) => {
    const [old, replacement] = change.split(" => ");
    expect(result).toContain(old);
    return result.replaceAll(old, replacement);
  }, text);
}

/** The frame state `wide`, which has too many live locals to be listed at every exit. */
export const WIDE_STATE = `state wide = [${Array(60).fill("t")}] method=0 pc=0`;
