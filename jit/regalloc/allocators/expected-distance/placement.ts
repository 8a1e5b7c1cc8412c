/** Spill placement as minimum cuts. Among equal cuts, the one that leaves the value in memory longest wins. */

import type { Budget } from "../../../support/budget.ts";
import { FlowNetwork, SINK, SOURCE } from "../../../support/flow-network.ts";
import { type Liveness, NEVER } from "../../analysis/liveness.ts";
import { positionOf } from "../../analysis/positions.ts";
import type { BasicBlock, ValueId } from "../../contract.ts";
import { type Link, type Plan, type Stretch, weightOf } from "./stretch.ts";

/**
 * Moves the loads on edges toward the reads that they serve: the stretches before the cut are dropped, or start at
 * their first read. The networks of different variables share no node, so they are cut as one.
 */
export function placeLoads(plan: Plan, liveness: Liveness, budget: Budget): Plan {
  const network = new FlowNetwork(budget);
  const linksFrom = new Map<Stretch | undefined, Link[]>();
  budget.charge(plan.links.length);
  for (const link of plan.links) {
    if (link.source !== undefined && link.source.firstRead !== NEVER) continue;
    const known = linksFrom.get(link.source);
    if (known === undefined) linksFrom.set(link.source, [link]);
    else known.push(link);
  }
  const nodes = new Map<Stretch | undefined, number>([[undefined, SOURCE]]);
  for (const [stretch, node] of nodes) {
    if (stretch !== undefined && stretch.firstRead !== NEVER) {
      network.addArc(node, SINK, weightOf(liveness.blockAt(stretch.firstRead)));
    }
    for (const { target, frequency } of linksFrom.get(stretch) ?? []) {
      const next = nodes.get(target) ?? network.addNode();
      nodes.set(target, next);
      network.addArc(node, next, frequency);
    }
  }

  const inMemory = network.sourceSide();
  const delayed = new Set<Stretch>();
  for (const [stretch, node] of nodes) {
    if (stretch === undefined || !inMemory[node] || stretch.firstRead === stretch.first) continue;
    delayed.add(stretch);
    stretch.first = stretch.firstRead;
    if (!stretch.isEmpty) stretch.from = positionOf(stretch.first);
  }
  return { ...plan, links: plan.links.filter(({ target }) => !delayed.has(target)) };
}

/** The cheapest blocks that lie on all the paths from the value's definition to the stores in `asked`. */
export function placeStores(
  liveness: Liveness,
  value: ValueId,
  asked: readonly BasicBlock[],
  budget: Budget,
): readonly BasicBlock[] {
  const home = liveness.blockAt(liveness.definedAt[value]);
  const stores = new Set(asked);
  if (stores.has(home)) return [home];
  // Against the flow of control, each block is an arc from its bottom to its top.
  const network = new FlowNetwork(budget);
  const arcs = new Map<BasicBlock, { readonly bottom: number; readonly top: number }>();
  const bottomOf = (block: BasicBlock): number => {
    const known = arcs.get(block);
    if (known !== undefined) return known.bottom;
    const arc = { bottom: network.addNode(), top: block === home ? SINK : network.addNode() };
    network.addArc(arc.bottom, arc.top, weightOf(block));
    arcs.set(block, arc);
    return arc.bottom;
  };
  for (const block of asked) network.addArc(SOURCE, bottomOf(block), Infinity);
  for (const [block, { top }] of arcs) {
    if (block === home) continue;
    for (const predecessor of block.predecessors) {
      if (!stores.has(predecessor)) network.addArc(top, bottomOf(predecessor), Infinity);
    }
  }
  const side = network.sourceSide();
  return [...arcs].filter(([, { bottom, top }]) => side[bottom] && !side[top]).map(([block]) => block);
}
