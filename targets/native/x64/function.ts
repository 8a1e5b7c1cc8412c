/**
 * Generates the code of an allocated function, with exactly the registers, slots and moves of its allocation. What
 * depends on who runs the code, such as calls and exits, is left to a `Linkage`.
 */

import { indexMoves } from "../../../jit/backend/allocated.ts";
import { allOps, ops } from "../../../jit/ir/ops.ts";
import { conventionRegisters } from "../../../jit/machine/convention.ts";
import { NOWHERE } from "../../../jit/machine/location.ts";
import { isLoopHeader, layOutBlocks } from "../block-layout.ts";
import type { FlowBlock, FunctionReader, LocatedInstruction, Term } from "../reader.ts";
import { accessRules } from "./accesses.ts";
import type { Assembler } from "./assembler.ts";
import { jumpIf, test, writeComparison, writeSelect } from "./conditions.ts";
import { floatRules } from "./floats.ts";
import { forms } from "./forms.ts";
import { Frame } from "./frame.ts";
import { integerRules, type Rule } from "./integers.ts";
import { SCRATCH } from "./machine.ts";
import { Address, Condition, type Label, negated, RSP } from "./operands.ts";
import { Writer } from "./writer.ts";

export const FUNCTION_ALIGNMENT = 16;
const LOOP_ALIGNMENT = 32;
/** Instructions and moves in a block that is duplicated. */
const MOST_COPIED = 4;

export type Role = "arguments" | "results";

export interface Linkage {
  /** Where an argument or a result travels if the convention gives it no register. Its receiver reads it at once. */
  cell(role: Role, index: number): Address;
  /** Writes an instruction for which there is no rule here. */
  write(w: Writer, instruction: LocatedInstruction): void;
}

const named: Readonly<Record<string, Rule | undefined>> = {
  ...integerRules,
  ...floatRules,
  ...accessRules,
  select: writeSelect,
  ref_is_null: writeComparison,
  constant: (w, { outputs: [output] }) => w.move(output, output.asImmediate()),
  copy: (w, { inputs, outputs }) => w.move(outputs[0], inputs[0]),
  unreachable: (w) => w.out.jump(w.trap("unreachable")),
};

/** By `Op.index`. */
const rules = allOps.map((op) => (op.compares ? writeComparison : named[op.name]));

function forEachInMemory(w: Writer, role: Role, terms: readonly Term[], visit: (index: number) => void): void {
  const types = terms.map(({ type }) => type);
  const registers = conventionRegisters(w.fn.allocated.machine, role, types);
  for (let index = 0; index < registers.length; index++) if (registers[index] === NOWHERE) visit(index);
}

/** The allocation has put the others into their registers. */
export function send(w: Writer, linkage: Linkage, role: Role, terms: readonly Term[]): void {
  forEachInMemory(w, role, terms, (index) => w.store(linkage.cell(role, index), terms[index]));
}

export function receive(w: Writer, linkage: Linkage, role: Role, terms: readonly Term[]): void {
  forEachInMemory(w, role, terms, (index) => w.receive(terms[index], linkage.cell(role, index)));
}

class FunctionGenerator {
  private readonly firstLabel: Label;
  /** By instruction id, the index of its first move. */
  private readonly firstMove: Int32Array;
  private readonly order: readonly FlowBlock[];
  private readonly destination: readonly FlowBlock[];

  constructor(
    private readonly w: Writer,
    private readonly linkage: Linkage,
  ) {
    const { fn, out, frame } = w;
    const firstMove = indexMoves(fn.allocated.allocation, fn.instructionCount);
    const { order, destination } = layOutBlocks(
      fn,
      (block, id) => firstMove[id] < firstMove[id + 1] || frame.storedBy(block).length > 0,
    );
    this.firstLabel = out.newLabels(fn.blocks.length);
    this.firstMove = firstMove;
    this.order = order;
    this.destination = destination;
  }

  generate(): void {
    const { w, order } = this;
    const { out, frame } = w;
    for (const register of frame.pushed) out.emit(forms.push, register);
    if (frame.localBytes > 0) out.arithmeticImmediate(forms.sub, 1, RSP, frame.localBytes);
    for (let i = 0; i < order.length; i++) {
      const block = order[i];
      // The back edges of a loop whose header is copied lead to the block after that.
      const startsLoop = this.isHotHeader(block) ? !this.isCopied(block) : this.followsCopiedHeader(i);
      if (startsLoop) out.align(LOOP_ALIGNMENT);
      out.bind(this.labelOf(block));
      this.writeBlock(block, order[i + 1]);
    }
    w.finish();
  }

  private labelOf({ id }: FlowBlock): Label {
    return this.firstLabel + this.destination[id].id;
  }

  private isHotHeader({ id, frequency, predecessors }: FlowBlock): boolean {
    return frequency > this.w.fn.blocks[0].frequency && isLoopHeader(id, predecessors);
  }

  private followsCopiedHeader(position: number): boolean {
    return position > 0 && this.isHotHeader(this.order[position - 1]) && this.isCopied(this.order[position - 1]);
  }

  /** A jump to a short block that branches is replaced by that block (tail duplication), which also rotates loops. */
  private isCopied({ id }: FlowBlock): boolean {
    const { fn } = this.w;
    const [start, end] = [fn.firstOf(id), fn.firstOf(id + 1)];
    return fn.opAt(end - 1) === ops.branch && end - start + this.firstMove[end] - this.firstMove[start] <= MOST_COPIED;
  }

  private writeBlock(block: FlowBlock, next: FlowBlock | undefined): void {
    const { w, linkage } = this;
    const { fn, out } = w;
    const { moves } = fn.allocated.allocation;
    if (out.log !== undefined) out.comment(`b${block.id}`);
    for (const { register, offset } of w.frame.storedBy(block.id))
      out.emit(forms.store[1], new Address(RSP, offset), register);
    for (let id = fn.firstOf(block.id), end = fn.firstOf(block.id + 1); id < end; id++) {
      for (let i = this.firstMove[id]; i < this.firstMove[id + 1]; i++) {
        w.move(fn.valueAt(moves[i].value, moves[i].to), fn.valueAt(moves[i].value, moves[i].from));
      }
      const instruction = fn.instruction(id);
      const { op } = instruction;
      const rule = rules[op.index];
      if (rule !== undefined) rule(w, instruction);
      else if (op === ops.jump) this.jump(block.successors[0], next);
      else if (op === ops.branch) this.branch(instruction, block, next);
      else if (op === ops.switch) this.switch(instruction, block);
      else if (op === ops.return) this.return(instruction, block);
      else if (op === ops.parameter) receive(w, linkage, "arguments", instruction.outputs);
      else linkage.write(w, instruction);
    }
  }

  private jump(to: FlowBlock, next: FlowBlock | undefined): void {
    const target = this.destination[to.id];
    if (target === next) return;
    if (this.isCopied(target)) this.writeBlock(target, next);
    else this.w.out.jump(this.labelOf(target));
  }

  private branch({ inputs }: LocatedInstruction, { successors: [yes, no] }: FlowBlock, next?: FlowBlock): void {
    const holds = test(this.w, inputs[0]);
    const { destination } = this;
    const inverts = destination[yes.id] === next || (destination[no.id] !== next && no.frequency > yes.frequency);
    jumpIf(this.w, inverts ? negated(holds) : holds, this.labelOf(inverts ? no : yes));
    const other = inverts ? yes : no;
    if (destination[other.id] !== next) this.w.out.jump(this.labelOf(other));
  }

  /** The table holds each case's distance from the table, which is negative, in 64 bits. */
  private switch({ id, inputs }: LocatedInstruction, { successors }: FlowBlock): void {
    const { w } = this;
    const { out } = w;
    const index = w.requiredRegister(inputs[0]);
    const labels = w.fn.casesAt(id).map((successor) => this.labelOf(successors[successor]));
    const table = out.newLabel();
    w.later(() => {
      out.align(8);
      out.bind(table);
      for (const label of labels.slice(0, -1)) {
        out.dataDistance(label, out.offsetOf(table));
        out.data(-1);
      }
    });
    out.arithmeticImmediate(forms.cmp, 0, index, labels.length - 1);
    out.jumpIf(Condition.ae, labels[labels.length - 1]);
    out.emit(forms.lea[1], SCRATCH, Address.of(table));
    out.emit(forms.add.toRegister[1], SCRATCH, new Address(SCRATCH, 0, index, 3));
    out.emit(forms.jump, SCRATCH);
  }

  private return({ inputs }: LocatedInstruction, block: FlowBlock): void {
    const { out, frame } = this.w;
    send(this.w, this.linkage, "results", inputs);
    for (const { register, offset } of frame.savedIn(block.id).slice(frame.pushed.length)) {
      out.emit(forms.load[1], register, new Address(RSP, offset));
    }
    if (frame.localBytes > 0) out.arithmeticImmediate(forms.add, 1, RSP, frame.localBytes);
    for (let i = frame.pushed.length - 1; i >= 0; i--) out.emit(forms.pop, frame.pushed[i]);
    out.emit(forms.ret);
  }
}

/** Appends the function's code, whose entry is its first byte. */
export function generateFunction(out: Assembler, fn: FunctionReader, linkage: Linkage, minimumFrameBytes = 0): Frame {
  const frame = new Frame(fn, minimumFrameBytes);
  new FunctionGenerator(new Writer(out, fn, frame), linkage).generate();
  return frame;
}
