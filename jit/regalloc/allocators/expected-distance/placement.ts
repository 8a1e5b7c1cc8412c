/** Spill placement as minimum cuts. Among equal cuts, the one that leaves the value in memory longest wins. */

import type { Budget } from "../../../support/budget.ts";
import { groupBy } from "../../../support/collections.ts";
import { MinimumCut } from "../../../support/minimum-cut.ts";
import { weightOf } from "../../analysis/frequency.ts";
import { type Liveness, NEVER } from "../../analysis/liveness.ts";
import { positionOf } from "../../analysis/positions.ts";
import type { BasicBlock, ValueId } from "../../contract.ts";
import type { Plan, Segment } from "./plan.ts";

/**
 * Moves the loads on edges toward the reads that they serve: the segments before the cut are dropped, or start at
 * their first read. The networks of different variables share no node, so they are cut as one.
 */
export function placeLoads(plan: Plan, liveness: Liveness, budget: Budget): Plan {
  budget.charge(plan.links.length);
  const unread = plan.links.filter(({ source }) => source === undefined || source.firstRead === NEVER);
  const linksFrom = groupBy(unread, ({ source }) => source);
  // A chosen segment has the value in its register from its start, and so needs no load at its first read.
  const network = new MinimumCut(budget);
  const memory = network.addNode();
  const nodes = new Map<Segment | undefined, number>([[undefined, memory]]);
  network.addGain(memory, -Infinity);
  for (const [segment, node] of nodes) {
    if (segment !== undefined && segment.firstRead !== NEVER) {
      network.addGain(node, weightOf(liveness.blockAt(segment.firstRead)));
    }
    for (const { target, frequency } of linksFrom.get(segment) ?? []) {
      const next = nodes.get(target) ?? network.addNode();
      nodes.set(target, next);
      network.link(next, node, frequency);
    }
  }
  network.solve();
  const beforeCut = new Set<Segment | undefined>([undefined]);
  for (const segment of beforeCut) {
    for (const { target } of linksFrom.get(segment) ?? []) {
      if (!network.chosen[nodes.get(target) as number]) beforeCut.add(target);
    }
  }
  const delayed = new Set<Segment>();
  for (const segment of beforeCut) {
    if (segment === undefined || segment.firstRead === segment.first) continue;
    delayed.add(segment);
    segment.first = segment.firstRead;
    if (!segment.isEmpty) segment.from = positionOf(segment.first);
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
  // Each block has a node for its top and one for its bottom. At a chosen node, the value has not been stored yet.
  const network = new MinimumCut(budget);
  const nodes = new Map<BasicBlock, { readonly top: number; readonly bottom: number }>();
  const bottomOf = (block: BasicBlock): number => {
    const known = nodes.get(block);
    if (known !== undefined) return known.bottom;
    const [top, bottom] = [network.addNode(), network.addNode()];
    network.link(top, bottom, weightOf(block));
    nodes.set(block, { top, bottom });
    return bottom;
  };
  for (const block of asked) network.addGain(bottomOf(block), -Infinity);
  for (const [block, { top }] of nodes) {
    if (block === home) network.addGain(top, Infinity);
    for (const predecessor of block === home ? [] : block.predecessors) {
      if (!stores.has(predecessor)) network.link(bottomOf(predecessor), top, Infinity);
    }
  }
  network.solve();
  const { chosen } = network;
  return [...nodes].filter(([, { top, bottom }]) => chosen[top] && !chosen[bottom]).map(([block]) => block);
}
