/** How the JIT's code calls, allocates and exits. target.ts serves its requests. */

import { LIBRARY_OPS, type Operation, ops } from "../../../jit/ir/ops.ts";
import type { Location } from "../../../jit/machine/location.ts";
import type { StackMap } from "../../../jit/regalloc/contract.ts";
import type { TargetAddresses } from "../../../jit/target.ts";
import type { LocatedInstruction } from "../reader.ts";
import { OPERAND_SHIFT, Request } from "../requests.ts";
import type { Assembler } from "./assembler.ts";
import { jumpIf, test } from "./conditions.ts";
import { type ArithmeticForms, forms } from "./forms.ts";
import { type Frame, type SavedRegister, WORD_BYTES } from "./frame.ts";
import { type Linkage, type Role, receive, send } from "./function.ts";
import { loadFirst, multiply } from "./integers.ts";
import { MEMORY_BASE, SCRATCH } from "./machine.ts";
import { Address, Condition, dataAt, type Label, negated, RAX, RCX, RDX, RSP, XMM0 } from "./operands.ts";
import { isFolded, SUSPEND_CELL, type Writer } from "./writer.ts";

/** The data of the JIT's code space, by offset. */
export const JitData = {
  /** Subtracting the stack pointer from this word gives the end of the frame, as the JIT counts addresses. */
  stackBias: SUSPEND_CELL - 8,
  allocated: SUSPEND_CELL - 16,
  /** Each of these holds the address of a function, or else that of `suspend`. */
  library: (op: Operation): number => SUSPEND_CELL - 24 - WORD_BYTES * LIBRARY_OPS.indexOf(op),
  method: (id: number): number => -256 - WORD_BYTES * id,
} as const;

/** A place at which a frame can wait. */
export interface Safepoint {
  /** The offset in the code space of the return address. */
  readonly offset: number;
  readonly frame: Frame;
  readonly saved: readonly SavedRegister[];
  readonly site: number;
  readonly roots: StackMap;
}

export interface Exit {
  readonly id: number;
  readonly frame: Frame;
  readonly saved: readonly SavedRegister[];
  /** One for each input of the frame state. */
  readonly locations: readonly Location[];
}

export interface JitContext {
  readonly addresses: TargetAddresses;
  /** The method whose entry this code is. */
  readonly method: number | undefined;
  /** The operand of the first exit's request. */
  readonly firstExit: number;
}

const inMemory = (address: number): Address => new Address(MEMORY_BASE, address);

export class JitLinkage implements Linkage {
  readonly safepoints: Safepoint[] = [];
  readonly exits: Exit[] = [];
  private readonly entry: Label;

  /** The function's code comes next in `out`. */
  constructor(
    out: Assembler,
    private readonly context: JitContext,
  ) {
    this.entry = out.newLabel();
    out.bind(this.entry);
  }

  cell(role: Role, index: number): Address {
    const { addresses } = this.context;
    return inMemory((role === "arguments" ? addresses.arguments : addresses.result) + WORD_BYTES * index);
  }

  write(w: Writer, instruction: LocatedInstruction): void {
    const { out } = w;
    const { op, inputs, imm } = instruction;
    switch (op.name) {
      case "poll":
        break;
      case "guard":
        jumpIf(w, negated(test(w, inputs[0])), this.exit(w, instruction));
        break;
      case "guard_not":
        jumpIf(w, test(w, inputs[0]), this.exit(w, instruction));
        break;
      case "exit":
        out.jump(this.exit(w, instruction));
        break;
      case "i32_add_checked":
        this.checked(w, instruction, forms.add, forms.sub);
        break;
      case "i32_sub_checked":
        this.checked(w, instruction, forms.sub, forms.add);
        break;
      case "i32_mul_checked":
        multiply(w, instruction);
        out.jumpIf(Condition.o, this.exit(w, instruction));
        break;
      case "check_stack":
        out.emit(forms.load[0], SCRATCH, dataAt(JitData.stackBias));
        out.emit(forms.sub.toRegister[0], SCRATCH, RSP);
        w.arithmetic(forms.cmp, 0, SCRATCH, inputs[0]);
        out.jumpIf(Condition.a, this.exit(w, instruction));
        break;
      case "allocate":
        this.allocate(w, instruction);
        break;
      case "call_runtime":
        w.request(Request.runtime, imm);
        this.markSafepoint(w, instruction);
        break;
      case "call":
      case "call_dynamic":
        this.call(w, instruction);
        break;
      default:
        if (op === ops.f64_rem) writeRemainder(w);
        else if (LIBRARY_OPS.includes(op)) callLibrary(w, op);
        else throw new Error(`${w.fn.name} uses ${op.name}, which only a WebAssembly module can`);
    }
  }

  /** The host reads the frame state from the suspended registers and slots, so an exit has no code of its own. */
  private exit(w: Writer, instruction: LocatedInstruction, prepare?: () => void): Label {
    const { op, inputs, imm: id } = instruction;
    const saved = savedAt(w, instruction.id);
    const locations = inputs.slice(op.inputs.length).map(({ location }) => location);
    const index = this.context.firstExit + this.exits.push({ id, frame: w.frame, saved, locations }) - 1;
    return w.later(() => {
      prepare?.();
      w.request(Request.exit, index);
    });
  }

  /** The frame state may name the input that the result overwrites, so the exit undoes the operation. */
  private checked(
    w: Writer,
    instruction: LocatedInstruction,
    operation: ArithmeticForms,
    inverse: ArithmeticForms,
  ): void {
    const result = w.registerOf(instruction.outputs[0]);
    const other = loadFirst(w, instruction, result);
    const needsCopy = isFolded(other) || w.registerOf(other) === result;
    const apply = (chosen: ArithmeticForms): void =>
      needsCopy ? w.out.emit(chosen.toRegister[0], result, SCRATCH) : w.arithmetic(chosen, 0, result, other);
    if (needsCopy) w.load(SCRATCH, other);
    apply(operation);
    const exit = this.exit(w, instruction, () => apply(inverse));
    w.out.jumpIf(Condition.o, exit);
  }

  private markSafepoint(w: Writer, { id, aux: site }: LocatedInstruction): void {
    const { allocated, frame, out } = w;
    const saved = savedAt(w, id);
    this.safepoints.push({ offset: out.offset, frame, saved, site, roots: allocated.stackMaps.get(id) as StackMap });
  }

  private allocate(w: Writer, instruction: LocatedInstruction): void {
    const { out } = w;
    const { heapTop, heapLimit } = this.context.addresses;
    const object = w.registerOf(instruction.outputs[0]);
    const done = out.newLabel();
    const slowPath = w.later(() => {
      w.request(Request.allocate, instruction.imm);
      this.markSafepoint(w, instruction);
      out.emit(forms.load[0], object, dataAt(JitData.allocated));
      out.jump(done);
    });
    out.emit(forms.load[0], object, inMemory(heapTop));
    out.emit(forms.lea[0], SCRATCH, new Address(object, instruction.imm));
    out.emit(forms.cmp.toRegister[0], SCRATCH, inMemory(heapLimit));
    out.jumpIf(Condition.a, slowPath);
    out.emit(forms.store[0], inMemory(heapTop), SCRATCH);
    out.bind(done);
  }

  /** The scratch register holds the request to interpret the callee, in case that is what its cell leads to. */
  private call(w: Writer, instruction: LocatedInstruction): void {
    const { out } = w;
    const { op, inputs, outputs, imm: method } = instruction;
    send(w, this, "arguments", op === ops.call ? inputs : inputs.slice(1));
    if (op === ops.call_dynamic) {
      // That request is also the distance between the cells. No argument is in rax.
      w.load(SCRATCH, inputs[0]);
      out.emitImmediate(forms.shl.byImmediate[0], SCRATCH, OPERAND_SHIFT);
      out.emit(forms.lea[1], RAX, dataAt(JitData.method(0)));
      out.emit(forms.sub.toRegister[1], RAX, SCRATCH);
      out.emit(forms.call, new Address(RAX));
    } else if (method === this.context.method) {
      out.call(this.entry);
    } else {
      w.request(Request.call, method, JitData.method(method));
    }
    this.markSafepoint(w, instruction);
    receive(w, this, "results", outputs);
  }
}

function savedAt({ fn, frame }: Writer, instruction: number): readonly SavedRegister[] {
  return frame.savedIn(fn.flat.blockOf[instruction]);
}

function callLibrary(w: Writer, op: Operation): void {
  w.request(Request.operation, op.index, JitData.library(op));
}

/** The remainder of two positive whole numbers is an integer division. As a call, this may use rax, rcx and rdx. */
function writeRemainder(w: Writer): void {
  const { out } = w;
  const [done, check] = [out.newLabel(), XMM0 + 2];
  const general = w.later(() => {
    callLibrary(w, ops.f64_rem);
    out.jump(done);
  });
  for (const [index, integer] of [RAX, RCX].entries()) {
    out.emit(forms.truncate[1][1], integer, XMM0 + index);
    out.emit(forms.test[1], integer, integer);
    out.jumpIf(Condition.le, general);
    w.clear(check);
    out.emit(forms.convert[1][1], check, integer);
    out.emit(forms.ucomis[1], check, XMM0 + index);
    out.jumpIf(Condition.ne, general);
  }
  w.clear(RDX);
  out.emit(forms.div[1], RCX);
  out.emit(forms.convert[1][1], XMM0, RDX);
  out.bind(done);
}
