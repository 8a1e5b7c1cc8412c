/** The values of the function after spilling: a piece is one stay of a value in one register. */

import type { Machine } from "../../../machine/machine.ts";
import type { Budget } from "../../../support/budget.ts";
import { intArray } from "../../../support/int-array.ts";
import { lowerBound } from "../../../support/int-list.ts";
import { UnionFind } from "../../../support/union-find.ts";
import type { ValueId } from "../../contract.ts";
import { SPILLED, type SplitAssignment } from "../../spill/complete-assignment.ts";
import {
  type ConflictGraph,
  GraphBuilder,
  type Node,
  registerOfNode,
} from "../coloring-family/graph/conflict-graph.ts";

/** As with nodes, a negative one is a register. */
export type Piece = number;

/** Where a value is when it has no piece. */
export const MEMORY: Piece = -0x40000000;

/** A phi that spilling has made necessary, or may have. It has an input for each predecessor. */
export interface AddedPhi {
  readonly piece: Piece;
  readonly inputs: readonly Piece[];
}

export interface PieceGraph {
  readonly graph: ConflictGraph;
  /** Given a color for each node. */
  assignmentOf(colors: Int32Array): SplitAssignment;
}

export class Pieces {
  private readonly registerClass: number[] = [];
  private readonly allowed: number[] = [];
  private readonly conflictEnds: Piece[] = [];
  private readonly moves: { readonly a: Piece; readonly b: Piece; readonly weight: number }[] = [];
  /** By value, the ascending ids of the instructions at which it changes place, and the places. */
  private readonly changesAt: number[][];
  private readonly places: Piece[][];

  constructor(
    valueCount: number,
    private readonly machine: Machine,
    private readonly budget: Budget,
  ) {
    this.changesAt = Array.from({ length: valueCount }, () => []);
    this.places = Array.from({ length: valueCount }, () => []);
  }

  add(registerClass: number, allowed: number): Piece {
    this.registerClass.push(registerClass);
    return this.allowed.push(allowed) - 1;
  }

  connect(a: Piece, b: Piece): void {
    if (this.registerClass[a] === this.registerClass[b]) this.conflictEnds.push(a, b);
  }

  /** A load or a store is no concern of the coalescer, so a move to or from `MEMORY` is dropped. */
  addMove(a: Piece, b: Piece, weight: number): void {
    if (a !== MEMORY && b !== MEMORY) this.moves.push({ a, b, weight });
  }

  /** From this instruction on. Of two places at one instruction, the later holds. */
  place(value: ValueId, instruction: number, piece: Piece): void {
    const changesAt = this.changesAt[value];
    if (changesAt.at(-1) !== instruction) changesAt.push(instruction);
    this.places[value][changesAt.length - 1] = piece;
  }

  finish(phis: readonly AddedPhi[]): PieceGraph {
    const { allowed, conflictEnds, changesAt, places, budget } = this;
    const same = this.pruneTrivial(phis);
    const builder = new GraphBuilder(this.machine);
    const nodes = intArray(allowed.length);
    for (let piece = 0; piece < allowed.length; piece++) {
      if (same.find(piece) !== piece) continue;
      nodes[piece] = builder.addNode(this.registerClass[piece], 1);
      builder.nodes.allowed[nodes[piece]] &= allowed[piece];
    }
    const nodeOf = (piece: Piece): Node => (piece < 0 ? piece : nodes[same.find(piece)]);
    budget.charge(allowed.length + conflictEnds.length + this.moves.length);
    for (let i = 0; i < conflictEnds.length; i += 2)
      builder.connect(nodeOf(conflictEnds[i]), nodeOf(conflictEnds[i + 1]));
    for (const { a, b, weight } of this.moves) builder.addMove(nodeOf(a), nodeOf(b), weight);
    return {
      graph: builder.finish(budget),
      assignmentOf: (colors) => (value, instruction) => {
        const changes = changesAt[value];
        const piece = places[value][lowerBound(changes, instruction + 1, 0, changes.length) - 1] ?? MEMORY;
        if (piece === MEMORY) return SPILLED;
        return piece < 0 ? registerOfNode(piece) : colors[nodeOf(piece)];
      },
    };
  }

  /** A phi whose inputs are itself and one other piece is that piece. It takes a pass for each level of loops. */
  private pruneTrivial(phis: readonly AddedPhi[]): UnionFind {
    const same = new UnionFind(this.allowed.length);
    const prune = ({ piece, inputs }: AddedPhi): boolean => {
      this.budget.charge(inputs.length);
      const others = inputs.map((input) => same.find(input)).filter((input) => input !== piece);
      if (others.some((input) => input !== others[0])) return false;
      same.union(others[0], piece);
      return true;
    };
    let left = phis.filter(({ inputs }) => !inputs.includes(MEMORY));
    for (let before = Infinity; left.length < before; ) {
      before = left.length;
      left = left.filter((phi) => !prune(phi));
    }
    return same;
  }
}
