/**
 * Lifts the control flow of one method, inlined or not, by abstract interpretation in reverse postorder. A join gets
 * a phi where its slots differ, and a loop header one for each live local that the loop assigns. The header of an
 * irreducible loop gets one for every live local, and `simplify` removes those that were not needed.
 *
 * Paths that bring a truth value to a branch or a return are not joined before it. Each takes the branch on its own
 * (jump threading), so `if (a and b)` and `if (isEmpty(x))` need no phi, and what a path has checked stays known.
 */

import { isConditionalJump, Opcode } from "../../vm/bytecode/opcodes.ts";
import type { Profile } from "../../vm/profile.ts";
import { Reason } from "../deopt/reasons.ts";
import { link, reversePostorder } from "../ir/flow.ts";
import type { Block, Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import { SlotTree } from "../ir/slot-tree.ts";
import { appended, EMPTY_LIST } from "../support/lists.ts";
import { kindOf, Primitive } from "../values/kinds.ts";
import { needsBackEdgeCheck } from "./back-edges.ts";
import type { Builder } from "./builder.ts";
import { type BytecodeBlock, type BytecodeFlow, flowOf, type Region } from "./bytecode-flow.ts";
import { emitCounters } from "./counters.ts";
import type { Arm, OpenLoop } from "./graph-builder.ts";
import { liftInstruction } from "./instructions.ts";
import { Speculation } from "./plan.ts";
import type { Scope } from "./scope.ts";

/** The count that stands in for a path that has never run. */
const UNSEEN_COUNT = 0.01;
const UNITS_PER_INSTRUCTION = 8;
/** More paths are joined, or a chain of tests would lift each test once for every test before it. */
const MAX_THREADED_PATHS = 16;

/** The frame that an edge brings to a block. */
interface Arrival {
  readonly block: Block;
  readonly locals: SlotTree<Node>;
  readonly operands: Node[];
}

/** A bytecode block of the region that is being lifted. */
class PendingBlock {
  /** Only a method with loops has these edges. */
  predecessors: PendingBlock[] = EMPTY_LIST as never[];
  successors: PendingBlock[] = EMPTY_LIST as never[];
  arrivals: readonly Arrival[] = EMPTY_LIST;
  /** Whether it is still to be lifted. */
  isAhead = false;
  /** If it heads a loop: the phis are those of the `assigned` locals, and then those of the operands. */
  header: { readonly loop: OpenLoop; readonly assigned: readonly number[] } | undefined = undefined;

  constructor(
    readonly id: number,
    readonly code: BytecodeBlock,
  ) {}
}

/** Lifts from `region.start` with the builder's scope, and gives the paths that return. */
export function liftBody(b: Builder, region: Region, frequencyPerCount: number): Arm[] {
  return new BodyLifter(b, region, frequencyPerCount).lift();
}

class BodyLifter {
  private readonly scope: Scope;
  private readonly flow: BytecodeFlow;
  private readonly profile: Profile;
  /** In the order of the bytecode. */
  private readonly blocks: PendingBlock[] = [];
  private readonly firstId: number;
  private readonly returns: Arm[] = [];

  constructor(
    private readonly b: Builder,
    private readonly region: Region,
    private readonly frequencyPerCount: number,
  ) {
    this.scope = b.scope;
    this.profile = b.scope.method.profile;
    this.flow = flowOf(b.scope.method);
    this.firstId = this.flow.blockAt(region.start).id;
    const all = this.flow.blocks;
    for (let id = this.firstId; id < all.length && all[id].start < region.end; id++) {
      this.blocks.push(new PendingBlock(id - this.firstId, all[id]));
    }
    // The charge for each instruction covers the first word of each set of live locals.
    b.plan.budget.charge(this.blocks.length * (this.flow.words - 1));
  }

  lift(): Arm[] {
    const order = this.flow.hasLoops ? this.findOrder() : this.blocks;
    for (let i = 0; i < order.length; i++) order[i].isAhead = true;
    this.arriveAt(order[0]);
    for (let i = 0; i < order.length; i++) {
      const pending = order[i];
      const isHeader = this.flow.hasLoops && pending.predecessors.some(isAhead);
      pending.isAhead = false;
      if (pending.arrivals.length === 0) continue;
      const { code, arrivals } = pending;
      pending.arrivals = EMPTY_LIST;
      const mayThread = !isHeader && arrivals.length > 1 && arrivals.length <= MAX_THREADED_PATHS;
      if (mayThread && this.onlyTests(code.start) && arrivals.some(bringsTruthValue)) {
        for (const arrival of arrivals) this.liftFrom(arrival, code, code.start);
        continue;
      }
      this.enter(code, arrivals);
      if (isHeader) this.openLoop(pending);
      this.liftBlock(code);
    }
    return this.returns;
  }

  private findOrder(): PendingBlock[] {
    const reached = [this.blocks[0]];
    for (let next = reached.pop(); next !== undefined; next = reached.pop()) {
      const { end, successors } = next.code;
      for (let i = 0; i < successors.length; i++) {
        const { start, id } = successors[i];
        if (this.exitsRegion(end - 1, start) || this.isLeftOut(end - 1, start)) continue;
        const successor = this.blocks[id - this.firstId];
        if (successor.id > 0 && successor.predecessors.length === 0) reached.push(successor);
        link(next, successor);
      }
    }
    return reversePostorder(this.blocks);
  }

  private exitsRegion(from: number, to: number): boolean {
    return to < this.region.start || to >= this.region.end || (this.b.plan.exitsAtBackEdges && to <= from);
  }

  private isLeftOut(from: number, to: number): boolean {
    if (this.b.plan.speculation !== Speculation.full) return false;
    if (this.edgeCount(from, to) > 0 || this.exitsRegion(from, to)) return false;
    // The profile misses the end of a loop that ended in optimized code after on-stack replacement.
    return !(this.flow.isLoopExit(from, to) && this.profile.executions[to] > 0);
  }

  private edgeCount(from: number, to: number): number {
    const { profile } = this;
    const { a, opcodes } = this.scope.method;
    if (!isConditionalJump(opcodes[from]) || a[from] === from + 1) return profile.executions[from];
    return to === a[from] ? profile.taken[from] : profile.executions[from] - profile.taken[from];
  }

  private arriveAt(pending: PendingBlock): void {
    const { b, scope } = this;
    pending.arrivals = appended(pending.arrivals, { block: b.block, locals: scope.locals, operands: scope.operands() });
  }

  /** Whether the code from here on only returns the topmost operand, or branches on it with both ways compiled. */
  private onlyTests(start: number): boolean {
    const { opcodes, a } = this.scope.method;
    let pc = start;
    while (opcodes[pc] === Opcode.not || opcodes[pc] === Opcode.dup) pc++;
    if (opcodes[pc] === Opcode.return) return true;
    if (!isConditionalJump(opcodes[pc])) return false;
    return a[pc] > pc && !this.isLeftOut(pc, a[pc]) && !this.isLeftOut(pc, pc + 1);
  }

  private liftFrom({ block, locals, operands }: Arrival, code: BytecodeBlock, pc: number): void {
    this.b.moveTo(block);
    this.scope.locals = locals;
    this.scope.setOperands(operands);
    this.liftInstructions(code, pc);
  }

  /** Tells whether it has lifted the rest of the block, once for each path through the call that has just ended. */
  private threadCallResult(code: BytecodeBlock, next: number, sizeBefore: number): boolean {
    const { b, scope } = this;
    const arms = this.onlyTests(next) ? b.undoJoin(scope.peek(), sizeBefore, isTruthValue) : undefined;
    if (arms === undefined) return false;
    const { locals } = scope;
    const below = scope.operands().slice(0, -1);
    for (const { block, value } of arms) this.liftFrom({ block, locals, operands: [...below, value] }, code, next);
    return true;
  }

  private enter(code: BytecodeBlock, arrivals: readonly Arrival[]): void {
    const { b, scope } = this;
    const { block, locals, operands } = arrivals[0];
    scope.moveTo(code.start);
    scope.setOperands(operands);
    if (arrivals.length === 1) {
      b.moveTo(block);
      scope.locals = locals;
      return;
    }
    b.joinBlocks(arrivals.map((arrival) => arrival.block));
    const trees = arrivals.map((arrival) => arrival.locals);
    scope.locals = SlotTree.merge(trees, (values) => b.merge(values));
    for (let i = 0; i < operands.length; i++) operands[i] = b.merge(arrivals.map((arrival) => arrival.operands[i]));
  }

  private openLoop(pending: PendingBlock): void {
    const { b, scope } = this;
    const { method, pc } = scope;
    const region = this.flow.loopAt(pc);
    const isNatural = this.isNaturalLoop(pending, region);
    const changing = isNatural ? this.flow.localsAssignedIn(region) : scope.locals.toArray().keys();
    const assigned = [...changing].filter((local) => scope.locals.get(local) !== undefined);
    b.plan.budget.charge(isNatural ? region.end - region.start : scope.locals.length);

    b.emit(ops.loop_entry, [], b.plan.speculation === Speculation.none ? -1 : b.context.failuresAt(method, pc));
    const frequency = Math.max(b.block.frequency, this.profile.executions[pc] * this.frequencyPerCount);
    const loop = b.beginLoop(frequency, this.valuesOf(assigned), isNatural ? "natural" : "irreducible");
    pending.header = { loop, assigned };
    for (let i = 0; i < assigned.length; i++) scope.locals = scope.locals.with(assigned[i], loop.phis[i]);
    scope.setOperands(loop.phis.slice(assigned.length));
    scope.moveTo(pc);
    if (needsBackEdgeCheck(b.plan, pc)) b.emit(ops.poll, [], Reason.loop);
    emitCounters(b, region);
  }

  /** Whether the header is the only way into the region, and all its back edges come from there. */
  private isNaturalLoop(header: PendingBlock, { start, end }: Region): boolean {
    const isInside = ({ code }: PendingBlock): boolean => code.start >= start && code.start < end;
    for (let id = header.id + 1; id < this.blocks.length && isInside(this.blocks[id]); id++) {
      if (!this.blocks[id].predecessors.every(isInside)) return false;
    }
    return header.predecessors.every((from) => isInside(from) || !from.isAhead);
  }

  /** These locals, and then the operands. */
  private valuesOf(locals: readonly number[]): Node[] {
    return locals.map((local) => this.scope.locals.get(local) as Node).concat(this.scope.operands());
  }

  private liftBlock(code: BytecodeBlock): void {
    const count = this.profile.executions[code.start];
    this.b.block.frequency = Math.max(UNSEEN_COUNT, count) * this.frequencyPerCount;
    this.liftInstructions(code, code.start);
  }

  private liftInstructions(code: BytecodeBlock, start: number): void {
    const { b, scope } = this;
    const { end } = code;
    const { opcodes, a } = scope.method;
    const { executions } = this.profile;
    const { endsLife } = this.flow;
    const omitsUnreached = b.plan.speculation === Speculation.full;
    b.plan.budget.charge(UNITS_PER_INSTRUCTION * (end - start));
    for (let pc = start; pc < end && b.isReachable; pc++) {
      scope.moveTo(pc);
      const opcode: Opcode = opcodes[pc];
      if (omitsUnreached && executions[pc] === 0) b.exit(Reason.unreached);
      else if (opcode === Opcode.return) this.returns.push({ block: b.block, value: scope.peek() });
      else if (opcode === Opcode.jump) this.goTo(code, a[pc]);
      else if (opcode === Opcode.jump_if_true) this.branch(code, a[pc], end);
      else if (opcode === Opcode.jump_if_false) this.branch(code, end, a[pc]);
      else {
        const { size } = b;
        liftInstruction(b, opcode, endsLife[pc] === 1);
        if ((opcode !== Opcode.call && opcode !== Opcode.invoke) || !this.threadCallResult(code, pc + 1, size))
          continue;
      }
      return;
    }
    this.goTo(code, end);
  }

  private branch(from: BytecodeBlock, ifTrue: number, ifFalse: number): void {
    const { b, scope } = this;
    const { pc, locals } = scope;
    const tested = scope.peek();
    let condition = tested.op === ops.box_boolean ? tested.inputs[0] : b.emit(ops.is_truthy, [tested]);
    // The state at the untaken target would keep fewer values alive, but the profile must see the jump.
    if (this.isLeftOut(pc, ifTrue)) {
      b.guardNot(condition, Reason.unreached);
      condition = b.i32(0);
    }
    if (this.isLeftOut(pc, ifFalse)) {
      b.guard(condition, Reason.unreached);
      condition = b.i32(1);
    }
    scope.replace(1);
    if (condition.isConstant || ifTrue === ifFalse) {
      this.goTo(from, condition.imm === 0 ? ifFalse : ifTrue);
      return;
    }
    const trueCount = Math.max(UNSEEN_COUNT, this.edgeCount(pc, ifTrue));
    const falseCount = Math.max(UNSEEN_COUNT, this.edgeCount(pc, ifFalse));
    const { yes, no } = b.branch(condition, trueCount / (trueCount + falseCount), true);
    b.moveTo(yes);
    this.goTo(from, ifTrue);
    b.moveTo(no);
    scope.locals = locals;
    this.goTo(from, ifFalse);
  }

  private goTo(from: BytecodeBlock, to: number): void {
    const { b, scope } = this;
    if (!b.isReachable) return;
    const code = this.flow.blockAt(to);
    if (from.successors.length > 1) scope.locals = this.flow.withoutDeadLocals(scope.locals, from, code);
    const target = this.exitsRegion(from.end - 1, to) ? undefined : this.blocks[code.id - this.firstId];
    if (target?.header !== undefined) {
      b.repeat(target.header.loop, this.valuesOf(target.header.assigned));
    } else if (target?.isAhead) {
      this.arriveAt(target);
    } else {
      scope.moveTo(to);
      b.exit(to < from.end ? Reason.loop : Reason.leave);
    }
  }
}

function isTruthValue(value: Node): boolean {
  const kind = kindOf(value);
  return kind === Primitive.boolean || kind === Primitive.nil;
}

function bringsTruthValue({ operands }: Arrival): boolean {
  return isTruthValue(operands[operands.length - 1]);
}

function isAhead(block: PendingBlock): boolean {
  return block.isAhead;
}
