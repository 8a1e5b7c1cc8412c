/**
 * Turns allocated instructions into a function body.
 *
 * The whole body lies within one `block` for each guard, and the guard's exit follows that block's `end`. So the hot
 * path has a single `br_if` for it, and no loop contains the exit's call, which would stop the engine unrolling it.
 */

import { isImmediate, type MachineInstruction, type Source } from "../../jit/backend/allocated.ts";
import type { Node } from "../../jit/ir/graph.ts";
import { type Operation, type OpName, ops } from "../../jit/ir/ops.ts";
import { CONSTANT } from "../../jit/machine/location.ts";
import type { BasicBlock, Move } from "../../jit/regalloc/contract.ts";
import { EMPTY_BLOCK, opcodes } from "../../jit/support/wasm/codes.ts";
import { type BlockTraits, ControlFlow } from "./control-flow.ts";
import { isNumeric, writeConstant, writeOperation } from "./encoding.ts";
import type { FunctionWriter } from "./function-writer.ts";

/** What differs between the JIT's code and that of a guest module, besides the frame given to `FunctionWriter`. */
export interface Linkage {
  /**
   * Writes an operation that WebAssembly has no opcode for: a call or an allocation, which leaves its results on the
   * operand stack, or `check_stack` or `poll`, which leaves a condition that is true if the code must exit.
   */
  writeOperation(node: Node, instruction: MachineInstruction): void;
  /** Writes the way out of the function through this frame state. */
  writeExit(node: Node, state: readonly Source[]): void;
}

export function writeBody(code: FunctionWriter, linkage: Linkage): void {
  new BodyWriter(code, linkage).write();
}

const OPPOSITE_TESTS: Readonly<Record<string, string>> = {
  eq: "ne",
  ne: "eq",
  lt: "ge",
  ge: "lt",
  gt: "le",
  le: "gt",
};
const opposites = new Map<Operation, Operation | undefined>();

/** Floating-point comparisons are given none, since NaN fails both an ordering and its opposite. */
function oppositeOf(comparison: Operation): Operation | undefined {
  if (!opposites.has(comparison)) {
    const name = comparison.name.replace(/(?<=^i\d\d_)(eq|ne|[lg][te])(?!z)/, (test) => OPPOSITE_TESTS[test]);
    opposites.set(comparison, name === comparison.name ? undefined : ops[name as OpName]);
  }
  return opposites.get(comparison);
}

function indexMoves(moves: readonly Move[], instructionCount: number): Int32Array {
  const firstMove = new Int32Array(instructionCount + 1);
  for (let id = 0, next = 0; id <= instructionCount; id++) {
    while (next < moves.length && moves[next].before < id) next++;
    firstMove[id] = next;
  }
  return firstMove;
}

class BodyWriter implements BlockTraits {
  private readonly code: FunctionWriter;
  private readonly linkage: Linkage;
  /** By instruction id, the index of the first move that comes before it or later. */
  private readonly firstMove: Int32Array;
  private readonly flow: ControlFlow;
  private readonly guards: MachineInstruction[] = [];

  constructor(code: FunctionWriter, linkage: Linkage) {
    this.code = code;
    this.linkage = linkage;
    this.firstMove = indexMoves(code.allocated.allocation.moves, code.allocated.fn.instructions.length);
    this.flow = new ControlFlow(code.allocated.fn.blocks, this, code.out, code.locals);
  }

  isEmpty({ instructions, successors }: BasicBlock): boolean {
    const { id } = instructions[0];
    const jumps = successors.length === 1 && this.code.allocated.fn.instructions[id].node?.op === ops.jump;
    return jumps && this.firstMove[id] === this.firstMove[id + 1];
  }

  isSwitch({ instructions }: BasicBlock): boolean {
    return this.code.allocated.fn.instructions[instructions[instructions.length - 1].id].node?.op === ops.switch;
  }

  write(): void {
    const { out, allocated } = this.code;
    const { instructions } = allocated.fn;
    this.code.receiveParameters(instructions[0].defs);
    for (const { node } of instructions) if (node?.op.effect === "exits") out.byte(opcodes.block).byte(EMPTY_BLOCK);
    this.flow.write((block) => this.writeBlock(block));
    // Validation assumes that control passes the end of a loop, though none here does.
    out.byte(opcodes.unreachable);
    for (const guard of this.guards) {
      out.byte(opcodes.end);
      this.writeExit(guard);
    }
  }

  private writeBlock(block: BasicBlock): void {
    const { fn, allocation } = this.code.allocated;
    for (const { id } of block.instructions) {
      for (let i = this.firstMove[id]; i < this.firstMove[id + 1]; i++) this.code.move(allocation.moves[i]);
      const instruction = fn.instructions[id];
      const { node } = instruction;
      if (node === undefined) continue;
      if (node.op.opcode !== undefined) {
        this.code.pushAll(instruction.sources);
        writeOperation(this.code.out, node.op, node.imm, node.aux);
        this.code.define(instruction.defs);
      } else if (node.op.effect === "ends") this.writeTerminator(node, instruction, block.successors);
      else if (node.op.effect === "exits") this.writeGuard(node, instruction);
      else this.writeSpecial(node, instruction);
    }
  }

  private writeSpecial(node: Node, instruction: MachineInstruction): void {
    const { code } = this;
    const { sources, defs } = instruction;
    if (node.op === ops.constant) {
      if (code.locationOf(defs[0]) === CONSTANT) return;
      writeConstant(code.out, node);
    } else if (node.op === ops.copy) {
      const [source] = sources;
      if (!isImmediate(source)) {
        code.move({ value: source.value, from: code.locationOf(source), to: code.locationOf(defs[0]) });
        return;
      }
      code.push(source);
    } else if (node.op === ops.select) {
      const type = code.typeOf(defs[0]);
      code.pushAll(sources);
      if (isNumeric(type)) code.out.byte(opcodes.select);
      else code.out.op(opcodes.select_typed, 1).byte(type);
    } else {
      this.linkage.writeOperation(node, instruction);
    }
    code.define(defs);
  }

  private writeGuard(node: Node, instruction: MachineInstruction): void {
    if (node.op === ops.guard || node.op === ops.guard_not) this.writeCondition(instruction, node.op === ops.guard);
    else this.linkage.writeOperation(node, instruction);
    this.code.markUnlikely();
    this.code.out.op(opcodes.br_if, this.flow.depth + this.guards.length);
    this.guards.push(instruction);
  }

  private writeExit({ node, condition, sources }: MachineInstruction): void {
    const exit = node as Node;
    this.linkage.writeExit(exit, sources.slice((condition ?? exit).op.inputs.length));
  }

  private writeCondition({ condition, sources }: MachineInstruction, negated: boolean): void {
    const { out } = this.code;
    this.code.pushAll(sources, 0, condition?.op.inputs.length ?? 1);
    if (negated && condition?.op === ops.i32_eqz) return;
    const opposite = negated && condition !== undefined ? oppositeOf(condition.op) : undefined;
    if (condition !== undefined) writeOperation(out, opposite ?? condition.op);
    if (negated && opposite === undefined) writeOperation(out, ops.i32_eqz);
  }

  private writeTerminator(node: Node, instruction: MachineInstruction, successors: readonly BasicBlock[]): void {
    const { code, flow } = this;
    if (node.op === ops.jump) {
      flow.jump(successors[0]);
    } else if (node.op === ops.branch) {
      const negated = flow.takenArm() === successors[1];
      this.writeCondition(instruction, negated);
      code.out.op(opcodes.br_if, flow.labelOf(successors[negated ? 1 : 0]));
      flow.jump(successors[negated ? 0 : 1]);
    } else if (node.op === ops.switch) {
      const cases = node.cases as readonly number[];
      code.push(instruction.sources[0]);
      code.out.op(opcodes.br_table, cases.length - 1);
      for (const index of cases) code.out.u32(flow.labelOf(successors[index]));
    } else if (node.op === ops.exit) {
      this.writeExit(instruction);
    } else {
      code.pushAll(instruction.sources);
      code.out.byte(node.op === ops.return ? opcodes.return : opcodes.unreachable);
    }
  }
}
