/**
 * Structured control flow from any graph, in the manner of LLVM's CFGStackify.
 *
 * Blocks stand in the order of `computeCycles`. A cycle becomes a `loop`. A block that is reached other than by
 * falling into it follows the `end` of a `block`, which opens as late as proper nesting allows.
 *
 * WebAssembly cannot enter a loop from the side. Such an edge puts its target's position in a dispatch variable and
 * goes to the top of the loop, which sends it on and clears the variable. Only the loops so entered test it.
 */

import { ops } from "../../jit/ir/ops.ts";
import type { FlatFunction } from "../../jit/regalloc/analysis/flat-function.ts";
import { intArray } from "../../jit/support/int-array.ts";
import type { ByteWriter } from "../../jit/support/wasm/byte-writer.ts";
import { EMPTY_BLOCK, I32, opcodes } from "../../jit/support/wasm/codes.ts";
import { type Cycles, computeCycles } from "./cycles.ts";
import { writeI32, writeOperation } from "./encoding.ts";
import type { Locals } from "./locals.ts";
import { findRareArms } from "./rare-arms.ts";

/** Where the top of a loop may send a side entry: to a block, or further into the inner loop that this block heads. */
interface DispatchCase {
  readonly target: number;
  readonly arrives: boolean;
}

/** A `block` or `successor` is a block's id. All other numbers that stand for blocks are positions in `Cycles.order`. */
export class ControlFlow {
  private readonly rareArms: Int32Array;
  private readonly cycles: Cycles;
  /** Where a branch to each block really goes: past it, if it is an empty block on an edge. */
  private readonly destination: Int32Array;
  /** The block that each one falls into. */
  private readonly following: Int32Array;
  /** For the source of a side entry, the top of the loop that it goes to. */
  private readonly detours = new Map<number, number>();
  private readonly dispatches = new Map<number, DispatchCase[]>();
  private readonly dispatchVariable: number;
  /**
   * Scope `2 * p` is the `block` that ends before p, and `2 * p + 1` is the `loop` that p heads. Those that open at
   * one position form a list, outermost first.
   */
  private readonly firstOpened: Int32Array;
  private readonly nextOpened: Int32Array;
  /** By position, how many scopes end before it. */
  private readonly closed: Int32Array;
  /** By scope, the depth just inside it. */
  private readonly depthOf: Int32Array;
  private openScopes = 0;
  private current = -1;

  /** `firstMove` is as `indexMoves` gives it. */
  constructor(
    private readonly fn: FlatFunction,
    firstMove: Int32Array,
    private readonly out: ByteWriter,
    locals: Locals,
  ) {
    const count = fn.blockCount;
    this.rareArms = findRareArms(fn);
    this.cycles = computeCycles(fn, this.rareArms);
    this.destination = intArray(count);
    this.following = intArray(count);
    this.firstOpened = intArray(count + 1, -1);
    this.nextOpened = intArray(2 * count);
    this.closed = intArray(count + 1);
    this.depthOf = intArray(2 * count);
    this.dispatchVariable = this.cycles.sideEntries.length > 0 ? locals.add(I32) : -1;
    if (this.cycles.sideEntries.length > 0) this.planDispatches();
    this.skipEmptyBlocks(firstMove);
    this.placeScopes(this.findEarliestSources());
  }

  /** The number of scopes around the block being written. */
  get depth(): number {
    return this.openScopes;
  }

  /** Writes the scopes up to the next block, and gives its id for the caller to write it; -1 after the last. */
  nextBlock(): number {
    const { out } = this;
    for (let at = this.current + 1; ; at++) {
      const closed = this.closed[at];
      for (let i = 0; i < closed; i++) out.byte(opcodes.end);
      this.openScopes -= closed;
      if (at === this.fn.blockCount) return -1;
      for (let scope = this.firstOpened[at]; scope >= 0; scope = this.nextOpened[scope]) {
        out.op(scope & 1 ? opcodes.loop : opcodes.block, EMPTY_BLOCK);
        this.depthOf[scope] = ++this.openScopes;
      }
      if (this.destination[at] !== at) continue;
      this.current = at;
      if (this.dispatchVariable >= 0) this.writeDispatch();
      return this.cycles.order[at];
    }
  }

  /** The index of the successor for the current block's `br_if`. V8's machine code goes straight on into the other. */
  takenArm(): number {
    const block = this.cycles.order[this.current];
    const { start, items } = this.fn.successors;
    if (this.rareArms[block] >= 0) return this.rareArms[block];
    return this.fallsInto(items[start[block]]) ? 1 : 0;
  }

  private fallsInto(successor: number): boolean {
    return this.targetOf(this.current, successor) === this.following[this.current];
  }

  /** The operand of a branch from the current block to this successor. */
  labelOf(successor: number): number {
    return this.labelAt(this.targetOf(this.current, successor));
  }

  jump(successor: number): void {
    if (this.isDetoured(this.current)) this.setDispatchVariable(this.cycles.position[successor]);
    if (!this.fallsInto(successor)) this.out.op(opcodes.br, this.labelOf(successor));
  }

  /** A side entry leads to a join, so its source ends in a jump and has no other edge. */
  private isDetoured(from: number): boolean {
    return this.dispatchVariable >= 0 && this.detours.has(from);
  }

  private targetOf(from: number, successor: number): number {
    const detour = this.dispatchVariable < 0 ? undefined : this.detours.get(from);
    return detour ?? this.destination[this.cycles.position[successor]];
  }

  private labelAt(target: number): number {
    return this.openScopes - this.depthOf[2 * target + (target <= this.current ? 1 : 0)];
  }

  private endOfCycle(header: number): number {
    return header + this.cycles.cycleSize[this.cycles.order[header]];
  }

  private planDispatches(): void {
    const { order, position, enclosing, sideEntries } = this.cycles;
    // By position, the top of the outermost loop from which an entry comes to the block, or into its loop.
    const arrivesFrom = new Int32Array(order.length).fill(order.length);
    const passesFrom = arrivesFrom.slice();
    for (const { from, to, outermost } of sideEntries) {
      this.detours.set(position[from], position[outermost]);
      arrivesFrom[position[to]] = Math.min(arrivesFrom[position[to]], position[outermost]);
    }
    for (let target = order.length - 1; target > 0; target--) {
      const origin = Math.min(arrivesFrom[target], passesFrom[target]);
      if (origin >= target) continue;
      const header = position[enclosing[order[target]]];
      passesFrom[header] = Math.min(passesFrom[header], origin);
      const cases = this.dispatches.get(header) ?? [];
      if (passesFrom[target] < target) cases.push({ target, arrives: false });
      if (arrivesFrom[target] < target) cases.push({ target, arrives: true });
      this.dispatches.set(header, cases);
    }
  }

  /** The common arm beside a rare one is kept, for the reason given in rare-arms.ts. */
  private skipEmptyBlocks(firstMove: Int32Array): void {
    const { order, position } = this.cycles;
    const { firstInstruction, opcode, predecessors, successors } = this.fn;
    for (let at = order.length - 1, next = -1; at >= 0; at--) {
      const block = order[at];
      const first = firstInstruction[block];
      let skipped = opcode[first] === ops.jump.index && firstMove[first] === firstMove[first + 1];
      if (skipped) {
        const from = predecessors.items[predecessors.start[block]];
        const rare = this.rareArms[from];
        const isBesideRareArm = rare >= 0 && successors.items[successors.start[from] + rare] !== block;
        const isOnEdge = predecessors.sizeOf(block) === 1 && successors.sizeOf(from) > 1;
        skipped = isOnEdge && !isBesideRareArm && !this.isDetoured(at);
      }
      this.destination[at] = skipped ? position[successors.items[successors.start[block]]] : at;
      this.following[at] = next;
      if (!skipped) next = at;
    }
  }

  /** By position, the first block that branches forward to it; the position itself if there is none. */
  private findEarliestSources(): Int32Array {
    const { order } = this.cycles;
    const { firstInstruction, opcode } = this.fn;
    const { start, items } = this.fn.successors;
    const earliest = intArray(order.length);
    for (let at = order.length - 1; at >= 0; at--) {
      earliest[at] = at;
      if (this.destination[at] !== at) continue;
      const block = order[at];
      let mayFall = opcode[firstInstruction[block + 1] - 1] !== ops.switch.index;
      for (let arm = 0; arm < start[block + 1] - start[block]; arm++) {
        const target = this.targetOf(at, items[start[block] + arm]);
        // Skipping empty blocks can give both arms of a branch one target, and only one of them falls.
        if (mayFall && arm !== this.rareArms[block] && target === this.following[at]) mayFall = false;
        else if (target > at) earliest[target] = at;
      }
    }
    for (const [header, cases] of this.dispatches) {
      for (const { target } of cases) earliest[target] = Math.min(earliest[target], header);
    }
    return earliest;
  }

  /** Scopes are made in the order of their ends, and each is extended around the earlier ones that it would overlap. */
  private placeScopes(earliestSource: Int32Array): void {
    const count = earliestSource.length;
    const starts: number[] = [];
    const ends: number[] = [];
    const addScope = (scope: number, latestStart: number, end: number): void => {
      let start = latestStart;
      while (ends.length > 0 && ends[ends.length - 1] > start) {
        ends.pop();
        start = Math.min(start, starts.pop() as number);
      }
      starts.push(start);
      ends.push(end);
      this.nextOpened[scope] = this.firstOpened[start];
      this.firstOpened[start] = scope;
      this.closed[end]++;
    };
    const headers: number[] = [];
    for (let at = 0; at <= count; at++) {
      while (headers.length > 0 && this.endOfCycle(headers[headers.length - 1]) === at) {
        const header = headers.pop() as number;
        addScope(2 * header + 1, header, at);
      }
      if (at === count) break;
      if (earliestSource[at] < at) addScope(2 * at, earliestSource[at], at);
      if (this.endOfCycle(at) > at) headers.push(at);
    }
  }

  private setDispatchVariable(value: number): void {
    writeI32(this.out, value);
    this.out.op(opcodes.local_set, this.dispatchVariable);
  }

  /** The cases are tested by ascending position, so one comparison covers all targets within an inner loop. */
  private writeDispatch(): void {
    const cases = this.dispatches.get(this.current);
    if (cases === undefined) return;
    const { out } = this;
    out.op(opcodes.local_get, this.dispatchVariable).byte(opcodes.if).byte(EMPTY_BLOCK);
    for (let i = cases.length - 1; i >= 0; i--) {
      const { target, arrives } = cases[i];
      const tested = i > 0;
      if (tested) {
        out.op(opcodes.local_get, this.dispatchVariable);
        writeI32(out, arrives ? target + 1 : this.endOfCycle(target));
        writeOperation(out, ops.i32_lt_u);
        out.byte(opcodes.if).byte(EMPTY_BLOCK);
      }
      if (arrives) this.setDispatchVariable(0);
      out.op(opcodes.br, this.labelAt(target) + (tested ? 2 : 1)).byte(opcodes.end);
    }
  }
}
