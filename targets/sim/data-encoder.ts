/** The steps that move and compute values: between cells, slots and the argument area, and through folded operations. */

import type { AllocatedFunction } from "../../jit/backend/allocated.ts";
import { isOperand, type Source, type Term, type Terms } from "../../jit/backend/terms.ts";
import { type Operation, ops } from "../../jit/ir/ops.ts";
import { CONSTANT, isSlot, type Location, slotIndex } from "../../jit/machine/location.ts";
import { latencyOf } from "../../jit/machine/machine.ts";
import { type FlatFunction, ON_STACK } from "../../jit/regalloc/analysis/flat-function.ts";
import type { ValueId } from "../../jit/regalloc/contract.ts";
import type { Emitter } from "./emitter.ts";
import type { FrameLayout } from "./layout.ts";
import { Counts, DISCARD, FIRST_LATCH, Frame, Opcode, RESULT_LATCH } from "./machine-code.ts";
import { stepFormOf } from "./operations.ts";
import type { Program } from "./program.ts";

const { instruction: INSTRUCTION, nothing: PART } = Counts;

export class DataEncoder {
  private readonly flat: FlatFunction;
  private readonly terms: Terms;
  private readonly loadLatency: number;

  constructor(
    private readonly allocated: AllocatedFunction,
    private readonly frame: FrameLayout,
    private readonly program: Program,
    private readonly out: Emitter,
  ) {
    this.flat = allocated.fn.flat;
    this.terms = allocated.fn.terms;
    this.loadLatency = latencyOf(allocated.machine, "i64_load");
  }

  refuse(what: string): never {
    throw new Error(`the simulated machine does not support ${what}, in ${this.allocated.fn.name}`);
  }

  transferSaved(opcode: typeof Opcode.toFrame | typeof Opcode.fromFrame, registers: readonly Location[]): void {
    for (const register of registers) {
      const index = this.frame.saves.registers.indexOf(register);
      const cell = opcode === Opcode.toFrame ? { a: register } : { to: register, latency: this.loadLatency };
      this.out.emit(opcode, INSTRUCTION | Counts.calleeSave, { ...cell, immediate: Frame.headerBytes / 4 + 2 * index });
    }
  }

  locationOf(source: Source): Location {
    return isOperand(source) ? this.allocated.allocation.locations[source] : CONSTANT;
  }

  private wordOf(slot: Location): number {
    return this.frame.slotsOffset / 4 + 2 * slotIndex(slot);
  }

  private reload(slot: Location, to: number, counts: number): number {
    const fields = { to, immediate: this.wordOf(slot), latency: this.loadLatency };
    this.out.emit(Opcode.fromFrame, counts | Counts.reload, fields);
    return to;
  }

  private spill(cell: number, slot: Location): void {
    this.out.emit(Opcode.toFrame, INSTRUCTION | Counts.spill, { a: cell, immediate: this.wordOf(slot) });
  }

  transfer(value: ValueId, from: Location, to: Location): void {
    if (from === to) return;
    let cell = from === CONSTANT ? this.read(this.allocated.fn.constantOf(value)) : from;
    if (isSlot(from)) cell = this.reload(from, isSlot(to) ? RESULT_LATCH : to, INSTRUCTION);
    if (isSlot(to)) this.spill(cell, to);
    else if (!isSlot(from)) this.out.emit(Opcode.move, INSTRUCTION | Counts.move, { to, a: cell });
  }

  /** The cell from which the instruction reads a source. A slot or a folded operation goes through the given latch. */
  read(source: Source, latch = FIRST_LATCH, counts: number = PART): number {
    const { terms } = this;
    if (isOperand(source)) {
      const location = this.locationOf(source);
      return isSlot(location) ? this.reload(location, latch, counts) : location;
    }
    if (terms.isConstant(source)) return this.program.immediate(terms.imm(source), terms.aux(source));
    const { operandStack } = this.allocated.machine;
    if (terms.op(source) === ops.i32_wrap_i64 && !operandStack) return this.read(terms.input(source, 0), latch, counts);
    this.operate(source, latch, operandStack ? INSTRUCTION : PART, latch);
    return latch;
  }

  readInputs(term: Term, firstLatch: number): number[] {
    return this.terms.op(term).inputs.map((_, i) => this.read(this.terms.input(term, i), firstLatch + i));
  }

  /** `emit` writes the cell that it is given: the definition's register, or a latch that is then stored to its slot. */
  write(def: number | undefined, emit: (cell: number) => void): void {
    const location = def === undefined ? DISCARD : this.locationOf(def);
    const inSlot = def !== undefined && isSlot(location);
    emit(inSlot ? RESULT_LATCH : location);
    if (inSlot) this.spill(RESULT_LATCH, location);
  }

  /** What an access to the argument area counts as. It is memory traffic where the cost model says so. */
  private argumentCounts(source: Source, access: number): number {
    return isOperand(source) && this.flat.operandFlags[source] & ON_STACK ? INSTRUCTION | access : INSTRUCTION;
  }

  send(source: Source, address: number): void {
    const b = this.read(source, FIRST_LATCH, INSTRUCTION);
    this.out.emit(Opcode.store, this.argumentCounts(source, Counts.spill), { b, immediate: address, extra: 8 });
  }

  receive(def: number, address: number): void {
    const fields = { immediate: address, extra: 8, latency: this.loadLatency };
    this.write(def, (to) => this.out.emit(Opcode.load, this.argumentCounts(def, Counts.reload), { to, ...fields }));
  }

  latencyOf({ name }: Operation): number {
    return latencyOf(this.allocated.machine, name);
  }

  operate(term: Term, to: number, counts: number, firstLatch: number): void {
    const op = this.terms.op(term);
    // Folded arithmetic shares its last cycle with the rest of the instruction.
    const latency = this.latencyOf(op) - (counts === PART && op.bytes === 0 ? 1 : 0);
    this.step(op, this.terms.imm(term), this.readInputs(term, firstLatch), to, counts, latency, counts === PART);
  }

  step(
    op: Operation,
    imm: number,
    cells: number[],
    to: number,
    counts: number,
    latency: number,
    isFolded = false,
  ): void {
    const { out } = this;
    if (op === ops.select) {
      const [a, b, condition] = cells;
      // A step stalls on two inputs only, so an uncounted step before it stalls on the condition.
      out.emit(Opcode.move, PART, { a: condition });
      out.emit(Opcode.select, counts, { to, a, b, immediate: condition, latency });
      return;
    }
    const { opcode, immediate, extra, swapsInputs } = stepFormOf(op, imm) ?? this.refuse(op.name);
    const [a, b] = swapsInputs ? cells.toReversed() : cells;
    out.emit(opcode, counts, { to, a, b, immediate, extra, latency, isFolded });
  }
}
