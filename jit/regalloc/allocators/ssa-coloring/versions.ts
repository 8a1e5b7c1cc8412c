/**
 * The SSA values of the function after spilling. Each reload, phi or copy starts a new version of a value, and each
 * version gets one register.
 */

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

/** As with nodes, a negative number stands for a register. */
export type Version = number;

/** Where a value is when it has no version. */
export const MEMORY: Version = -0x40000000;

/** A phi that spilling has made necessary, or may have. It has an input for each predecessor. */
export interface AddedPhi {
  readonly version: Version;
  readonly inputs: readonly Version[];
}

export interface VersionGraph {
  readonly graph: ConflictGraph;
  /** Given a color for each node. */
  assignmentOf(colors: Int32Array): SplitAssignment;
}

export class Versions {
  private readonly registerClass: number[] = [];
  private readonly allowed: number[] = [];
  private readonly conflictEnds: Version[] = [];
  private readonly moves: { readonly a: Version; readonly b: Version; readonly weight: number }[] = [];
  /** By value, the ascending ids of the instructions at which it changes place, and the places. */
  private readonly changesAt: number[][];
  private readonly places: Version[][];

  constructor(
    valueCount: number,
    private readonly machine: Machine,
    private readonly budget: Budget,
  ) {
    this.changesAt = Array.from({ length: valueCount }, () => []);
    this.places = Array.from({ length: valueCount }, () => []);
  }

  add(registerClass: number, allowed: number): Version {
    this.registerClass.push(registerClass);
    return this.allowed.push(allowed) - 1;
  }

  connect(a: Version, b: Version): void {
    if (this.registerClass[a] === this.registerClass[b]) this.conflictEnds.push(a, b);
  }

  /** A load or a store cannot be coalesced, so a move to or from `MEMORY` is dropped. */
  addMove(a: Version, b: Version, weight: number): void {
    if (a !== MEMORY && b !== MEMORY) this.moves.push({ a, b, weight });
  }

  /**
   * Sets where the value is from this instruction on. A later call for the same instruction overrides an earlier one.
   */
  place(value: ValueId, instruction: number, version: Version): void {
    const changesAt = this.changesAt[value];
    if (changesAt.at(-1) !== instruction) changesAt.push(instruction);
    this.places[value][changesAt.length - 1] = version;
  }

  finish(phis: readonly AddedPhi[]): VersionGraph {
    const { allowed, conflictEnds, changesAt, places, budget } = this;
    const same = this.pruneTrivial(phis);
    const builder = new GraphBuilder(this.machine);
    const nodes = intArray(allowed.length);
    for (let version = 0; version < allowed.length; version++) {
      if (same.find(version) !== version) continue;
      nodes[version] = builder.addNode(this.registerClass[version], 1);
      builder.nodes.allowed[nodes[version]] &= allowed[version];
    }
    const nodeOf = (version: Version): Node => (version < 0 ? version : nodes[same.find(version)]);
    budget.charge(allowed.length + conflictEnds.length + this.moves.length);
    for (let i = 0; i < conflictEnds.length; i += 2)
      builder.connect(nodeOf(conflictEnds[i]), nodeOf(conflictEnds[i + 1]));
    for (const { a, b, weight } of this.moves) builder.addMove(nodeOf(a), nodeOf(b), weight);
    return {
      graph: builder.finish(budget),
      assignmentOf: (colors) => (value, instruction) => {
        const changes = changesAt[value];
        const version = places[value][lowerBound(changes, instruction + 1, 0, changes.length) - 1] ?? MEMORY;
        if (version === MEMORY) return SPILLED;
        return version < 0 ? registerOfNode(version) : colors[nodeOf(version)];
      },
    };
  }

  /** A phi whose inputs are itself and one other version is that version. It takes a pass for each level of loops. */
  private pruneTrivial(phis: readonly AddedPhi[]): UnionFind {
    const same = new UnionFind(this.allowed.length);
    const prune = ({ version, inputs }: AddedPhi): boolean => {
      this.budget.charge(inputs.length);
      const others = inputs.map((input) => same.find(input)).filter((input) => input !== version);
      if (others.some((input) => input !== others[0])) return false;
      same.union(others[0], version);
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
