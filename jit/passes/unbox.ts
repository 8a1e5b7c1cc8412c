/**
 * Gives a phi that only ever merges numbers, booleans or objects of one kind their unboxed type. Where nothing but a
 * loop's first value is unknown, and the loop checks the variable anyway, that check moves to the loop's entry.
 */

import { isObjectTag } from "../../vm/heap/values.ts";
import { Reason } from "../deopt/reasons.ts";
import { orderBlocks } from "../ir/block-order.ts";
import { applyReplacements } from "../ir/edit.ts";
import type { Block, Graph, Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import type { Budget } from "../support/budget.ts";
import { checkedKind, type Kind, kindOf, Primitive, unboxed } from "../values/kinds.ts";
import { CheckedValues } from "./checked-values.ts";
import { phisOf, usersAmong } from "./fixpoint.ts";
import { entryOf, maySpeculateAt, placeBefore } from "./loop-facts.ts";

const MIXED = "mixed";

export function unboxPhis(graph: Graph, budget: Budget): void {
  const phis = phisOf(graph, "tagged");
  if (phis.length === 0) return;
  const checked = new CheckedValues(orderBlocks(graph).dominators);
  const wanted = new Map<Node, Kind>();
  for (const block of graph.blocks) {
    budget.charge(block.nodes.length + 4 * block.phis.length * block.predecessors.length);
    for (const node of block.nodes) {
      checked.add(node);
      const kind = checkedKind(node);
      if (kind !== undefined && node.inputs[0].op === ops.phi) wanted.set(node.inputs[0], kind);
    }
  }
  // Iteration also reaches the entries that it adds.
  for (const [phi, kind] of wanted) {
    for (const input of phi.inputs) if (input.op === ops.phi && !wanted.has(input)) wanted.set(input, kind);
  }
  rewrite(graph, inferKinds(phis, checked, wanted), checked);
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
      if (other !== undefined) kind = (kind ?? other) === other && hasUnboxedForm(other) ? other : MIXED;
    }
    if (kind === undefined || kind === before) continue;
    kinds.set(phi, kind);
    for (const user of usersOf.get(phi) ?? []) pending.push(user);
  }
  return new Map([...kinds].filter((entry): entry is [Node, Kind] => entry[1] !== MIXED));
}

function hasUnboxedForm(kind: Kind | typeof MIXED): boolean {
  return kind === Primitive.number || kind === Primitive.boolean || (kind !== MIXED && isObjectTag(kind));
}

function rewrite(graph: Graph, kinds: Map<Node, Kind>, checked: CheckedValues): void {
  const boxes = new Map<Node, Node>();
  for (const [phi, kind] of kinds) {
    const op =
      kind === Primitive.number ? ops.box_number : kind === Primitive.boolean ? ops.box_boolean : ops.box_object;
    const twin = (phi.block as Block).append(graph.newNode(ops.phi, op.inputs[0] as Node["type"], []));
    const box = graph.newNode(op, "tagged", [twin], op === ops.box_object ? kind : 0);
    twin.origin = phi.origin;
    box.block = phi.block;
    boxes.set(phi, box);
  }
  for (const [phi, box] of boxes) {
    const block = phi.block as Block;
    const [twin] = box.inputs;
    phi.inputs.forEach((input, index) => {
      const boxed = boxes.get(input) ?? input;
      const known =
        kindOf(boxed) === undefined ? checked.find(input, block.predecessors[index]) : unboxed(graph, boxed);
      const check = box.op === ops.box_number ? ops.check_number : ops.check_object;
      twin.inputs.push(known ?? placeBefore(entryOf(block) as Node, graph.newNode(check, twin.type, [input], box.imm)));
    });
    phi.replacement = box;
  }
  for (const block of graph.blocks) {
    const first = block.phis.flatMap((phi) => boxes.get(phi) ?? []);
    if (first.length > 0) block.nodes = first.concat(block.nodes);
  }
  applyReplacements(graph);
}
