/**
 * The interference graph that the coloring allocators solve. It refers to no instructions. A node may stand for one
 * value, a web of them, a spill temporary, a part of a split value or a whole tile's share of a register.
 *
 * Registers have no adjacency lists. An edge to one is a bit missing from `allowed`, so "degree below k" reads "fewer
 * neighbors than allowed registers", and all classes fit in one graph.
 */

import type { Location } from "../../../../machine/location.ts";
import type { Machine } from "../../../../machine/machine.ts";
import { AdjacencyBuilder } from "../../../../support/adjacency.ts";
import type { Budget } from "../../../../support/budget.ts";
import { addTo, sumOf } from "../../../../support/collections.ts";
import type { IntLists } from "../../../../support/int-list.ts";
import { allRegisters, registerBit } from "../../../analysis/register-mask.ts";

/** An index from 0. A negative node is a register. It occurs only as the `b` of a move, or as the target of a merge. */
export type Node = number;

export function registerNode(register: Location): Node {
  return ~register;
}

export function registerOfNode(node: Node): Location {
  return ~node;
}

export interface GraphMove {
  readonly a: Node;
  readonly b: Node;
  /** What it costs if the ends get different registers. */
  readonly weight: number;
  /** The part of the ends' spill costs that vanishes when they merge. */
  readonly refund: number;
}

/** The weight of the moves whose ends have different colors. */
export function remainingMoveCost(moves: readonly GraphMove[], colors: Int32Array): number {
  return sumOf(moves, ({ a, b, weight }) => (colors[a] === (b < 0 ? registerOfNode(b) : colors[b]) ? 0 : weight));
}

/** The attributes of the nodes. Each array is indexed by node. */
export class NodeTable {
  readonly registerClass: number[] = [];
  readonly allowed: number[] = [];
  /** Allowed registers that must be saved around calls, at the cost `penalty`. */
  readonly avoided: number[] = [];
  readonly penalty: number[] = [];
  readonly spillCost: number[] = [];
  /** Spilling the node would free no register. */
  readonly unspillable: boolean[] = [];
}

/** What the node pays for saving and restoring this register around calls. */
export function callerSaveCost({ avoided, penalty }: NodeTable, node: Node, register: Location): number {
  return (avoided[node] & registerBit(register)) !== 0 ? penalty[node] : 0;
}

/**
 * The spill cost of an unspillable node for a solver: more than all other spills together. It is finite because operand
 * constraints can leave such a node without a color.
 */
export function prohibitiveCost(spillCosts: readonly number[]): number {
  return 1 + sumOf(spillCosts, Math.abs);
}

export interface ConflictGraph {
  readonly machine: Machine;
  readonly size: number;
  readonly nodes: NodeTable;
  /** By node, its neighbors in ascending order and without repeats. */
  readonly adjacency: IntLists;
  readonly moves: readonly GraphMove[];
}

export class GraphBuilder {
  readonly nodes = new NodeTable();
  private readonly moves: GraphMove[] = [];
  private readonly edges = new AdjacencyBuilder();

  constructor(private readonly machine: Machine) {}

  get size(): number {
    return this.nodes.allowed.length;
  }

  addNode(registerClass: number, spillCost = 0, unspillable = false): Node {
    const { nodes } = this;
    nodes.registerClass.push(registerClass);
    nodes.avoided.push(0);
    nodes.penalty.push(0);
    nodes.spillCost.push(spillCost);
    nodes.unspillable.push(unspillable);
    return nodes.allowed.push(allRegisters(this.machine.classes[registerClass])) - 1;
  }

  /** The nodes must be of one class. An edge may be given many times. */
  connect(a: Node, b: Node): void {
    this.edges.connect(a, b);
  }

  addMove(a: Node, b: Node, weight: number, refund = 0): void {
    if (a !== b) this.moves.push({ a, b, weight, refund });
  }

  /**
   * Adds the edges and moves of another graph. `image` maps its nodes to ours, and a negative entry leaves a node out.
   */
  addImage({ size, adjacency, moves }: ConflictGraph, image: ArrayLike<Node>, budget: Budget): void {
    const { start, items } = adjacency;
    budget.charge(size + start[size] + moves.length);
    for (let node = 0; node < size; node++) {
      if (image[node] < 0) continue;
      for (let i = start[node]; i < start[node + 1] && items[i] < node; i++) {
        if (image[items[i]] >= 0) this.connect(image[node], image[items[i]]);
      }
    }
    // Parallel moves become one, or a summary of summaries would carry all the moves below it.
    const weights = new Map<Node, Map<Node, number>>();
    for (const { a, b, weight } of moves) {
      if (image[a] < 0 || (b >= 0 && image[b] < 0)) continue;
      const partners = weights.get(image[a]) ?? new Map<Node, number>();
      addTo(partners, b < 0 ? b : image[b], weight);
      weights.set(image[a], partners);
    }
    for (const [node, partners] of weights)
      for (const [partner, weight] of partners) this.addMove(node, partner, weight);
  }

  finish(budget: Budget): ConflictGraph {
    const { size, machine, nodes, moves } = this;
    return { machine, size, nodes, moves, adjacency: this.edges.finish(size, budget) };
  }
}
