/**
 * Gives a phi that only ever merges numbers, booleans or objects of one kind their unboxed type. Where nothing but a
 * loop's first value is unknown, and the loop checks the variable anyway, that check moves to the loop's entry.
 */

import { Reason } from "../deopt/reasons.ts";
import { orderBlocks } from "../ir/block-order.ts";
import { moveFormerPhis, retypePhi } from "../ir/edit.ts";
import type { Block, Graph, Node } from "../ir/graph.ts";
import { type Operation, ops } from "../ir/ops.ts";
import type { Budget } from "../support/budget.ts";
import { boxOf, checkedKind, type Kind, kindOf, unboxed } from "../values/kinds.ts";
import { CheckedValues } from "./checked-values.ts";
import { phisOf, usersAmong } from "./fixpoint.ts";
import { entryOf, maySpeculateAt, placeBefore } from "./loop-facts.ts";

const MIXED = "mixed";

export function unboxPhis(graph: Graph, budget: Budget): void {
  const phis = phisOf(graph, "tagged");
  // The lifter unboxes the phis of plain joins, unless a loop or another pass has hidden their kinds from it.
  if (phis.length === 0 || (!graph.mayHave(ops.loop_entry) && !phis.some(mergesBoxes))) return;
  const checked = new CheckedValues(orderBlocks(graph));
  const { blocks } = graph;
  const wanted = new Map<Node, Kind>();
  for (let id = 0; id < blocks.length; id++) {
    const { nodes, predecessors } = blocks[id];
    budget.charge(nodes.length + 4 * blocks[id].phis.length * predecessors.length);
    for (let i = 0; i < nodes.length; i++) {
      const node = nodes[i];
      if (node.op !== ops.check_number && node.op !== ops.check_object) continue;
      checked.add(node);
      if (node.inputs[0].op === ops.phi) wanted.set(node.inputs[0], checkedKind(node) as Kind);
    }
  }
  // Iteration also reaches the entries that it adds.
  for (const [phi, kind] of wanted) {
    for (const input of phi.inputs) if (input.op === ops.phi && !wanted.has(input)) wanted.set(input, kind);
  }
  rewrite(graph, inferKinds(phis, checked, wanted), checked);
}

function mergesBoxes({ inputs }: Node): boolean {
  return inputs.every((input) => kindOf(input) === kindOf(inputs[0]) && kindOf(input) !== undefined);
}

function inferKinds(phis: Node[], checked: CheckedValues, wanted: Map<Node, Kind>): Map<Node, Kind> {
  // A phi with no entry may still be anything.
  const kinds = new Map<Node, Kind | typeof MIXED>();
  function kindOfInput(phi: Node, index: number): Kind | typeof MIXED | undefined {
    const block = phi.block as Block;
    const input = phi.inputs[index];
    const own = input.op === ops.phi ? kinds.get(input) : (kindOf(input) ?? MIXED);
    if (own !== MIXED) return own;
    const check = checked.find(input, block.predecessors[index]);
    if (check !== undefined) return checkedKind(check);
    return (index === 0 && maySpeculateAt(entryOf(block), Reason.type) ? wanted.get(phi) : undefined) ?? MIXED;
  }

  const usersOf = usersAmong(phis);
  const pending = phis.slice().reverse();
  for (let phi = pending.pop(); phi !== undefined; phi = pending.pop()) {
    const before = kinds.get(phi);
    let kind = before;
    for (let index = 0; index < phi.inputs.length && kind !== MIXED; index++) {
      const other = kindOfInput(phi, index);
      if (other !== undefined) kind = (kind ?? other) === other && other !== MIXED && boxOf(other) ? other : MIXED;
    }
    if (kind === undefined || kind === before) continue;
    kinds.set(phi, kind);
    for (const user of usersOf.get(phi) ?? []) pending.push(user);
  }
  return new Map([...kinds].filter((entry): entry is [Node, Kind] => entry[1] !== MIXED));
}

/** Each phi gets an unboxed twin and becomes its box, which `simplify` then folds into its users. */
function rewrite(graph: Graph, kinds: Map<Node, Kind>, checked: CheckedValues): void {
  const twins = [...kinds].map(([phi, kind]) => {
    const box = boxOf(kind) as Operation;
    return { twin: retypePhi(graph, phi, box, box === ops.box_object ? kind : 0), kind };
  });
  if (twins.length > 0) graph.isSimplified = false;
  for (const { twin, kind } of twins) {
    const { inputs, type } = twin;
    const block = twin.block as Block;
    const check = type === "f64" ? ops.check_number : ops.check_object;
    inputs.forEach((input, index) => {
      const from = block.predecessors[index];
      const known = kindOf(input) !== undefined ? unboxed(graph, input) : checked.find(input, from);
      inputs[index] =
        known ?? placeBefore(entryOf(block) as Node, graph.newNode(check, type, [input], type === "f64" ? 0 : kind));
    });
  }
  for (const block of new Set(twins.map(({ twin }) => twin.block as Block))) moveFormerPhis(block);
}
