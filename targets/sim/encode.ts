/**
 * Turns an allocated function into machine code, in which only registers, frame offsets and immediates remain.
 *
 * Arguments and a result that the convention gives no register travel through the host's words for them, which stand
 * in for the stack's argument area.
 */

import { type AllocatedFunction, indexMoves } from "../../jit/backend/allocated.ts";
import type { Source, Term, Terms } from "../../jit/backend/terms.ts";
import { type Operation, ops } from "../../jit/ir/ops.ts";
import { VALUE_TYPES, type ValueType } from "../../jit/ir/types.ts";
import { conventionRegisters } from "../../jit/machine/convention.ts";
import {
  CONSTANT,
  classOfRegister,
  isRegister,
  type Location,
  NOWHERE,
  registerLocation,
} from "../../jit/machine/location.ts";
import { COPY, type FlatFunction } from "../../jit/regalloc/analysis/flat-function.ts";
import { registerBit } from "../../jit/regalloc/analysis/register-mask.ts";
import { type InstallOptions, MAX_DIRECT_ARGUMENTS, type TargetAddresses } from "../../jit/target.ts";
import { DataEncoder } from "./data-encoder.ts";
import { Emitter } from "./emitter.ts";
import { type FrameLayout, findEmptyEdges, layOutFrame } from "./layout.ts";
import { Counts, FIRST_LATCH, Opcode, RESULT_LATCH } from "./machine-code.ts";
import type { Exit, Program, Routine, Safepoint, Signature } from "./program.ts";

const { instruction: INSTRUCTION, nothing: PART } = Counts;
const NO_VALUES: Signature = { arguments: [], result: NOWHERE };

/** The operation that gives the result of a checked one. */
const UNCHECKED = new Map([
  [ops.i32_add_checked, ops.i32_add],
  [ops.i32_sub_checked, ops.i32_sub],
  [ops.i32_mul_checked, ops.i32_mul],
]);

class Encoder {
  private readonly flat: FlatFunction;
  private readonly terms: Terms;
  private readonly out = new Emitter();
  private readonly frame: FrameLayout;
  private readonly emptyEdges: Uint8Array;
  private readonly signature: Signature;
  private readonly data: DataEncoder;
  private readonly stepOf: Int32Array;
  private readonly safepoints = new Map<number, Safepoint>();
  private readonly exits: (Exit & { readonly label: number; readonly saved: readonly Location[] })[] = [];
  /** The callee-saved registers that are saved in the block being encoded. */
  private saved: readonly Location[] = [];
  /** By instruction id, the index of its first move. */
  private readonly firstMove: Int32Array;

  constructor(
    private readonly allocated: AllocatedFunction,
    private readonly program: Program,
    private readonly addresses: TargetAddresses,
    private readonly options: InstallOptions,
  ) {
    const { fn, allocation } = allocated;
    this.flat = fn.flat;
    this.terms = fn.terms;
    this.frame = layOutFrame(allocated, options.minimumFrameBytes);
    this.data = new DataEncoder(allocated, this.frame, program, this.out);
    this.emptyEdges = findEmptyEdges(allocated, this.frame.saves);
    this.signature = this.signatureOf(fn.graph.parameters, fn.graph.results);
    this.stepOf = new Int32Array(fn.flat.instructionCount);
    this.firstMove = indexMoves(allocation, fn.flat.instructionCount);
  }

  encode(): Routine {
    const { out, frame, safepoints, exits, stepOf } = this;
    const { name, blockCount, successors } = this.flat;
    // A block's label is its id.
    const blocks = Array.from({ length: blockCount }, () => out.newLabel());
    out.emit(Opcode.openFrame, INSTRUCTION, { extra: frame.frameBytes });
    const inLine = blocks.filter((block) => !this.emptyEdges[block]);
    for (let i = 0; i < inLine.length; i++) this.encodeBlock(inLine[i], inLine[i + 1]);
    for (const block of blocks) if (this.emptyEdges[block]) this.encodeBlock(block, successors.of(block)[0]);
    this.encodeExits();
    out.resolveJumps();
    const { slotsOffset, frameBytes } = frame;
    const saved = frame.saves.registers;
    const code = { words: out.words, counts: Uint8Array.from(out.counts), stepOf };
    return { name, ...this.signature, ...code, saved, slotsOffset, frameBytes, safepoints, exits };
  }

  private signatureOf(parameters: readonly ValueType[], results: readonly ValueType[]): Signature {
    if (results.length > 1) this.data.refuse("more than one result");
    if (parameters.length > MAX_DIRECT_ARGUMENTS + 1)
      this.data.refuse(`more than ${MAX_DIRECT_ARGUMENTS + 1} arguments`);
    const { machine } = this.allocated;
    const [result = NOWHERE] = conventionRegisters(machine, "results", results);
    return { arguments: conventionRegisters(machine, "arguments", parameters), result };
  }

  private defsOf(id: number): number[] {
    const { firstDef, firstUse } = this.flat;
    return Array.from({ length: firstUse[id + 1] - firstDef[id] }, (_, index) => firstDef[id] + index);
  }

  private encodeBlock(block: number, following: number | undefined): void {
    const { fn, allocation } = this.allocated;
    const { firstInstruction } = this.flat;
    this.options.budget.charge(firstInstruction[block + 1] - firstInstruction[block]);
    this.out.bind(block);
    this.data.transferSaved(Opcode.toFrame, this.frame.saves.savedBy[block]);
    this.saved = this.frame.saves.savedIn[block];
    for (let id = firstInstruction[block]; id < firstInstruction[block + 1]; id++) {
      // An instruction that emits nothing shares the next one's step, and the last of a block always emits one.
      this.stepOf[id] = this.out.nextStep;
      for (let i = this.firstMove[id]; i < this.firstMove[id + 1]; i++) {
        this.data.transfer(allocation.moves[i].value, allocation.moves[i].from, allocation.moves[i].to);
      }
      if (id + 1 === firstInstruction[block + 1]) this.encodeEnd(id, fn.termAt[id], block, following);
      else this.encodeInstruction(id, fn.termAt[id]);
      this.poisonClobbers(id);
    }
  }

  private poisonClobbers(instruction: number): void {
    const clobbers = this.flat.clobberSets[this.flat.clobberSet[instruction]];
    for (let id = 0; id < clobbers.length; id++) {
      let mask = clobbers[id] & this.frame.named[id];
      for (const location of this.defsOf(instruction).map((def) => this.data.locationOf(def))) {
        if (isRegister(location) && classOfRegister(location) === id) mask &= ~registerBit(location);
      }
      if (mask !== 0) this.out.emit(Opcode.poison, PART, { immediate: mask, extra: registerLocation(id, 0) });
    }
  }

  private encodeInstruction(id: number, term: Term): void {
    const { out, terms, flat } = this;
    const op = terms.op(term);
    const defs = this.defsOf(id);
    if (op === ops.constant || flat.instructionFlags[id] & COPY) {
      const from = op === ops.constant ? CONSTANT : this.data.locationOf(flat.firstUse[id]);
      this.data.transfer(flat.operandValue[defs[0]], from, this.data.locationOf(defs[0]));
      return;
    }
    switch (op.name) {
      case "parameter":
        for (const [index, register] of this.signature.arguments.entries()) {
          if (register === NOWHERE) this.data.receive(defs[index], this.addresses.arguments + 8 * index);
        }
        break;
      case "poll":
        break;
      case "guard":
      case "guard_not": {
        const opcode = op === ops.guard ? Opcode.jumpIfZero : Opcode.jumpIfNotZero;
        out.emitJump(opcode, INSTRUCTION, this.exitLabel(term), this.data.read(terms.input(term, 0)));
        break;
      }
      case "i32_add_checked":
      case "i32_sub_checked":
      case "i32_mul_checked": {
        // A real machine computes first, and undoes that if it exits. Both are two instructions.
        const inputs = this.data.readInputs(term, FIRST_LATCH);
        this.data.step(op, 0, inputs, RESULT_LATCH, PART, 0);
        out.emitJump(Opcode.jumpIfNotZero, INSTRUCTION, this.exitLabel(term), RESULT_LATCH);
        const unchecked = UNCHECKED.get(op) as Operation;
        this.data.step(unchecked, 0, inputs, this.data.locationOf(defs[0]), INSTRUCTION, this.data.latencyOf(op));
        break;
      }
      case "check_stack": {
        const a = this.data.read(terms.input(term, 0));
        out.emit(Opcode.frameFits, PART, { to: RESULT_LATCH, a, extra: this.frame.frameBytes });
        out.emitJump(Opcode.jumpIfZero, INSTRUCTION, this.exitLabel(term), RESULT_LATCH);
        break;
      }
      case "call":
      case "call_dynamic":
        this.call(id, term, defs);
        break;
      case "call_runtime":
        this.markSafepoint(id, term, NO_VALUES);
        out.emit(Opcode.callRuntime, INSTRUCTION, { immediate: terms.imm(term) });
        break;
      case "allocate": {
        const [to, latency] = [this.data.locationOf(defs[0]), this.data.latencyOf(op)];
        this.markSafepoint(id, term, NO_VALUES);
        out.emit(Opcode.allocate, INSTRUCTION, { to, immediate: terms.imm(term), latency });
        break;
      }
      default:
        this.data.write(defs[0], (to) => this.data.operate(term, to, INSTRUCTION, FIRST_LATCH));
    }
  }

  private markSafepoint(id: number, term: Term, signature: Signature): void {
    const roots =
      this.allocated.stackMaps.get(id) ?? this.data.refuse(`a ${this.terms.op(term).name} without a stack map`);
    this.safepoints.set(this.out.nextStep, { ...signature, site: this.terms.aux(term), roots, saved: this.saved });
  }

  private call(id: number, term: Term, defs: readonly number[]): void {
    const { terms } = this;
    const isDynamic = terms.op(term) === ops.call_dynamic;
    const inputs = terms.inputs(term, isDynamic ? 1 : 0);
    const typeOf = (source: Source): ValueType => VALUE_TYPES[this.allocated.fn.typeIndexOf(source)];
    const signature = this.signatureOf(inputs.map(typeOf), defs.map(typeOf));
    for (const [index, register] of signature.arguments.entries()) {
      if (register === NOWHERE) this.data.send(inputs[index], this.addresses.arguments + 8 * index);
    }
    const a = isDynamic ? this.data.read(terms.input(term, 0)) : this.program.immediate(terms.imm(term), 0);
    this.markSafepoint(id, term, signature);
    this.out.emit(Opcode.call, INSTRUCTION, { a, extra: this.frame.frameBytes });
    if (defs.length > 0 && signature.result === NOWHERE) this.data.receive(defs[0], this.addresses.result);
  }

  private encodeEnd(id: number, term: Term, block: number, following: number | undefined): void {
    const { out, terms, flat } = this;
    const [input] = terms.inputs(term);
    const successors = flat.successors.of(block);
    const follows = (to: number): boolean => (this.emptyEdges[to] ? flat.successors.of(to)[0] : to) === following;
    const jump = (to: number): void => out.emitJump(Opcode.jump, follows(to) ? PART : INSTRUCTION, to);
    switch (terms.op(term).name) {
      case "jump":
        jump(successors[0]);
        break;
      case "branch": {
        const inverted = follows(successors[0]);
        const [taken, other] = inverted ? successors.toReversed() : successors;
        out.emitJump(inverted ? Opcode.jumpIfZero : Opcode.jumpIfNotZero, INSTRUCTION, taken, this.data.read(input));
        if (other !== following) jump(other);
        break;
      }
      case "switch": {
        const cases = this.allocated.fn.casesAt(id);
        out.emit(Opcode.switch, INSTRUCTION, { a: this.data.read(input), immediate: cases.length });
        for (const index of cases) out.emitJump(Opcode.jump, PART, successors[index]);
        break;
      }
      case "return":
        if (input !== undefined && this.signature.result === NOWHERE) this.data.send(input, this.addresses.result);
        this.data.transferSaved(Opcode.fromFrame, this.saved);
        out.emit(Opcode.return, INSTRUCTION);
        break;
      case "exit":
        out.emitJump(Opcode.jump, INSTRUCTION, this.exitLabel(term));
        break;
      default:
        out.emit(Opcode.unreachable, INSTRUCTION);
    }
  }

  private exitLabel(exit: Term): number {
    const { terms } = this;
    const locations = terms.inputs(exit, terms.op(exit).inputs.length).map((source) => this.data.locationOf(source));
    this.options.budget.charge(locations.length);
    const label = this.out.newLabel();
    this.exits.push({ id: terms.imm(exit), locations, label, saved: this.saved });
    return label;
  }

  /** The frame is gone by the time the host runs, so the caller's registers are restored first. */
  private encodeExits(): void {
    const { out } = this;
    const epilogues = new Map<readonly Location[], number>();
    for (const [index, { label, saved }] of this.exits.entries()) {
      const epilogue = epilogues.get(saved) ?? out.newLabel();
      epilogues.set(saved, epilogue);
      out.bind(label);
      out.emit(Opcode.capture, PART, { immediate: index });
      out.emitJump(Opcode.jump, PART, epilogue);
    }
    for (const [saved, epilogue] of epilogues) {
      out.bind(epilogue);
      this.data.transferSaved(Opcode.fromFrame, saved);
      out.emit(Opcode.leave, INSTRUCTION);
    }
  }
}

/** Adds its immediates to `program`, and nothing else. */
export function encodeFunction(
  allocated: AllocatedFunction,
  program: Program,
  addresses: TargetAddresses,
  options: InstallOptions,
): Routine {
  return new Encoder(allocated, program, addresses, options).encode();
}
