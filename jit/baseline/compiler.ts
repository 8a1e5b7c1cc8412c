/**
 * The baseline compiler: one pass from bytecode to a WebAssembly function, by copying and patching a stencil for each
 * instruction (Xu and Kjolstad, "Copy-and-Patch Compilation", 2021). There is no SSA form and no allocation. Values
 * stay in a frame that is laid out like the interpreter's, so a frame can change tiers by a plain copy.
 *
 * Each label closes one of a nest of blocks, so a forward jump is a `br`. The runtime can enter the code at a loop or
 * just after a call. It names that entry by a negative number in the local `pointer`, on which the function and each
 * loop around the entry dispatch. A jump into the middle of a loop does the same.
 *
 *   block                            ;; a call whose frame has moved to the VM's stack breaks out to the end
 *     block block
 *       if pointer < 0: br to the label that leads to the entry
 *       store the arguments
 *     end  check the stack and the hotness count; the first instructions; pointer = 0
 *     end
 *     loop
 *       block
 *         if pointer < 0: br likewise
 *         check the loop's hotness count; ...; a call
 *       end  ...; pointer = 0; br to the loop
 *     end
 *     ...; return
 *   end  unwind
 */

import { popCount } from "../../vm/bytecode/module.ts";
import { fallsThrough, isConditionalJump, Opcode, opcodeInfo } from "../../vm/bytecode/opcodes.ts";
import { ARGUMENTS, GLOBALS } from "../../vm/heap/layout.ts";
import { slotOffset } from "../../vm/heap/object-layout.ts";
import { Special, Tag } from "../../vm/heap/values.ts";
import type { Method } from "../../vm/method.ts";
import { builtInNatives } from "../../vm/natives.ts";
import { SECOND_OPERAND_SHIFT, Seen } from "../../vm/profile.ts";
import type { Vm } from "../../vm/vm.ts";
import { ops } from "../ir/ops.ts";
import { ByteWriter } from "../support/wasm/byte-writer.ts";
import { EMPTY_BLOCK, I64, opcodes } from "../support/wasm/codes.ts";
import { MAX_DIRECT_ARGUMENTS } from "../target.ts";
import { assembled } from "./assembled.ts";
import { Labels } from "./labels.ts";
import { CacheField, FRAME_SLOTS, SiteField, X, Y, Z } from "./layout.ts";
import { IN_X, IN_Y, OperandStack } from "./operand-stack.ts";
import type { Records } from "./records.ts";
import { copyStencil, type Stencil } from "./stencil.ts";
import type { Resolver } from "./stencils.ts";
import { type StubName, stubNames } from "./stubs/signatures.ts";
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
  private readonly stencils = assembled().stencils;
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
      labels.closeLoopsBefore(pc);
      if (labels.isTarget(pc)) {
        if (isReached) stack.writeBelow(0);
        stack.reset(stackDepths[pc]);
        const entry = labels.placeTarget(pc);
        if (entry >= 0) {
          const site = this.checkSite(pc, entry);
          unit.loopChecks[pc - unit.start] = site;
          unit.checks.push({ site, span: labels.loopLength });
          copyStencil(out, stencils.checkLoop, site, labels.unwindDepth + 1);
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
    copyStencil(out, stencils.unwind);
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
    if (method.captureCount > 0) copyStencil(out, stencils.storeClosure, localOffset(method.localCount));
    else stack.copy(localOffset(method.localCount), Special.nil);
    unit.entryCheck = this.checkSite(0, labels.place());
    unit.checks.push({ site: unit.entryCheck, span: unit.length });
    copyStencil(out, stencils.checkEntry, unit.entryCheck, labels.unwindDepth + 1, unit.frameBytes);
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
        if (method.runsOnce?.[this.pc]) this.interpret();
        else stack.popTo(this.definedGlobal(operand));
        break;
      case Opcode.get_capture:
        stack.release(IN_X);
        copyStencil(out, stencils.getCapture, localOffset(method.localCount), slotOffset(operand));
        stack.push(IN_X);
        break;
      case Opcode.set_cell:
        this.apply(stencils.setCell, 2);
        break;

      case Opcode.new_cell:
      case Opcode.get_cell:
      case Opcode.get_field:
      case Opcode.negate:
      case Opcode.set_field:
      case Opcode.get_index:
      case Opcode.add:
      case Opcode.subtract:
      case Opcode.multiply:
      case Opcode.divide:
      case Opcode.modulo:
      case Opcode.set_index:
        this.apply(stencils[opcode], opcodeInfo(opcode).pops);
        stack.push(IN_X);
        break;
      case Opcode.list:
        this.create(stencils.newList, operand, 0);
        break;
      case Opcode.closure: {
        const { captureCount, header } = this.vm.program.methods[operand];
        if (method.runsOnce?.[this.pc]) this.interpret();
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
        if (!this.callNative(operand + 1)) this.call(stencils[opcode], operand + 1, 0);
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
      case Opcode.get_super:
      case Opcode.class:
      case Opcode.subclass:
        this.interpret();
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
    copyStencil(this.out, stencil, stencil.holes.length > 0 ? this.site(operandCount) : 0);
  }

  /** For an instruction that takes its operands from the frame. */
  private siteInFrame(operandCount: number): number {
    this.stack.writeBelow(0);
    this.stack.drop(operandCount);
    return this.site(operandCount);
  }

  private interpret(): void {
    const { method, stack } = this;
    const instruction = method.source.code[this.pc];
    copyStencil(this.out, this.stencils.interpret, this.siteInFrame(popCount(instruction, method.module)));
    stack.reset(stack.depth + opcodeInfo(instruction.opcode).pushes);
  }

  private create(stencil: Stencil, operandCount: number, header: number): void {
    if (operandCount > MAX_STUB_OPERANDS) {
      this.interpret();
      return;
    }
    const site = this.siteInFrame(operandCount);
    this.vm.memory.setWord(site + CacheField.header, header);
    copyStencil(this.out, stencil, site);
    this.stack.push(IN_X);
  }

  /** Gives the global's address. One that is defined now stays so, and needs no check. */
  private definedGlobal(index: number): number {
    const { address } = this.vm.program.globals[index];
    if (this.vm.memory.isSpecial(address, Special.undefined)) {
      this.stack.release(IN_X);
      this.stack.loadInto(X, address);
      copyStencil(this.out, this.stencils.checkDefined, this.site(0));
    }
    return address;
  }

  private equality(): Stencil {
    const { stack, stencils } = this;
    if (stack.isSpecial(0) || stack.isSpecial(1)) return stencils.sameBits;
    const right = stack.constantTag(0);
    if (right !== undefined) return right === Tag.string ? stencils.equalsString : stencils.equalsNumber;
    const left = stack.constantTag(1);
    if (left !== undefined) return left === Tag.string ? stencils.equalObjects : stencils.equalNumbers;
    const seen = this.method.recorded.seen[this.pc];
    const numbers = Seen.number | (Seen.number << SECOND_OPERAND_SHIFT);
    if (seen !== 0 && (seen & numbers) === 0) return stencils.equalObjects;
    return (seen & ~Seen.nonInteger) === numbers ? stencils.equalNumbers : stencils.equal;
  }

  /** A condition that only feeds a jump is never boxed. */
  private test(stencil: Stencil, operandCount: number, isNegated: boolean): void {
    const { stack, stencils, out, pc } = this;
    const next: Opcode = this.method.opcodes[pc + 1];
    const isFused = isConditionalJump(next) && pc + 1 < this.unit.end && !this.labels.isTarget(pc + 1);
    if (isFused) stack.writeBelow(operandCount);
    this.apply(stencil, operandCount);
    if (isFused) {
      this.pc++;
      this.branch(isNegated);
      return;
    }
    if (isNegated) copyStencil(out, stencils.negation);
    copyStencil(out, stencils.boxCondition);
    stack.push(IN_X);
  }

  /** Takes a condition, and counts both ways. */
  private branch(isNegated: boolean): void {
    const { stencils, out, method, unit, pc } = this;
    const counters = this.records.addCounters();
    unit.counters[pc - unit.start] = counters;
    if ((method.opcodes[pc] === Opcode.jump_if_false) !== isNegated) out.byte(ops.i32_eqz.opcode as number);
    out.op(opcodes.if, EMPTY_BLOCK);
    copyStencil(out, stencils.count, counters);
    this.jump(method.a[pc], 1);
    out.byte(opcodes.end);
    copyStencil(out, stencils.count, counters + 8);
  }

  /** `nesting` counts the blocks that the instruction itself has opened. */
  private jump(target: number, nesting: number): void {
    const { unit, labels } = this;
    if (target >= unit.start && target < unit.end) labels.jump(this.pc, target, nesting);
    else copyStencil(this.out, this.stencils.leave, this.checkSite(target, -1), labels.unwindDepth + nesting);
  }

  /**
   * Calls a built-in native without a dispatch, if the callee is a global that holds one and that no code writes. The
   * call still checks its callee. `count` includes the callee.
   */
  private callNative(count: number): boolean {
    const { stack, out, vm } = this;
    const global = vm.program.globals[(stack.originOf(count - 1) - GLOBALS) / 8];
    if (global?.pendingWriters !== 0 || vm.memory.tag(global.address) !== Tag.native) return false;
    const index = vm.memory.payload(global.address);
    if (builtInNatives[index]?.arity !== count - 1) return false;

    const { name } = builtInNatives[index];
    const stub = stubNames.indexOf(name as StubName);
    stack.writeBelow(stub < 0 ? 0 : count);
    const operands = stack.topmost(count);
    if (name === "len") stack.popOperands(count);
    else stack.drop(count);
    const site = this.site(count);
    this.records.expectNative(site, index);
    if (name === "len") {
      copyStencil(out, this.stencils.length, site);
    } else if (stub < 0) {
      copyStencil(out, this.stencils.interpret, site);
      stack.loadInto(X, operands[0]);
    } else {
      copyStencil(out, this.stencils.beginNative, site);
      for (let i = 0; i < count; i++) stack.load(operands[i]);
      out.op(opcodes.call, stub).op(opcodes.local_set, X);
    }
    this.endCall(site);
    return true;
  }

  /**
   * `count` includes the callee or the receiver. Above the arguments may lie one more operand, the superclass. The
   * operands go to the frame only if the inline cache misses, and are then read again: a stub may have replaced the
   * callee with a receiver, and a collection may have moved any of them.
   */
  private call(resolver: Resolver, count: number, above: number): void {
    const { stack, stencils, out } = this;
    const first = stack.offsetAt(stack.depth - count - above);
    stack.writeBelow(above > 0 ? 0 : count);
    stack.release(first);
    const operands = stack.topmost(count + above);
    stack.drop(count + above);
    const site = this.site(count + above);

    let heldInY = 0;
    for (let i = 1; i < count; i++) {
      if (operands[i] !== IN_X) continue;
      operands[i] = IN_Y;
      heldInY = i;
    }
    if (heldInY > 0) stack.loadInto(Y, IN_X);
    stack.loadInto(X, operands[above > 0 ? count : 0]);
    if (above === 0 && operands[0] !== first) operands[0] = IN_X;
    copyStencil(out, resolver.cached, site);
    for (let i = 0; i < count; i++) if (operands[i] !== first + 8 * i) stack.copy(first + 8 * i, operands[i]);
    copyStencil(out, resolver.uncached, site, first);
    if (heldInY > 0) stack.loadInto(Y, first + 8 * heldInY);

    copyStencil(out, stencils.beginCall, site, this.unit.frameBytes);
    const direct = Math.min(count, MAX_DIRECT_ARGUMENTS);
    stack.load(above > 0 ? first : IN_X);
    for (let i = 1; i < direct; i++) stack.load(operands[i]);
    for (let i = direct; i < count; i++) stack.storeToArguments(ARGUMENTS + 8 * (i + 1), operands[i]);
    copyStencil(out, stencils.endCall, direct, this.labels.unwindDepth);
    this.endCall(site);
  }

  /** A suspended frame is resumed here. */
  private endCall(site: number): void {
    this.vm.memory.setWord(site + SiteField.entry, this.labels.place());
    this.stack.push(IN_X);
  }
}

function localOffset(index: number): number {
  return FRAME_SLOTS + 8 * index;
}

/** At least the size of the engine's own frame, so that the limit of the compiled stack bounds the host's too. */
export function frameBytesOf(method: Method): number {
  return Math.max(ENGINE_FRAME_BYTES + 8 * parameterCount(method), localOffset(method.frameSlots + 1));
}
