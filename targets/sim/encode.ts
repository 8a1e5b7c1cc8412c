/**
 * Turns an allocated function into machine code, in which only registers, frame offsets and immediates remain.
 *
 * Arguments and a result that the convention gives no register travel through the host's words for them, which stand
 * in for the stack's argument area.
 */

import {
  type AllocatedFunction,
  isImmediate,
  type MachineInstruction,
  type Source,
} from "../../jit/backend/allocated.ts";
import type { Node } from "../../jit/ir/graph.ts";
import type { ValueType } from "../../jit/ir/types.ts";
import { conventionRegisters } from "../../jit/machine/convention.ts";
import {
  CONSTANT,
  classOfRegister,
  isRegister,
  isSlot,
  type Location,
  NOWHERE,
  registerLocation,
  slotIndex,
} from "../../jit/machine/location.ts";
import { latencyOf } from "../../jit/machine/machine.ts";
import { registerBit } from "../../jit/regalloc/analysis/register-mask.ts";
import type { BasicBlock, Operand, ValueId } from "../../jit/regalloc/contract.ts";
import { type InstallOptions, MAX_DIRECT_ARGUMENTS, type TargetAddresses } from "../../jit/target.ts";
import { Emitter } from "./emitter.ts";
import { type FrameLayout, findEmptyEdges, layOutFrame } from "./layout.ts";
import { Counts, DISCARD, FIRST_LATCH, Frame, Opcode, RESULT_LATCH, ZERO } from "./machine-code.ts";
import { stepFormOf } from "./operations.ts";
import type { Exit, Program, Routine, Safepoint, Signature } from "./program.ts";

const { instruction: INSTRUCTION, nothing: PART } = Counts;
const NO_VALUES: Signature = { arguments: [], result: NOWHERE };

class Encoder {
  private readonly out = new Emitter();
  private readonly frame: FrameLayout;
  private readonly emptyEdges: Uint8Array;
  private readonly signature: Signature;
  private readonly loadLatency: number;
  private readonly stepOf: Int32Array;
  private readonly safepoints = new Map<number, Safepoint>();
  private readonly exits: (Exit & { readonly label: number })[] = [];
  /** By instruction id, the index of its first move. */
  private readonly firstMove: Int32Array;

  constructor(
    private readonly allocated: AllocatedFunction,
    private readonly program: Program,
    private readonly addresses: TargetAddresses,
    private readonly options: InstallOptions,
  ) {
    const { fn, machine, allocation } = allocated;
    this.frame = layOutFrame(allocated, options.minimumFrameBytes);
    this.emptyEdges = findEmptyEdges(allocated);
    this.signature = this.signatureOf(fn.graph.parameters, fn.graph.results);
    this.loadLatency = latencyOf(machine, "i64_load");
    this.stepOf = new Int32Array(fn.instructions.length);
    this.firstMove = new Int32Array(fn.instructions.length).fill(allocation.moves.length);
    for (let i = allocation.moves.length - 1; i >= 0; i--) this.firstMove[allocation.moves[i].before] = i;
    // A block's label is its id.
    for (const _ of fn.blocks) this.out.newLabel();
  }

  encode(): Routine {
    const { out, frame, safepoints, exits, stepOf } = this;
    const { name, blocks } = this.allocated.fn;
    out.emit(Opcode.openFrame, INSTRUCTION, { extra: frame.frameBytes });
    this.transferSaved(Opcode.toFrame);
    const inLine = blocks.filter(({ id }) => !this.emptyEdges[id]);
    for (let i = 0; i < inLine.length; i++) this.encodeBlock(inLine[i], inLine[i + 1]);
    for (const block of blocks) if (this.emptyEdges[block.id]) this.encodeBlock(block, block.successors[0]);
    this.encodeExits();
    out.resolveJumps();
    const { saved, slotsOffset, frameBytes } = frame;
    const code = { words: out.words, counts: Uint8Array.from(out.counts), stepOf };
    return { name, ...this.signature, ...code, saved, slotsOffset, frameBytes, safepoints, exits };
  }

  private refuse(what: string): never {
    throw new Error(`the simulated machine does not support ${what}, in ${this.allocated.fn.name}`);
  }

  private signatureOf(parameters: readonly ValueType[], results: readonly ValueType[]): Signature {
    if (results.length > 1) this.refuse("more than one result");
    if (parameters.length > MAX_DIRECT_ARGUMENTS + 1) this.refuse(`more than ${MAX_DIRECT_ARGUMENTS + 1} arguments`);
    const { machine } = this.allocated;
    const [result = NOWHERE] = conventionRegisters(machine, "results", results);
    return { arguments: conventionRegisters(machine, "arguments", parameters), result };
  }

  private transferSaved(opcode: typeof Opcode.toFrame | typeof Opcode.fromFrame): void {
    for (const [index, register] of this.frame.saved.entries()) {
      const cell = opcode === Opcode.toFrame ? { a: register } : { to: register, latency: this.loadLatency };
      this.out.emit(opcode, INSTRUCTION | Counts.calleeSave, { ...cell, immediate: Frame.headerBytes / 4 + 2 * index });
    }
  }

  private locationOf(source: Source): Location {
    return isImmediate(source) ? CONSTANT : this.allocated.allocation.locations[source.id];
  }

  private cellOfConstant({ imm, aux }: Node): number {
    return this.program.immediate(imm, aux);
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

  private transfer(value: ValueId, from: Location, to: Location): void {
    if (from === to) return;
    let cell = from === CONSTANT ? this.cellOfConstant(this.allocated.fn.nodeOf[value]) : from;
    if (isSlot(from)) cell = this.reload(from, isSlot(to) ? RESULT_LATCH : to, INSTRUCTION);
    if (isSlot(to)) this.spill(cell, to);
    else if (!isSlot(from)) this.out.emit(Opcode.move, INSTRUCTION | Counts.move, { to, a: cell });
  }

  /** The cell from which the instruction reads a source. A slot is first read into one of three latches. */
  private read(source: Source | undefined, latch = 0, counts: number = PART): number {
    if (source === undefined) return ZERO;
    if (isImmediate(source)) return this.cellOfConstant(source);
    const location = this.locationOf(source);
    return isSlot(location) ? this.reload(location, FIRST_LATCH + latch, counts) : location;
  }

  /** Has `emit` write the cell that it is given, and sees that the definition's location gets it. */
  private write(def: Operand | undefined, emit: (cell: number) => void): void {
    const location = def === undefined ? NOWHERE : this.locationOf(def);
    if (isSlot(location)) {
      emit(RESULT_LATCH);
      this.spill(RESULT_LATCH, location);
    } else {
      emit(def === undefined ? DISCARD : location);
    }
  }

  private send(source: Source, address: number): void {
    this.out.emit(Opcode.store, INSTRUCTION, { b: this.read(source, 0, INSTRUCTION), immediate: address, extra: 8 });
  }

  private receive(def: Operand, address: number): void {
    const fields = { immediate: address, extra: 8, latency: this.loadLatency };
    this.write(def, (to) => this.out.emit(Opcode.load, INSTRUCTION, { to, ...fields }));
  }

  private latencyOf({ op }: Node): number {
    return latencyOf(this.allocated.machine, op.name);
  }

  private encodeBlock(block: BasicBlock, following: BasicBlock | undefined): void {
    const { fn, allocation } = this.allocated;
    this.options.budget.charge(block.instructions.length);
    this.out.bind(block.id);
    for (const { id } of block.instructions) {
      // An instruction that emits nothing shares the next one's step, and the last of a block always emits one.
      this.stepOf[id] = this.out.nextStep;
      for (let i = this.firstMove[id]; allocation.moves[i]?.before === id; i++) {
        this.transfer(allocation.moves[i].value, allocation.moves[i].from, allocation.moves[i].to);
      }
      const instruction = fn.instructions[id];
      if (instruction.node === undefined) this.receiveParameters(instruction);
      else if (instruction.node.op.effect === "ends") this.encodeEnd(instruction, instruction.node, block, following);
      else this.encodeInstruction(instruction, instruction.node);
      this.poisonClobbers(instruction);
    }
  }

  private receiveParameters({ defs }: MachineInstruction): void {
    for (const [index, register] of this.signature.arguments.entries()) {
      if (register === NOWHERE) this.receive(defs[index], this.addresses.arguments + 8 * index);
    }
  }

  private poisonClobbers({ clobbers, defs }: MachineInstruction): void {
    for (let id = 0; id < clobbers.length; id++) {
      let mask = clobbers[id] & this.frame.named[id];
      for (const location of defs.map((def) => this.locationOf(def))) {
        if (isRegister(location) && classOfRegister(location) === id) mask &= ~registerBit(location);
      }
      if (mask !== 0) this.out.emit(Opcode.poison, PART, { immediate: mask, extra: registerLocation(id, 0) });
    }
  }

  private encodeInstruction(instruction: MachineInstruction, node: Node): void {
    const { out } = this;
    const { sources, uses, defs } = instruction;
    if (node.isConstant || instruction.copy) {
      this.transfer(defs[0].value, node.isConstant ? CONSTANT : this.locationOf(uses[0]), this.locationOf(defs[0]));
      return;
    }
    switch (node.op.name) {
      case "poll":
        break;
      case "guard":
      case "guard_not": {
        const opcode = node.op.name === "guard" ? Opcode.jumpIfZero : Opcode.jumpIfNotZero;
        out.emitJump(opcode, INSTRUCTION, this.exitLabel(instruction, node), this.test(instruction));
        break;
      }
      case "check_stack":
        out.emit(Opcode.frameFits, PART, { to: RESULT_LATCH, a: this.read(sources[0]), extra: this.frame.frameBytes });
        out.emitJump(Opcode.jumpIfZero, INSTRUCTION, this.exitLabel(instruction, node), RESULT_LATCH);
        break;
      case "call":
        this.call(instruction, node, sources, () => this.program.immediate(node.imm, 0));
        break;
      case "call_dynamic":
        this.call(instruction, node, sources.slice(1), () => this.read(sources[0]));
        break;
      case "call_runtime":
        this.markSafepoint(instruction, node, NO_VALUES);
        out.emit(Opcode.callRuntime, INSTRUCTION, { immediate: node.imm });
        break;
      case "allocate": {
        const fields = { to: this.locationOf(defs[0]), immediate: node.imm, latency: this.latencyOf(node) };
        this.markSafepoint(instruction, node, NO_VALUES);
        out.emit(Opcode.allocate, INSTRUCTION, fields);
        break;
      }
      case "select": {
        const [a, b, condition] = sources.map((source, index) => this.read(source, index));
        // A step waits for two cells only, so a part waits for the third.
        out.emit(Opcode.move, PART, { a: condition });
        const fields = { to: this.locationOf(defs[0]), a, b, immediate: condition, latency: this.latencyOf(node) };
        out.emit(Opcode.select, INSTRUCTION, fields);
        break;
      }
      default:
        this.write(defs[0], (to) => this.operate(node, sources, to, INSTRUCTION));
    }
  }

  private operate(node: Node, sources: readonly Source[], to: number, counts: number): void {
    const { opcode, immediate, extra, swapsInputs } = stepFormOf(node) ?? this.refuse(node.op.name);
    const first = this.read(sources[0], 0);
    const second = node.op.inputs.length > 1 ? this.read(sources[1], 1) : ZERO;
    const [a, b] = swapsInputs ? [second, first] : [first, second];
    this.out.emit(opcode, counts, { to, a, b, immediate, extra, latency: this.latencyOf(node) });
  }

  /** The cell that a branch or a guard tests. */
  private test({ condition, sources }: MachineInstruction): number {
    if (condition === undefined) return this.read(sources[0]);
    this.operate(condition, sources, RESULT_LATCH, PART);
    return RESULT_LATCH;
  }

  private markSafepoint({ id }: MachineInstruction, node: Node, signature: Signature): void {
    const roots = this.allocated.stackMaps.get(id) ?? this.refuse(`a ${node.op.name} without a stack map`);
    this.safepoints.set(this.out.nextStep, { ...signature, site: node.aux, roots });
  }

  private call(instruction: MachineInstruction, node: Node, inputs: readonly Source[], method: () => number): void {
    const { values } = this.allocated.fn;
    const typeOf = (source: Source) => (isImmediate(source) ? (source.type as ValueType) : values[source.value].type);
    const signature = this.signatureOf(inputs.map(typeOf), instruction.defs.map(typeOf));
    for (const [index, register] of signature.arguments.entries()) {
      if (register === NOWHERE) this.send(inputs[index], this.addresses.arguments + 8 * index);
    }
    const a = method();
    this.markSafepoint(instruction, node, signature);
    this.out.emit(Opcode.call, INSTRUCTION, { a, extra: this.frame.frameBytes });
    const [result] = instruction.defs;
    if (result !== undefined && signature.result === NOWHERE) this.receive(result, this.addresses.result);
  }

  private encodeEnd(instruction: MachineInstruction, node: Node, block: BasicBlock, following?: BasicBlock): void {
    const { out } = this;
    const { sources } = instruction;
    const { successors } = block;
    const follows = (to: BasicBlock): boolean => (this.emptyEdges[to.id] ? to.successors[0] : to) === following;
    const jump = (to: BasicBlock): void => out.emitJump(Opcode.jump, follows(to) ? PART : INSTRUCTION, to.id);
    switch (node.op.name) {
      case "jump":
        jump(successors[0]);
        break;
      case "branch": {
        const inverted = follows(successors[0]);
        const [taken, other] = inverted ? successors.toReversed() : successors;
        out.emitJump(
          inverted ? Opcode.jumpIfZero : Opcode.jumpIfNotZero,
          INSTRUCTION,
          taken.id,
          this.test(instruction),
        );
        if (other !== following) jump(other);
        break;
      }
      case "switch": {
        const cases = node.cases ?? this.refuse("a switch without cases");
        out.emit(Opcode.switch, INSTRUCTION, { a: this.read(sources[0]), immediate: cases.length });
        for (const index of cases) out.emitJump(Opcode.jump, PART, successors[index].id);
        break;
      }
      case "return":
        if (sources.length > 0 && this.signature.result === NOWHERE) this.send(sources[0], this.addresses.result);
        this.transferSaved(Opcode.fromFrame);
        out.emit(Opcode.return, INSTRUCTION);
        break;
      case "exit":
        out.emitJump(Opcode.jump, INSTRUCTION, this.exitLabel(instruction, node));
        break;
      default:
        out.emit(Opcode.unreachable, INSTRUCTION);
    }
  }

  private exitLabel({ sources, condition }: MachineInstruction, node: Node): number {
    const locations = sources.slice((condition ?? node).op.inputs.length).map((source) => this.locationOf(source));
    this.options.budget.charge(locations.length);
    const label = this.out.newLabel();
    this.exits.push({ id: node.imm, locations, label });
    return label;
  }

  /** The frame is gone by the time the host runs, so the caller's registers are restored first. */
  private encodeExits(): void {
    if (this.exits.length === 0) return;
    const { out } = this;
    const epilogue = out.newLabel();
    for (const [index, { label }] of this.exits.entries()) {
      out.bind(label);
      out.emit(Opcode.capture, PART, { immediate: index });
      out.emitJump(Opcode.jump, PART, epilogue);
    }
    out.bind(epilogue);
    this.transferSaved(Opcode.fromFrame);
    out.emit(Opcode.leave, INSTRUCTION);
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
