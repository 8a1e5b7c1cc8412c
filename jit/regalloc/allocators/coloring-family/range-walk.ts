/**
 * Build: adds blocks to a conflict graph as they would be with spill code in them. A range in memory has no node; each
 * operand that needs it in a register gets a short, unspillable temporary.
 *
 * The rules for edges are those of analysis/interference.ts, which knows only whole functions and single values.
 */

import { NOWHERE } from "../../../machine/location.ts";
import { intArray } from "../../../support/int-array.ts";
import { SparseSet } from "../../../support/sparse-set.ts";
import { fixedRegisters } from "../../analysis/fixed-operands.ts";
import { weightOf } from "../../analysis/frequency.ts";
import { clobberedBy, registerBit } from "../../analysis/register-mask.ts";
import type { BasicBlock, Instruction, Operand, ValueId } from "../../contract.ts";
import { isTiedInput, sourceOf } from "../input-queries.ts";
import { GraphBuilder, type Node, registerNode } from "./graph/conflict-graph.ts";
import { forEachPhiMove, type LiveRanges, type Range } from "./live-ranges.ts";

export const NO_NODE: Node = -1;

/**
 * Simplification does not see the cost of saves around calls. A range whose saves cost nearly as much as spilling it
 * would take a register from better ranges. So its saves must be this many times cheaper than spilling.
 */
const CALLER_SAVE_MARGIN = 10;

export class RangeWalk {
  builder: GraphBuilder;
  /** By range. */
  readonly nodeOf: Int32Array;
  /** The ranges of the nodes that come before the temporaries. */
  private members: readonly Range[] = [];
  /** By class. */
  private readonly live: SparseSet[];
  /** The nodes of the current instruction's operands. */
  private readonly useNodes: Node[] = [];
  private readonly defNodes: Node[] = [];

  constructor(readonly ranges: LiveRanges) {
    const { values, operandCount } = ranges.input;
    this.builder = new GraphBuilder(ranges.machine);
    this.nodeOf = intArray(values.length, NO_NODE);
    const used = new Set(values.map(({ registerClass }) => registerClass));
    this.live = ranges.machine.classes.map(
      (_, index) => new SparseSet(used.has(index) ? values.length + operandCount : 0),
    );
  }

  /** Starts a graph whose first nodes are these ranges, in order. All others are in memory. */
  begin(members: readonly Range[]): void {
    const { ranges, nodeOf } = this;
    ranges.budget.charge(members.length);
    for (const range of this.members) nodeOf[range] = NO_NODE;
    this.members = members;
    this.builder = new GraphBuilder(ranges.machine);
    for (const range of members)
      nodeOf[range] = this.builder.addNode(ranges.classOf(range), 0, !ranges.spillable[range]);
  }

  /**
   * If the block is entered from outside the graph, its live-in ranges get their edges here, since their definitions
   * are not seen.
   */
  addBlock(block: BasicBlock, enteredFromOutside = false): void {
    const { liveness, budget } = this.ranges;
    const weight = weightOf(block);
    const liveOut = liveness.liveOut(block);
    budget.charge(liveOut.length + block.instructions.length);
    for (const set of this.live) set.clear();
    for (let i = 0; i < liveOut.length; i++) this.markLive(this.nodeOfValue(liveOut[i]));
    forEachPhiMove(this.ranges, block, (source, target) => this.addPhiMove(source, target, weight));
    for (let i = block.instructions.length - 1; i >= 0; i--) this.visit(block.instructions[i], weight);
    for (const { value } of block.phis) if (liveness.isUsed(value)) this.define(this.nodeOfValue(value));
    if (enteredFromOutside) for (const value of liveness.liveIn(block)) this.define(this.nodeOfValue(value));
  }

  /** With the option `caller-save`, a node may keep a clobbered register if the calls that it crosses are rare. */
  settleClobbers(): void {
    const { allowed, avoided, penalty, spillCost, unspillable } = this.builder.nodes;
    const callerSave = this.ranges.options["caller-save"];
    for (let node = 0; node < allowed.length; node++) {
      if (callerSave && !unspillable[node] && CALLER_SAVE_MARGIN * penalty[node] < spillCost[node]) continue;
      allowed[node] &= ~avoided[node];
      avoided[node] = penalty[node] = 0;
    }
  }

  private addPhiMove(source: Range, target: Range, weight: number): void {
    const { ranges, builder } = this;
    const { costs } = ranges.machine;
    const from = ranges.isConstant(source) ? NO_NODE : this.nodeOf[source];
    const to = this.nodeOf[target];
    if (from !== NO_NODE) builder.nodes.spillCost[from] += weight * costs.reload;
    if (to !== NO_NODE) builder.nodes.spillCost[to] += weight * costs.spill;
    if (from !== NO_NODE && to !== NO_NODE)
      builder.addMove(from, to, weight * costs.move, weight * (costs.reload + costs.spill));
  }

  private visit(instruction: Instruction, weight: number): void {
    const { uses, defs, clobbers } = instruction;
    const { useNodes, defNodes } = this;
    this.findNodes(instruction);
    const constrained = this.addMoves(instruction, weight);
    for (let i = 0; i < uses.length; i++) if (uses[i].throughout) this.markLive(useNodes[i]);
    for (let i = 0; i < defs.length; i++) this.markLive(defNodes[i]);
    for (let i = 0; i < defs.length; i++) if (!defs[i].throughout) this.define(defNodes[i]);
    if (constrained || clobbers.length > 0) this.constrain(instruction, weight);
    for (let i = 0; i < uses.length; i++) this.markLive(useNodes[i]);
    for (let i = 0; i < defs.length; i++) {
      const { throughout, tiedTo } = defs[i];
      if (throughout) this.define(defNodes[i]);
      else if (tiedTo >= 0) {
        for (let j = 0; j < uses.length; j++)
          if (uses[j].value !== uses[tiedTo].value) this.connect(defNodes[i], useNodes[j]);
      }
    }
    // A temporary is loaded just before the instruction.
    for (let i = 0; i < uses.length; i++) if (useNodes[i] >= this.members.length) this.define(useNodes[i]);
  }

  private findNodes(instruction: Instruction): void {
    const { uses, defs } = instruction;
    const { useNodes, defNodes } = this;
    this.ranges.budget.charge(uses.length + defs.length);
    for (let i = 0; i < defs.length; i++) {
      defNodes[i] = this.charge(defs[i]);
      if (defNodes[i] === NO_NODE && !this.ranges.isConstant(defs[i].value)) defNodes[i] = this.temporary(defs[i]);
    }
    for (let i = 0; i < uses.length; i++) {
      useNodes[i] = this.charge(uses[i]);
      if (useNodes[i] !== NO_NODE || uses[i].constraint !== "register") continue;
      // The use of a tied definition is loaded straight into the definition's register.
      if (isTiedInput(instruction, uses[i].value) && !uses[i].throughout) continue;
      for (let j = 0; j < i; j++)
        if (uses[j].value === uses[i].value && useNodes[j] !== NO_NODE) useNodes[i] = useNodes[j];
      if (useNodes[i] === NO_NODE) useNodes[i] = this.temporary(uses[i]);
    }
  }

  private charge({ id, value }: Operand): Node {
    const node = this.nodeOfValue(value);
    if (node !== NO_NODE) this.builder.nodes.spillCost[node] += this.ranges.operandCost[id];
    return node;
  }

  private temporary({ value, constraint }: Operand): Node {
    if (constraint === "any" || constraint === "fixed") return NO_NODE;
    return this.builder.addNode(this.ranges.classOf(value), 0, true);
  }

  /**
   * Adds the instruction's moves, and tells whether any operand is fixed. Temporaries get no moves, since merging one
   * would make it long again.
   */
  private addMoves(instruction: Instruction, weight: number): boolean {
    const { uses, defs, copy } = instruction;
    const { costs } = this.ranges.machine;
    let constrained = false;
    for (const use of uses) if (this.addFixedMove(use, weight)) constrained = true;
    for (const def of defs) {
      if (this.addFixedMove(def, weight)) constrained = true;
      const source = sourceOf(instruction, def);
      if (source === undefined) continue;
      const from = this.nodeOfValue(source.value);
      const to = this.nodeOfValue(def.value);
      if (from === NO_NODE || to === NO_NODE || this.ranges.isConstant(source.value)) continue;
      const refund = copy ? this.ranges.operandCost[source.id] + this.ranges.operandCost[def.id] : 0;
      this.builder.addMove(from, to, weight * costs.move, refund);
    }
    return constrained;
  }

  private addFixedMove({ value, register }: Operand, weight: number): boolean {
    if (register === NOWHERE) return false;
    const node = this.nodeOfValue(value);
    if (node !== NO_NODE) this.builder.addMove(node, registerNode(register), weight * this.ranges.machine.costs.move);
    return true;
  }

  /** Restricts the nodes that are live across the instruction's clobbers. The live sets must hold exactly those. */
  private constrain(instruction: Instruction, weight: number): void {
    const { uses, defs } = instruction;
    const { ranges } = this;
    const { allowed, avoided, penalty } = this.builder.nodes;
    for (let index = 0; index < this.live.length; index++) {
      const clobbered = clobberedBy(instruction, index);
      const read = fixedRegisters(uses, index);
      const written = fixedRegisters(defs, index);
      if ((clobbered | read | written) === 0) continue;
      ranges.budget.charge(this.live[index].size);
      for (const node of this.live[index].members) {
        if (clobbered === 0 || node >= this.members.length) allowed[node] &= ~(clobbered | written);
        else {
          const range = this.members[node];
          avoided[node] |= clobbered | written;
          penalty[node] += weight * (ranges.storeCost(range) + ranges.loadCost(range));
        }
        if ((read & ~clobbered) !== 0) allowed[node] &= ~(read & ~clobbered) | this.fixedFor(node, uses);
      }
      for (let i = 0; i < uses.length; i++) {
        const node = this.useNodes[i];
        if (node === NO_NODE || uses[i].constraint !== "register" || ranges.classOf(uses[i].value) !== index) continue;
        allowed[node] &= ~read | this.fixedFor(node, uses);
      }
    }
  }

  private fixedFor(node: Node, uses: readonly Operand[]): number {
    let mask = 0;
    for (let i = 0; i < uses.length; i++) {
      if (this.useNodes[i] === node && uses[i].register !== NOWHERE) mask |= registerBit(uses[i].register);
    }
    return mask;
  }

  private markLive(node: Node): void {
    if (node !== NO_NODE) this.live[this.builder.nodes.registerClass[node]].add(node);
  }

  private define(node: Node): void {
    if (node === NO_NODE) return;
    const { builder } = this;
    const live = this.live[builder.nodes.registerClass[node]];
    live.delete(node);
    this.ranges.budget.charge(live.size);
    for (const other of live.members) builder.connect(node, other);
  }

  private connect(a: Node, b: Node): void {
    const { registerClass } = this.builder.nodes;
    if (a !== NO_NODE && b !== NO_NODE && registerClass[a] === registerClass[b]) this.builder.connect(a, b);
  }

  private nodeOfValue(value: ValueId): Node {
    return this.nodeOf[this.ranges.rangeOf[value]];
  }
}
