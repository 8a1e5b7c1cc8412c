/**
 * Turns allocated instructions into a function body.
 *
 * The whole body lies within one `block` for each guard, and the guard's exit follows that block's `end`. So the hot
 * path has a single `br_if` for it, and no loop contains the exit's call, which would stop the engine unrolling it.
 */

import { indexMoves } from "../../jit/backend/allocated.ts";
import type { Source, Term } from "../../jit/backend/terms.ts";
import { allOps, type Operation, ops } from "../../jit/ir/ops.ts";
import { CONSTANT } from "../../jit/machine/location.ts";
import { COPY } from "../../jit/regalloc/analysis/flat-function.ts";
import { keepingClass } from "../../jit/support/hidden-classes.ts";
import { EMPTY_BLOCK, opcodes } from "../../jit/support/wasm/codes.ts";
import { ControlFlow } from "./control-flow.ts";
import { writeOperation } from "./encoding.ts";
import type { FunctionWriter } from "./function-writer.ts";
import { writeCheckedArithmetic } from "./overflow.ts";

/** What differs between the JIT's code and that of a guest module, besides its frame. */
export interface Linkage {
  /**
   * Writes an operation that WebAssembly has no opcode for: a call or an allocation, which leaves its results on the
   * operand stack, or `check_stack` or `poll`, which leaves a condition that is true if the code must exit.
   */
  writeOperation(term: Term, instruction: number): void;
  /** Writes the deoptimization exit for the term's frame state. */
  writeExit(term: Term): void;
}

export function writeBody(code: FunctionWriter, linkage: Linkage): void {
  keepingClass(new BodyWriter(code, linkage)).write();
}

/** Floating-point comparisons have none, since NaN fails both an ordering and its opposite. */
const opposites = new Map<Operation, Operation>();
for (const type of ["i32", "i64"] as const) {
  const pair = (one: Operation, other: Operation): unknown => opposites.set(one, other).set(other, one);
  pair(ops[`${type}_eq`], ops[`${type}_ne`]);
  for (const sign of ["s", "u"] as const) {
    pair(ops[`${type}_lt_${sign}`], ops[`${type}_ge_${sign}`]);
    pair(ops[`${type}_gt_${sign}`], ops[`${type}_le_${sign}`]);
  }
}

class BodyWriter {
  private readonly firstMove: Int32Array;
  private readonly flow: ControlFlow;
  private readonly guards: Term[] = [];

  constructor(
    private readonly code: FunctionWriter,
    private readonly linkage: Linkage,
  ) {
    this.firstMove = indexMoves(code.allocated.allocation, code.flat.instructionCount);
    this.flow = new ControlFlow(code.flat, this.firstMove, code.out, code.locals);
  }

  write(): void {
    const { flow, guards } = this;
    const { out, flat } = this.code;
    const { opcode, instructionCount } = flat;
    this.code.receiveParameters();
    for (let id = 1; id < instructionCount; id++) {
      if (allOps[opcode[id]].effect === "exits") out.op(opcodes.block, EMPTY_BLOCK);
    }
    for (let block = flow.nextBlock(); block >= 0; block = flow.nextBlock()) this.writeBlock(block);
    // Validation assumes that control passes the end of a loop, though none here does.
    out.byte(opcodes.unreachable);
    for (let i = 0; i < guards.length; i++) {
      out.byte(opcodes.end);
      this.linkage.writeExit(guards[i]);
    }
  }

  private writeBlock(block: number): void {
    const { code, firstMove } = this;
    const { firstInstruction, firstUse, firstDef, instructionFlags, operandValue, opcode } = code.flat;
    const { termAt } = code.allocated.fn;
    const { moves, locations } = code.allocated.allocation;
    const first = Math.max(1, firstInstruction[block]);
    const last = firstInstruction[block + 1] - 1;
    for (let id = first, move = firstMove[first]; id <= last; id++) {
      for (const end = firstMove[id + 1]; move < end; move++) code.move(moves[move]);
      const term = termAt[id];
      const op = allOps[opcode[id]];
      const def = firstDef[id];
      if (id === last) {
        this.writeTerminator(op, term, id, block);
      } else if (instructionFlags[id] & COPY) {
        code.move({ before: id, value: operandValue[def - 1], from: locations[def - 1], to: locations[def] });
      } else if (op !== ops.constant || locations[def] !== CONSTANT) {
        if (op.opcode !== undefined) code.push(term);
        else if (op.effect === "exits") this.writeGuard(op, term, id);
        else if (op.calls || op.safepoint) this.linkage.writeOperation(term, id);
        else code.push(term);
        if (def < firstUse[id + 1]) code.define(id);
      }
    }
  }

  private writeGuard(op: Operation, term: Term, id: number): void {
    const { code } = this;
    if (op.result !== "void") {
      writeCheckedArithmetic(code, term, () => this.branchOut(term));
      return;
    }
    if (op === ops.guard || op === ops.guard_not) this.writeCondition(code.terms.input(term, 0), op === ops.guard);
    else this.linkage.writeOperation(term, id);
    this.branchOut(term);
  }

  private branchOut(guard: Term): void {
    this.code.markUnlikely();
    this.code.out.op(opcodes.br_if, this.flow.depth + this.guards.length);
    this.guards.push(guard);
  }

  /** Leaves a number that is zero exactly when the condition is, or with `negated`, when it is not. */
  private writeCondition(condition: Source, negated: boolean): void {
    const { code } = this;
    const op = code.terms.isFolded(condition) ? code.terms.op(condition) : undefined;
    const opposite = negated && op !== undefined ? opposites.get(op) : undefined;
    if (op === ops.i32_eqz) {
      this.writeCondition(code.terms.input(condition, 0), !negated);
    } else if (opposite !== undefined) {
      code.pushInputs(condition);
      writeOperation(code.out, opposite);
    } else {
      code.push(condition);
      if (negated) writeOperation(code.out, ops.i32_eqz);
    }
  }

  private writeTerminator(op: Operation, term: Term, id: number, block: number): void {
    const { code, flow } = this;
    const { start, items: successors } = code.flat.successors;
    const first = start[block];
    if (op === ops.jump) {
      flow.jump(successors[first]);
    } else if (op === ops.branch) {
      const taken = flow.takenArm();
      this.writeCondition(code.terms.input(term, 0), taken === 1);
      code.out.op(opcodes.br_if, flow.labelOf(successors[first + taken]));
      flow.jump(successors[first + 1 - taken]);
    } else if (op === ops.switch) {
      const cases = code.allocated.fn.casesAt(id);
      code.pushInputs(term);
      code.out.op(opcodes.br_table, cases.length - 1);
      for (const index of cases) code.out.u32(flow.labelOf(successors[first + index]));
    } else if (op === ops.exit) {
      this.linkage.writeExit(term);
    } else {
      code.pushInputs(term);
      code.out.byte(op === ops.return ? opcodes.return : opcodes.unreachable);
    }
  }
}
