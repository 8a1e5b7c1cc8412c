/**
 * The worklists of George and Appel, "Iterated Register Coalescing" (1996). In order of preference: remove a low-degree
 * node that has no undecided move; coalesce a move if that is conservative; freeze the moves of a low-degree node;
 * remove a spill candidate.
 *
 * The heaviest move is tried first, and the node with the lightest moves is frozen first. A move that fails waits on
 * the very neighbors that made it fail, so it is tested again only when the answer may differ.
 */

import { appendTo } from "../../../../support/collections.ts";
import { intArray } from "../../../../support/int-array.ts";
import { PriorityQueue } from "../../../../support/priority-queue.ts";
import type { Node } from "./conflict-graph.ts";
import { SpillCandidates } from "./simplify.ts";
import type { WorkingGraph } from "./working-graph.ts";

const QUEUED = 0;
const WAITING = 1;
const DECIDED = 2;

/** Empties the graph. George's rule applies to moves to registers, and with `georgeForAll` to all moves. */
export function coalesceIteratively(work: WorkingGraph, georgeForAll: boolean): void {
  new Worklists(work, georgeForAll).run();
}

class Worklists {
  private readonly state: Int32Array;
  private readonly queued = new PriorityQueue<number>();
  private readonly removable: Node[] = [];
  private readonly freezable = new PriorityQueue<Node>();
  private readonly candidates: SpillCandidates;
  /** This field and those below are indexed by node. The lists of moves include those that are decided. */
  private readonly movesOf = new Map<Node, number[]>();
  private readonly undecided: Int32Array;
  private readonly undecidedWeight: number[];
  private readonly waitingOn = new Map<Node, number[]>();

  constructor(
    private readonly work: WorkingGraph,
    private readonly georgeForAll: boolean,
  ) {
    const { size, moves } = work.graph;
    this.state = intArray(moves.length, QUEUED);
    this.candidates = new SpillCandidates(work);
    this.undecided = intArray(size);
    this.undecidedWeight = new Array(size).fill(0);
    for (let move = 0; move < moves.length; move++) {
      this.queued.push(move, -moves[move].weight);
      for (const node of [moves[move].a, moves[move].b]) {
        if (node < 0) continue;
        appendTo(this.movesOf, node, move);
        this.undecided[node]++;
        this.undecidedWeight[node] += moves[move].weight;
      }
    }
    for (let node = 0; node < size; node++) this.addToWorklist(node);
  }

  run(): void {
    const { work, queued, freezable } = this;
    for (;;) {
      for (let node = work.newlyLow.pop(); node !== undefined; node = work.newlyLow.pop()) {
        this.enableMoves(node);
        this.addToWorklist(node);
      }
      const low = this.removable.pop();
      if (low !== undefined) {
        if (work.present[low]) work.remove(low);
      } else if (queued.size > 0) this.coalesce(queued.pop());
      else if (freezable.size > 0) {
        const node = freezable.pop();
        if (work.present[node] && work.isLow(node)) this.freeze(node);
      } else {
        const candidate = this.candidates.take();
        if (candidate === undefined) return;
        this.freeze(candidate);
        work.remove(candidate);
        this.enableMoves(candidate);
      }
    }
  }

  private addToWorklist(node: Node): void {
    if (!this.work.present[node] || !this.work.isLow(node)) return;
    if (this.undecided[node] === 0) this.removable.push(node);
    else this.freezable.push(node, this.undecidedWeight[node]);
  }

  private coalesce(move: number): void {
    const { work } = this;
    const { refund } = work.graph.moves[move];
    if (this.state[move] !== QUEUED) return;
    work.budget.charge(1);
    const { node, other } = work.endsOf(work.graph.moves[move]);
    if (node === other && node >= 0) {
      work.spillCost[node] -= refund;
      this.candidates.offer(node);
    }
    if (node < 0 || node === other || !work.isCompatible(node, other)) this.decide(move);
    else if (this.isConservative(move, node, other)) this.combine(move, node, other, refund);
    else this.state[move] = WAITING;
  }

  private isConservative(move: number, node: Node, other: Node): boolean {
    const { work } = this;
    if (other < 0) return work.passesGeorge(node, other) || this.wait(move);
    if (this.georgeForAll) {
      const small = work.degree[node] < work.degree[other] ? node : other;
      if (work.passesGeorge(small, small === node ? other : node)) return true;
      this.wait(move);
    }
    return work.passesBriggs(node, other) || this.wait(move);
  }

  private wait(move: number): false {
    for (const witness of this.work.witnesses) appendTo(this.waitingOn, witness, move);
    return false;
  }

  private combine(move: number, node: Node, other: Node, refund: number): void {
    const { movesOf } = this;
    const kept = this.work.merge(node, other, refund);
    const gone = kept === node ? other : node;
    this.enableMoves(gone);
    if (kept < 0) this.requeue(movesOf.get(gone));
    else {
      const [shorter, longer] = [movesOf.get(gone) ?? [], movesOf.get(kept) ?? []].sort((x, y) => x.length - y.length);
      this.requeue(shorter);
      for (const inherited of shorter) longer.push(inherited);
      movesOf.set(kept, longer);
      this.undecided[kept] += this.undecided[gone];
      this.undecidedWeight[kept] += this.undecidedWeight[gone];
      this.candidates.offer(kept);
    }
    this.decide(move);
  }

  private freeze(node: Node): void {
    const moves = this.movesOf.get(node) ?? [];
    this.movesOf.delete(node);
    this.work.budget.charge(moves.length);
    for (const move of moves) if (this.state[move] !== DECIDED) this.decide(move);
  }

  private decide(move: number): void {
    const { a, b, weight } = this.work.graph.moves[move];
    this.state[move] = DECIDED;
    for (const node of [this.work.find(a), this.work.find(b)]) {
      if (node < 0) continue;
      this.undecided[node]--;
      this.undecidedWeight[node] -= weight;
      this.addToWorklist(node);
    }
  }

  private enableMoves(node: Node): void {
    this.requeue(this.waitingOn.get(node));
    this.waitingOn.delete(node);
  }

  private requeue(moves: readonly number[] = []): void {
    this.work.budget.charge(moves.length);
    for (const move of moves) {
      if (this.state[move] !== WAITING) continue;
      this.state[move] = QUEUED;
      this.queued.push(move, -this.work.graph.moves[move].weight);
    }
  }
}
