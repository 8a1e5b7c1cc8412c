/**
 * Select: colors the nodes in the reverse of the order in which they left the graph. A node that finds no color is left
 * uncolored, and takes no color from its neighbors.
 *
 * With bias, a node takes the color that saves the heaviest moves, gives it as a hint to the uncolored other ends of
 * its moves (its partners), and avoids the hints of its uncolored neighbors (the preferencing of Callahan and Koblenz).
 */

import { type Location, MAX_REGISTERS_PER_CLASS, NOWHERE, registerIndex } from "../../../../machine/location.ts";
import { intArray } from "../../../../support/int-array.ts";
import { type IntLists, IntListsBuilder } from "../../../../support/int-list.ts";
import { countRegisters, firstRegister, narrow, registerBit } from "../../../analysis/register-mask.ts";
import { type Node, registerOfNode } from "./conflict-graph.ts";
import type { WorkingGraph } from "./working-graph.ts";

export interface SelectOptions {
  readonly biased?: boolean;
  /** These get no color, even if one is free. */
  readonly spilled?: readonly Node[];
}

/** A partner may not get its hinted register, so its hint counts for less than its color. */
const HINT_DISCOUNT = 0.5;
const END = -1;

/** By node, a register or `NOWHERE`. The graph must have been emptied. */
export function selectColors(work: WorkingGraph, { biased = true, spilled = [] }: SelectOptions = {}): Int32Array {
  return new Selection(work, biased).run(spilled);
}

class Selection {
  private readonly leader: Int32Array;
  /** Links the nodes that merged, starting from their leader. */
  private readonly nextMember: Int32Array;
  /** This field and those below are indexed by leader. */
  private readonly colors: Int32Array;
  private readonly free: Int32Array;
  private readonly avoided: Int32Array;
  /** A mask of at most one register. */
  private readonly hint: Int32Array;
  private readonly hintWeight: number[];
  private readonly movesOf: IntLists;
  private readonly scores: number[] = new Array(MAX_REGISTERS_PER_CLASS).fill(0);

  constructor(
    private readonly work: WorkingGraph,
    biased: boolean,
  ) {
    const { size, nodes, moves } = work.graph;
    work.budget.charge(size + moves.length);
    this.leader = intArray(size);
    this.nextMember = intArray(size, END);
    this.colors = intArray(size, NOWHERE);
    this.free = intArray(size, -1);
    this.avoided = intArray(size);
    this.hint = intArray(size);
    this.hintWeight = new Array(size).fill(0);
    for (let node = 0; node < size; node++) {
      const leader = work.find(node);
      this.leader[node] = leader;
      if (leader < 0) continue;
      this.free[leader] &= work.allowed[node];
      this.avoided[leader] |= nodes.avoided[node];
      if (leader === node) continue;
      this.nextMember[node] = this.nextMember[leader];
      this.nextMember[leader] = node;
    }
    for (let node = 0; node < size; node++)
      if (this.leader[node] < 0) this.take(node, registerOfNode(this.leader[node]));
    this.movesOf = this.indexMoves(biased ? moves.length : 0);
  }

  run(spilled: readonly Node[]): Int32Array {
    const { work, colors, free } = this;
    for (const node of spilled) free[node] = 0;
    for (let i = work.stack.length - 1; i >= 0; i--) {
      const node = work.stack[i];
      if (free[node] === 0) continue;
      const register = this.choose(node);
      for (let member = node; member !== END; member = this.nextMember[member]) this.take(member, register);
      const { start, items } = this.movesOf;
      for (let at = start[node]; at < start[node + 1]; at++) {
        const partner = this.partnerIn(items[at], node);
        if (partner >= 0 && colors[partner] === NOWHERE)
          this.propose(partner, register, work.graph.moves[items[at]].weight);
      }
    }
    return colors;
  }

  private indexMoves(count: number): IntLists {
    const { moves, size } = this.work.graph;
    const lists = new IntListsBuilder(size, 2 * count);
    for (let index = 0; index < count; index++) {
      const a = this.leaderOf(moves[index].a);
      const b = this.leaderOf(moves[index].b);
      if (a === b || (a < 0 && b < 0)) continue;
      if (a >= 0) lists.add(a, index);
      if (b >= 0) lists.add(b, index);
      if (a < 0 || b < 0) this.propose(Math.max(a, b), registerOfNode(Math.min(a, b)), moves[index].weight);
    }
    return lists.finish();
  }

  private choose(node: Node): Location {
    const { graph } = this.work;
    const registerClass = graph.nodes.registerClass[node];
    let candidates = this.free[node];
    if (countRegisters(candidates) > 1) candidates = this.bestForMoves(node, candidates);
    if (countRegisters(candidates) > 1) {
      let hints = 0;
      this.forEachHintAround(node, (hint) => {
        hints |= hint;
      });
      candidates = narrow(candidates, ~hints);
    }
    // The first use of a callee-saved register costs a save and a restore.
    return firstRegister(registerClass, narrow(candidates, graph.machine.classes[registerClass].callerSaved));
  }

  private bestForMoves(node: Node, candidates: number): number {
    const { scores, colors, free, avoided } = this;
    const { moves, nodes } = this.work.graph;
    const { start, items } = this.movesOf;
    if (start[node] === start[node + 1]) return narrow(candidates, ~avoided[node]);
    scores.fill(0);
    let suitsPartner = -1;
    let heaviest = 0;
    for (let at = start[node]; at < start[node + 1]; at++) {
      const { weight } = moves[items[at]];
      const partner = this.partnerIn(items[at], node);
      const register = partner < 0 ? registerOfNode(partner) : colors[partner];
      if (register !== NOWHERE) scores[registerIndex(register)] += weight;
      else if (free[partner] !== 0) {
        const hint = this.hint[partner] & free[partner] & ~avoided[partner];
        if (hint !== 0) scores[firstRegister(0, hint)] += HINT_DISCOUNT * Math.min(weight, this.hintWeight[partner]);
        if (weight > heaviest) suitsPartner = narrow(free[partner], ~avoided[partner]);
        heaviest = Math.max(heaviest, weight);
      }
    }
    this.forEachHintAround(node, (hint, weight) => {
      scores[firstRegister(0, hint)] -= HINT_DISCOUNT * weight;
    });
    let penalty = 0;
    for (let member = node; member !== END; member = this.nextMember[member]) penalty += nodes.penalty[member];
    let best = 0;
    let bestScore = -Infinity;
    for (let rest = candidates; rest !== 0; rest &= rest - 1) {
      const bit = rest & -rest;
      const score = scores[firstRegister(0, bit)] - ((avoided[node] & bit) !== 0 ? penalty : 0);
      if (score >= bestScore) best = score > bestScore ? bit : best | bit;
      bestScore = Math.max(bestScore, score);
    }
    return narrow(best, suitsPartner);
  }

  /** Visits the hints of uncolored neighbors whose hinted register is still free. */
  private forEachHintAround(node: Node, visit: (hint: number, weight: number) => void): void {
    const { start, items } = this.work.graph.adjacency;
    for (let member = node; member !== END; member = this.nextMember[member]) {
      for (let i = start[member]; i < start[member + 1]; i++) {
        const other = this.leader[items[i]];
        if (other < 0 || this.colors[other] !== NOWHERE || (this.hint[other] & this.free[other]) === 0) continue;
        visit(this.hint[other], this.hintWeight[other]);
      }
    }
  }

  private take(member: Node, register: Location): void {
    const { start, items } = this.work.graph.adjacency;
    this.work.budget.charge(1 + start[member + 1] - start[member]);
    this.colors[member] = register;
    for (let i = start[member]; i < start[member + 1]; i++) {
      const other = this.leader[items[i]];
      if (other >= 0) this.free[other] &= ~registerBit(register);
    }
  }

  private propose(node: Node, register: Location, weight: number): void {
    if ((this.free[node] & registerBit(register)) === 0 || weight <= this.hintWeight[node]) return;
    this.hint[node] = registerBit(register);
    this.hintWeight[node] = weight;
  }

  private partnerIn(move: number, node: Node): Node {
    const { a, b } = this.work.graph.moves[move];
    return this.leader[a] === node ? this.leaderOf(b) : this.leader[a];
  }

  private leaderOf(node: Node): Node {
    return node < 0 ? node : this.leader[node];
  }
}
