/**
 * Keeps a number in a register from the iteration that stores it in a list to the next one, which loads it, as in
 * `a[i] = a[i - 1] + x`. The way through memory would lengthen the chain that limits such a loop's speed. This is the
 * simplest case of scalar replacement (Callahan, Carr and Kennedy, "Improving Register Allocation for Subscripted
 * Variables", 1990).
 *
 * The first value is loaded before the loop, under checks that are a speculation like those that `hoist` moves.
 */

import { Reason } from "../deopt/reasons.ts";
import { type BlockOrder, orderBlocks } from "../ir/block-order.ts";
import type { Block, Graph, Node } from "../ir/graph.ts";
import type { Loop } from "../ir/loops.ts";
import { ops } from "../ir/ops.ts";
import type { Budget } from "../support/budget.ts";
import { Alias, isStore, runsUnknownCode } from "../values/alias.ts";
import { asInduction, runsInEachIteration } from "./induction.ts";
import { emitBefore, isOutside, maySpeculateAt, placeBefore, soleEntryOf } from "./loop-facts.ts";

export function carryStores(graph: Graph, budget: Budget): void {
  if (!graph.mayHave(ops.loop_entry) || !graph.mayHave(ops.store_element)) return;
  const order = orderBlocks(graph);
  // An outer loop gains little, and looking at each would take quadratic time.
  const outerLoops = new Set(order.loops.map(({ parent }) => parent));
  for (const loop of order.loops) {
    if (outerLoops.has(loop)) continue;
    const entry = soleEntryOf(loop);
    if (!maySpeculateAt(entry, Reason.type) || !maySpeculateAt(entry, Reason.range)) continue;
    const accesses = findAccesses(graph, loop, budget);
    if (accesses === undefined) continue;
    const load = accesses.loads.find((candidate) => readsPreviousStore(candidate, accesses.store, loop, order));
    if (load !== undefined) carry(graph, loop, entry, load, accesses.store);
  }
}

/** Undefined unless one store of a number is all that can change an element during the loop. */
function findAccesses(graph: Graph, loop: Loop<Block>, budget: Budget): { store: Node; loads: Node[] } | undefined {
  const loads: Node[] = [];
  let store: Node | undefined;
  for (let id = loop.start; id < loop.end; id++) {
    const { nodes } = graph.blocks[id];
    budget.charge(nodes.length);
    for (let i = 0; i < nodes.length; i++) {
      const node = nodes[i];
      if (node.op === ops.load_element && node.aux === Alias.element) loads.push(node);
      if (node.op.effect !== "writes") continue;
      if (runsUnknownCode(node)) return undefined;
      if (!isStore(node) || node.aux !== Alias.element) continue;
      if (store !== undefined || node.op !== ops.store_element || node.inputs[2].op !== ops.box_number)
        return undefined;
      store = node;
    }
  }
  return store && { store, loads };
}

function readsPreviousStore(load: Node, store: Node, loop: Loop<Block>, order: BlockOrder): boolean {
  const storage = store.inputs[0];
  if (load.inputs[0] !== storage || !isOutside(storage, loop)) return false;
  const read = positionOf(load, loop);
  const written = positionOf(store, loop);
  if (read === undefined || read.counter !== written?.counter || read.offset + 1 !== written.offset) return false;
  return runsInEachIteration(load, loop, order) && runsInEachIteration(store, loop, order);
}

/** For an access whose index is a counter plus a constant, and is checked against a fixed length. */
function positionOf({ inputs }: Node, loop: Loop<Block>): { counter: Node; offset: number } | undefined {
  const check = inputs[1];
  if (check.op !== ops.check_bounds || !isOutside(check.inputs[1], loop)) return undefined;
  const induction = asInduction(check.inputs[0], loop);
  if (induction === undefined || induction.offset?.isConstant === false) return undefined;
  return { counter: induction.counter, offset: (induction.subtracts ? -1 : 1) * (induction.offset?.imm ?? 0) };
}

/** The load becomes the box of a phi, which `simplify` then folds into its users. */
function carry(graph: Graph, loop: Loop<Block>, entry: Node, load: Node, store: Node): void {
  const { header } = loop;
  const [storage, check] = load.inputs;
  const { counter, offset } = positionOf(load, loop) as { counter: Node; offset: number };
  const index = emitBefore(graph, entry, ops.i32_add, [counter.inputs[0], graph.i32(offset)]);
  const checked = emitBefore(graph, entry, ops.check_bounds, [index, check.inputs[1]]);
  const element = placeBefore(entry, graph.newNode(ops.load_element, "tagged", [storage, checked], load.imm, load.aux));
  const first = emitBefore(graph, entry, ops.check_number, [element]);
  const inputs = header.predecessors.map((_, edge) => (edge === 0 ? first : store.inputs[2].inputs[0]));
  load.become(ops.box_number, [header.append(graph.newNode(ops.phi, "f64", inputs))]);
  graph.isSimplified = false;
}
