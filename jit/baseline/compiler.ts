/**
 * The baseline compiler: one pass from bytecode to a WebAssembly function, by copying and patching a stencil for each
 * instruction (Xu and Kjolstad, "Copy-and-Patch Compilation", 2021). There is no SSA form and no allocation. Values
 * stay in a frame that is laid out like the interpreter's, so a frame can change tiers by a plain copy.
 *
 * Each label closes one of a nest of blocks, so a forward jump is a `br`. A backward jump, and an entry from the
 * runtime, name a label in the local `pointer` and go through the dispatch at the top:
 *
 *   block                            ;; a call whose frame has moved to the VM's stack breaks out to the end
 *     loop
 *       block block block
 *         if pointer < 0: br_table   ;; to a loop header, or to just after a call
 *         store the arguments
 *       end  check the stack and the hotness count; the first instructions
 *       end  a loop header: check its hotness count; ...; pointer = ~1; br to the loop
 *       end  ...; return
 *     end
 *   end  unwind
 */

import { popCount } from "../../vm/bytecode/module.ts";
import { fallsThrough, isJump, Opcode } from "../../vm/bytecode/opcodes.ts";
import { ARGUMENTS } from "../../vm/heap/layout.ts";
import { slotOffset } from "../../vm/heap/object-layout.ts";
import { Special } from "../../vm/heap/values.ts";
import type { Method } from "../../vm/method.ts";
import type { Vm } from "../../vm/vm.ts";
import { ops } from "../ir/ops.ts";
import { ByteWriter } from "../support/wasm/byte-writer.ts";
import { EMPTY_BLOCK, I64, opcodes } from "../support/wasm/codes.ts";
import { MAX_DIRECT_ARGUMENTS } from "../target.ts";
import { Labels } from "./labels.ts";
import { CacheField, FRAME_SLOTS, SiteField } from "./layout.ts";
import { IN_X, OperandStack } from "./operand-stack.ts";
import type { Records } from "./records.ts";
import type { Stencil } from "./stencil.ts";
import { getStencils, X, Y, Z } from "./stencils.ts";
import type { BaselineUnit } from "./unit.ts";

/** About what an instruction takes. */
const BYTES_PER_INSTRUCTION = 48;
/** The runtime makes larger lists and closures. */
const MAX_STUB_OPERANDS = 256;
/** Its bookkeeping, the other locals, and the arguments of a call. */
const ENGINE_FRAME_BYTES = 192;

/** How many values the unit's function takes after the frame and the closure. */
export function parameterCount(method: Method): number {
  return Math.min(method.arity + 1, MAX_DIRECT_ARGUMENTS);
}

/** Gives the function's body, and fills in the unit's sites. */
export function compileUnit(vm: Vm, records: Records, unit: BaselineUnit): Uint8Array {
  return new UnitCompiler(vm, records, unit).compile();
}

class UnitCompiler {
  private readonly stencils = getStencils();
  private readonly method: Method;
  private readonly out: ByteWriter;
  private readonly stack: OperandStack;
  private readonly labels: Labels;
  private pc = 0;

  constructor(
    private readonly vm: Vm,
    private readonly records: Records,
    private readonly unit: BaselineUnit,
  ) {
    this.method = unit.method;
    this.out = new ByteWriter(256 + BYTES_PER_INSTRUCTION * unit.length);
    this.stack = new OperandStack(this.out, vm.memory, localOffset(this.method.localCount + 1));
    this.labels = new Labels(unit, this.out);
  }

  compile(): Uint8Array {
    const { out, stack, labels, unit, stencils } = this;
    const { opcodes: code, stackDepths } = this.method;
    out.op(1, Math.max(0, Z + 1 - X - parameterCount(this.method))).byte(I64);
    labels.open();
    if (unit.isWhole) this.prologue();
    let isReached = unit.isWhole;
    for (this.pc = unit.start; this.pc < unit.end; this.pc++) {
      const { pc } = this;
      if (labels.isTarget(pc)) {
        if (isReached) stack.writeBelow(0);
        stack.reset(stackDepths[pc]);
        const entry = labels.place();
        if (entry >= 0) {
          unit.loopChecks[pc - unit.start] = this.checkSite(pc, entry);
          stencils.checkLoop.copy(out, unit.loopChecks[pc - unit.start], labels.unwindDepth + 1);
        }
      }
      if (!labels.isReachable(pc)) continue;
      this.instruction(code[pc], this.method.a[pc]);
      isReached = fallsThrough(code[pc]);
    }
    if (isReached && unit.end < this.method.length) {
      stack.writeBelow(0);
      this.jump(unit.end, 0);
    }
    labels.close();
    stencils.unwind.copy(out);
    return out.byte(opcodes.end).view();
  }

  private prologue(): void {
    const { method, stack, out, stencils, labels, unit } = this;
    const direct = parameterCount(method);
    for (let i = 0; i < direct; i++) stack.storeLocal(localOffset(i), X + i);
    for (let i = direct; i <= method.arity; i++) {
      stack.storeFromArguments(localOffset(i), ARGUMENTS + 8 * (i + 1));
    }
    for (let i = method.arity + 1; i < method.localCount; i++) stack.copy(localOffset(i), Special.nil);
    // Optimized code passes no closure to a method without captures.
    if (method.captureCount > 0) stencils.storeClosure.copy(out, localOffset(method.localCount));
    else stack.copy(localOffset(method.localCount), Special.nil);
    unit.entryCheck = this.checkSite(0, labels.place());
    stencils.checkEntry.copy(out, unit.entryCheck, labels.unwindDepth + 1, unit.frameBytes);
  }

  private instruction(opcode: Opcode, operand: number): void {
    const { stack, stencils, out, method } = this;
    switch (opcode) {
      case Opcode.constant:
        stack.push(operand);
        break;
      case Opcode.nil:
        stack.push(Special.nil);
        break;
      case Opcode.true:
      case Opcode.false:
        stack.push(opcode === Opcode.true ? Special.true : Special.false);
        break;
      case Opcode.pop:
        stack.drop(1);
        break;
      case Opcode.dup:
        stack.push(stack.peek());
        break;
      case Opcode.swap:
        stack.popOperands(2);
        stack.writeBelow(0);
        stack.storeLocal(stack.offsetAt(stack.depth), Y);
        stack.reset(stack.depth + 1);
        stack.push(IN_X);
        break;

      case Opcode.get_local:
        stack.push(localOffset(operand));
        break;
      case Opcode.set_local:
        stack.popTo(localOffset(operand));
        break;
      case Opcode.get_global:
        stack.push(this.definedGlobal(operand));
        break;
      case Opcode.set_global:
        if (method.runsOnce?.[this.pc]) this.interpret(0);
        else stack.popTo(this.definedGlobal(operand));
        break;
      case Opcode.get_capture:
        stack.release(IN_X);
        stencils.getCapture.copy(out, localOffset(method.localCount), slotOffset(operand));
        stack.push(IN_X);
        break;
      case Opcode.set_cell:
        this.apply(stencils.setCell, 2);
        break;

      case Opcode.new_cell:
      case Opcode.get_cell:
      case Opcode.get_field:
      case Opcode.negate:
        this.compute(stencils[opcode], 1);
        break;
      case Opcode.set_field:
      case Opcode.get_index:
      case Opcode.add:
      case Opcode.subtract:
      case Opcode.multiply:
      case Opcode.divide:
      case Opcode.modulo:
        this.compute(stencils[opcode], 2);
        break;
      case Opcode.set_index:
        this.compute(stencils[opcode], 3);
        break;
      case Opcode.list:
        this.create(stencils.newList, operand, 0);
        break;
      case Opcode.closure: {
        const { captureCount, header } = this.vm.program.methods[operand];
        if (method.runsOnce?.[this.pc]) this.interpret(1);
        else this.create(stencils.newClosure, captureCount, header);
        break;
      }

      case Opcode.not:
        this.test(stencils.isTruthy, 1, true);
        break;
      case Opcode.equal:
      case Opcode.not_equal:
        this.test(this.equality(), 2, opcode === Opcode.not_equal);
        break;
      case Opcode.less:
      case Opcode.less_equal:
      case Opcode.greater:
      case Opcode.greater_equal:
        this.test(stencils[opcode], 2, false);
        break;

      case Opcode.jump:
        stack.writeBelow(0);
        this.jump(operand, 0);
        break;
      case Opcode.jump_if_false:
      case Opcode.jump_if_true:
        stack.writeBelow(1);
        this.apply(stencils.isTruthy, 1);
        this.branch(false);
        break;
      case Opcode.call:
        this.call(stencils[opcode], operand + 1, 0);
        break;
      case Opcode.invoke:
      case Opcode.invoke_super:
        this.call(stencils[opcode], method.b[this.pc] + 1, Number(opcode === Opcode.invoke_super));
        break;
      case Opcode.return:
        stack.load(stack.peek());
        out.byte(opcodes.return);
        break;

      case Opcode.define_global:
      case Opcode.print:
        this.interpret(0);
        break;
      case Opcode.get_super:
      case Opcode.class:
      case Opcode.subclass:
        this.interpret(1);
        break;
      default:
        throw new Error(`unknown opcode ${opcode satisfies never}`);
    }
  }

  /** The site of the current instruction, whose operands have just been dropped. */
  private site(operandCount: number): number {
    const { stack, unit, pc } = this;
    const operands = stack.offsetAt(stack.depth);
    const site = this.records.addSite(unit, pc, operands, operands + 8 * operandCount, stack.unwrittenMask());
    unit.sites[pc - unit.start] = site;
    return site;
  }

  private checkSite(pc: number, entry: number): number {
    const top = this.stack.offsetAt(this.method.stackDepths[pc]);
    return this.records.addCheck(this.unit, pc, top, entry);
  }

  private apply(stencil: Stencil, operandCount: number): void {
    this.stack.popOperands(operandCount);
    stencil.copy(this.out, stencil.hasHoles ? this.site(operandCount) : 0);
  }

  private compute(stencil: Stencil, operandCount: number): void {
    this.apply(stencil, operandCount);
    this.stack.push(IN_X);
  }

  /** For an instruction that takes its operands from the frame. */
  private siteInFrame(operandCount: number): number {
    this.stack.writeBelow(0);
    this.stack.drop(operandCount);
    return this.site(operandCount);
  }

  private interpret(resultCount: number): void {
    const { method, stack } = this;
    this.stencils.interpret.copy(this.out, this.siteInFrame(popCount(method.source.code[this.pc], method.module)));
    stack.reset(stack.depth + resultCount);
  }

  private create(stencil: Stencil, operandCount: number, header: number): void {
    if (operandCount > MAX_STUB_OPERANDS) {
      this.interpret(1);
      return;
    }
    const site = this.siteInFrame(operandCount);
    this.vm.memory.setWord(site + CacheField.header, header);
    stencil.copy(this.out, site);
    this.stack.push(IN_X);
  }

  /** Gives the global's address. One that is defined now stays so, and needs no check. */
  private definedGlobal(index: number): number {
    const { address } = this.vm.program.globals[index];
    if (this.vm.memory.isSpecial(address, Special.undefined)) {
      this.stack.release(IN_X);
      this.stack.load(address);
      this.out.op(opcodes.local_set, X);
      this.stencils.checkDefined.copy(this.out, this.site(0));
    }
    return address;
  }

  private equality(): Stencil {
    const { stack, stencils } = this;
    if (stack.isSpecial(0) || stack.isSpecial(1)) return stencils.sameBits;
    return stack.isStringConstant(0) || stack.isStringConstant(1) ? stencils.equalString : stencils.equal;
  }

  /** A condition that only feeds a jump is never boxed. */
  private test(stencil: Stencil, operandCount: number, isNegated: boolean): void {
    const { stack, stencils, out, pc } = this;
    const next: Opcode = this.method.opcodes[pc + 1];
    const isFused = isJump(next) && next !== Opcode.jump && pc + 1 < this.unit.end && !this.labels.isTarget(pc + 1);
    if (isFused) stack.writeBelow(operandCount);
    this.apply(stencil, operandCount);
    if (isFused) {
      this.pc++;
      this.branch(isNegated);
      return;
    }
    if (isNegated) stencils.negation.copy(out);
    stencils.boxCondition.copy(out);
    stack.push(IN_X);
  }

  /** Takes a condition, and counts both ways. */
  private branch(isNegated: boolean): void {
    const { stencils, out, method, unit, pc } = this;
    const counters = this.records.addCounters();
    unit.counters[pc - unit.start] = counters;
    if ((method.opcodes[pc] === Opcode.jump_if_false) !== isNegated) out.byte(ops.i32_eqz.opcode as number);
    out.op(opcodes.if, EMPTY_BLOCK);
    stencils.count.copy(out, counters);
    this.jump(method.a[pc], 1);
    out.byte(opcodes.end);
    stencils.count.copy(out, counters + 8);
  }

  /** `nesting` counts the blocks that the instruction itself has opened. */
  private jump(target: number, nesting: number): void {
    const { unit, labels } = this;
    if (target >= unit.start && target < unit.end) labels.jump(target, nesting);
    else this.stencils.leave.copy(this.out, this.checkSite(target, -1), labels.unwindDepth + nesting);
  }

  /** `count` includes the callee or the receiver. Above the arguments may lie one more operand, the superclass. */
  private call(resolve: Stencil, count: number, above: number): void {
    const { stack, stencils, out, labels } = this;
    const { frameBytes } = this.unit;
    const dispatchedOn = stack.peek(above > 0 ? 0 : count - 1);
    const site = this.siteInFrame(count + above);
    const first = stack.offsetAt(stack.depth);
    if (dispatchedOn !== IN_X) {
      stack.load(dispatchedOn);
      out.op(opcodes.local_set, X);
    }
    resolve.copy(out, site);
    stencils.beginCall.copy(out, site, frameBytes, frameBytes - 4);
    const direct = Math.min(count, MAX_DIRECT_ARGUMENTS);
    for (let i = 0; i < direct; i++) stack.load(first + 8 * i);
    for (let i = direct; i < count; i++) stack.storeToArguments(ARGUMENTS + 8 * (i + 1), first + 8 * i);
    stencils.endCall.copy(out, direct, first, labels.unwindDepth);
    this.vm.memory.setWord(site + SiteField.entry, labels.place());
    stack.push(IN_X);
  }
}

function localOffset(index: number): number {
  return FRAME_SLOTS + 8 * index;
}

/** At least the size of the engine's own frame, so that the limit of the compiled stack bounds the host's too. */
export function frameBytesOf(method: Method): number {
  return Math.max(ENGINE_FRAME_BYTES + 8 * parameterCount(method), localOffset(method.frameSlots + 1));
}
