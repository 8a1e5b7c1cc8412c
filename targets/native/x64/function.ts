/**
 * Generates the code of an allocated function, with exactly the registers, slots and moves of its allocation. What
 * depends on who runs the code, such as calls and exits, is left to a `Linkage`.
 */

import { type AllocatedFunction, indexMoves } from "../../../jit/backend/allocated.ts";
import { allOps, ops } from "../../../jit/ir/ops.ts";
import { conventionRegisters } from "../../../jit/machine/convention.ts";
import { NOWHERE } from "../../../jit/machine/location.ts";
import { type BlockLayout, isLoopHeader, layOutBlocks } from "../block-layout.ts";
import { type LocatedInstruction, readInstruction, type Term, valueAt } from "../reader.ts";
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
  const registers = conventionRegisters(w.allocated.machine, role, types);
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
  private readonly layout: BlockLayout;

  constructor(
    private readonly w: Writer,
    private readonly linkage: Linkage,
  ) {
    const { fn, allocated, out, frame } = w;
    const firstMove = indexMoves(allocated.allocation, fn.flat.instructionCount);
    this.layout = layOutBlocks(
      fn,
      (block, id) => firstMove[id] < firstMove[id + 1] || frame.storedBy(block).length > 0,
    );
    this.firstLabel = out.newLabels(fn.flat.blockCount);
    this.firstMove = firstMove;
  }

  generate(): void {
    const { out, frame } = this.w;
    const { order } = this.layout;
    for (const register of frame.pushed) out.emit(forms.push, register);
    if (frame.localBytes > 0) out.arithmeticImmediate(forms.sub, 1, RSP, frame.localBytes);
    for (let i = 0; i < order.length; i++) {
      const block = order[i];
      // The back edges of a loop whose header is copied lead to the block after that.
      const followsCopiedHeader = i > 0 && this.isHotHeader(order[i - 1]) && this.isCopied(order[i - 1]);
      if (this.isHotHeader(block) ? !this.isCopied(block) : followsCopiedHeader) out.align(LOOP_ALIGNMENT);
      out.bind(this.labelOf(block));
      this.writeBlock(block, order[i + 1]);
    }
    this.w.finish();
  }

  private labelOf(block: number): Label {
    return this.firstLabel + this.layout.destination[block];
  }

  private successorOf(block: number, index: number): number {
    const { start, items } = this.w.fn.flat.successors;
    return items[start[block] + index];
  }

  private isHotHeader(block: number): boolean {
    const { flat } = this.w.fn;
    return flat.frequency[block] > flat.frequency[0] && isLoopHeader(flat, block);
  }

  /** A jump to a short block that branches is replaced by that block (tail duplication), which also rotates loops. */
  private isCopied(block: number): boolean {
    const { fn } = this.w;
    const [start, end] = [fn.flat.firstInstruction[block], fn.flat.firstInstruction[block + 1]];
    return fn.opAt(end - 1) === ops.branch && end - start + this.firstMove[end] - this.firstMove[start] <= MOST_COPIED;
  }

  private writeBlock(block: number, next: number | undefined): void {
    const { w, linkage } = this;
    const { fn, allocated, out } = w;
    const { firstInstruction } = fn.flat;
    const { moves } = allocated.allocation;
    if (out.log !== undefined) out.comment(`b${block}`);
    for (const { register, offset } of w.frame.storedBy(block))
      out.emit(forms.store[1], new Address(RSP, offset), register);
    for (let id = firstInstruction[block]; id < firstInstruction[block + 1]; id++) {
      for (let i = this.firstMove[id]; i < this.firstMove[id + 1]; i++) {
        w.move(valueAt(fn, moves[i].value, moves[i].to), valueAt(fn, moves[i].value, moves[i].from));
      }
      const instruction = readInstruction(allocated, id);
      const { op } = instruction;
      const rule = rules[op.index];
      if (rule !== undefined) rule(w, instruction);
      else if (op === ops.jump) this.jump(this.successorOf(block, 0), next);
      else if (op === ops.branch) this.branch(instruction, block, next);
      else if (op === ops.switch) this.switch(instruction, block);
      else if (op === ops.return) this.return(instruction, block);
      else if (op === ops.parameter) receive(w, linkage, "arguments", instruction.outputs);
      else linkage.write(w, instruction);
    }
  }

  private jump(to: number, next: number | undefined): void {
    const target = this.layout.destination[to];
    if (target === next) return;
    if (this.isCopied(target)) this.writeBlock(target, next);
    else this.w.out.jump(this.labelOf(target));
  }

  private branch({ inputs }: LocatedInstruction, block: number, next?: number): void {
    const [yes, no] = [this.successorOf(block, 0), this.successorOf(block, 1)];
    const holds = test(this.w, inputs[0]);
    const { destination } = this.layout;
    const { frequency } = this.w.fn.flat;
    const inverts = destination[yes] === next || (destination[no] !== next && frequency[no] > frequency[yes]);
    jumpIf(this.w, inverts ? negated(holds) : holds, this.labelOf(inverts ? no : yes));
    const other = inverts ? yes : no;
    if (destination[other] !== next) this.w.out.jump(this.labelOf(other));
  }

  /** The table holds each case's distance from the table, which is negative, in 64 bits. */
  private switch({ id, inputs }: LocatedInstruction, block: number): void {
    const { w } = this;
    const { out } = w;
    const index = w.requiredRegister(inputs[0]);
    const labels = w.fn.casesAt(id).map((successor) => this.labelOf(this.successorOf(block, successor)));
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

  private return({ inputs }: LocatedInstruction, block: number): void {
    const { out, frame } = this.w;
    send(this.w, this.linkage, "results", inputs);
    for (const { register, offset } of frame.savedIn(block).slice(frame.pushed.length)) {
      out.emit(forms.load[1], register, new Address(RSP, offset));
    }
    if (frame.localBytes > 0) out.arithmeticImmediate(forms.add, 1, RSP, frame.localBytes);
    for (let i = frame.pushed.length - 1; i >= 0; i--) out.emit(forms.pop, frame.pushed[i]);
    out.emit(forms.ret);
  }
}

/** Appends the function's code, whose entry is its first byte. */
export function generateFunction(out: Assembler, fn: AllocatedFunction, linkage: Linkage, minimumFrameBytes = 0): void {
  new FunctionGenerator(new Writer(out, fn, new Frame(fn, minimumFrameBytes)), linkage).generate();
}
