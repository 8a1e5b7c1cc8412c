/** Move coalescing by recoloring. The coloring is valid after every step, so nothing is ever spilled. */

import { classOfRegister, registerIndex, registerLocation } from "../../../machine/location.ts";
import type { RegisterClass } from "../../../machine/machine.ts";
import type { Budget } from "../../../support/budget.ts";
import { minBy } from "../../../support/collections.ts";
import {
  countRegisters,
  firstRegister,
  narrow,
  registerBit,
  registersIn,
  registersToSave,
} from "../../analysis/register-mask.ts";
import type { AllocationContext } from "../allocation-context.ts";
import type { Plan } from "./plan.ts";
import { SegmentGraph, UNCOLORED } from "./segment-graph.ts";

/** The move vanishes if its two nodes have one color of the mask. For a fixed operand, they are the same node. */
interface MoveEdge {
  readonly a: number;
  readonly b: number;
  readonly colors: number;
  readonly frequency: number;
}

export function recolor(plan: Plan, { machine, budget }: AllocationContext): void {
  machine.classes.forEach((registerClass, index) => {
    const own = plan.segments.filter(({ register }) => classOfRegister(register) === index);
    if (own.length === 0) return;
    const nodes = new Map(own.sort((a, b) => a.from - b.from).map((segment, node) => [segment, node]));
    const moves: MoveEdge[] = [];
    budget.charge(plan.links.length + plan.fixedLinks.length);
    for (const { source, target, frequency } of plan.links) {
      const [a, b] = [source && nodes.get(source), nodes.get(target)];
      if (a !== undefined && b !== undefined) moves.push({ a, b, colors: -1, frequency });
    }
    for (const { segment, register, frequency } of plan.fixedLinks) {
      const a = nodes.get(segment);
      if (a !== undefined) moves.push({ a, b: a, colors: registerBit(register), frequency });
    }
    const graph = new SegmentGraph(own, registerClass, budget);
    const recoloring = new Recoloring(graph, registerClass, budget);
    recoloring.run(moves);
    recoloring.undoSwaps(moves, ~registersToSave(machine, index));
    for (const [segment, node] of nodes) segment.register = registerLocation(index, graph.color[graph.find(node)]);
  });
}

class Recoloring {
  constructor(
    private readonly graph: SegmentGraph,
    private readonly registerClass: RegisterClass,
    private readonly budget: Budget,
  ) {}

  run(moves: readonly MoveEdge[]): void {
    const { graph } = this;
    const stack = this.simplify(moves);
    let open = moves.toSorted((a, b) => b.frequency - a.frequency);
    for (let before = Infinity; open.length < before; ) {
      before = open.length;
      open = open.filter((move) => !this.settle(move, false)).filter((move) => !this.settle(move, true));
    }
    for (const node of stack.reverse()) graph.setColor(node, this.best(graph.available(node)));
    this.reduce();
  }

  /**
   * The moves x to y and y to z become a swap if x and z have one color, and a swap takes a third move. So x or z gets
   * another color of the mask, if one is free.
   */
  undoSwaps(moves: readonly MoveEdge[], mask: number): void {
    const { graph } = this;
    this.budget.charge(moves.length);
    const remaining = moves.map(({ a, b }) => [graph.find(a), graph.find(b)]).filter(([a, b]) => a !== b);
    const sourceOf = new Map(remaining.map(([a, b]) => [b, a]));
    for (const [middle, target] of remaining) {
      const source = sourceOf.get(middle);
      if (source === undefined || source === target) continue;
      for (const node of [source, target]) {
        const others = graph.available(node) & mask & ~(1 << graph.color[node]);
        if (others !== 0 && graph.color[source] === graph.color[target]) graph.setColor(node, this.best(others));
      }
    }
  }

  /** Uncolors the nodes that have no moves and are sure to find a color later, and gives them. */
  private simplify(moves: readonly MoveEdge[]): number[] {
    const { graph } = this;
    /** By node, how many neighbors must go before it is sure of a color. */
    const surplus = Float64Array.from(graph.allowed, (allowed, node) => graph.size(node) + 1 - countRegisters(allowed));
    for (const { a, b } of moves) surplus[a] = surplus[b] = Infinity;
    const stack = [...surplus.keys()].filter((node) => surplus[node] <= 0);
    for (const node of stack) {
      graph.setColor(node, UNCOLORED);
      for (const neighbor of graph.neighbors(node)) if (--surplus[neighbor] === 0) stack.push(neighbor);
    }
    return stack;
  }

  /** Tells whether the move is gone, or else can never go. With `force`, neighbors may be recolored for it. */
  private settle(move: MoveEdge, force: boolean): boolean {
    const { graph } = this;
    const [a, b] = [graph.find(move.a), graph.find(move.b)];
    const allowed = move.colors & graph.allowed[a] & graph.allowed[b];
    this.budget.charge(1);
    if (allowed === 0 || (a !== b && graph.interfere(a, b))) return true;
    const empty = allowed & graph.available(a) & graph.available(b);
    const [small, large] = graph.size(a) < graph.size(b) ? [a, b] : [b, a];
    let color = UNCOLORED;
    if (empty !== 0) color = this.best(narrow(narrow(empty, 1 << graph.color[large]), 1 << graph.color[small]));
    else if (force) color = this.vacate(a === b ? [a] : [a, b], allowed);
    if (color === UNCOLORED) return false;
    graph.setColor(a, color);
    graph.setColor(b, color);
    graph.allowed[a] = allowed;
    if (a !== b) graph.merge(a, b);
    return true;
  }

  /** Finds the color with the fewest neighbors that can all move elsewhere, and moves them; else gives `UNCOLORED`. */
  private vacate(ends: readonly number[], allowed: number): number {
    const { graph } = this;
    const colors = ends.map((node) => graph.color[node]);
    // Their own registers are among those that a neighbor may move to.
    for (const node of ends) graph.setColor(node, UNCOLORED);
    /** By color, how many neighbors have it. */
    const holders = new Int32Array(graph.colorCount);
    let possible = allowed;
    for (const node of ends) {
      for (const neighbor of graph.neighbors(node)) {
        const color = graph.color[neighbor];
        if (color === UNCOLORED || (possible & (1 << color)) === 0) continue;
        holders[color]++;
        if (graph.available(neighbor) === 1 << color) possible &= ~(1 << color);
      }
    }
    const chosen = minBy(registersIn(0, possible), (color) => holders[color]) ?? UNCOLORED;
    for (let i = 0; i < ends.length; i++) {
      if (chosen === UNCOLORED) graph.setColor(ends[i], colors[i]);
      else this.evict(ends[i], chosen);
    }
    return chosen;
  }

  private evict(node: number, color: number): void {
    const { graph } = this;
    for (const neighbor of graph.neighbors(node)) {
      if (graph.color[neighbor] === color)
        graph.setColor(neighbor, this.best(graph.available(neighbor) & ~(1 << color)));
    }
  }

  /** Moves nodes out of the callee-saved registers, or into the first of them, so that fewer need saving. */
  private reduce(): void {
    const { graph } = this;
    this.budget.charge(graph.color.length);
    for (let node = 0; node < graph.color.length; node++) {
      if (graph.find(node) !== node || (this.registerClass.callerSaved & (1 << graph.color[node])) !== 0) continue;
      graph.setColor(node, this.best(graph.available(node)));
    }
  }

  private best(colors: number): number {
    return registerIndex(firstRegister(0, narrow(colors, this.registerClass.callerSaved)));
  }
}
