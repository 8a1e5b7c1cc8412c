/** How the JIT's code calls, allocates and exits. Its frame is laid out in frame.ts. */

import type { Term } from "../../jit/backend/terms.ts";
import { ops } from "../../jit/ir/ops.ts";
import { isSlot, type Location, slotIndex } from "../../jit/machine/location.ts";
import type { StackMap } from "../../jit/regalloc/contract.ts";
import { I32, I64, opcodes, type TypeCode } from "../../jit/support/wasm/codes.ts";
import type { FrameLayout, TargetAddresses } from "../../jit/target.ts";
import type { BackEdgeCounter } from "./back-edge-counter.ts";
import type { Linkage } from "./body.ts";
import { type CallTarget, writeCall, writeI32, writeLoad, writeOperation, writeStore } from "./encoding.ts";
import type { Exits } from "./exits.ts";
import { CALLEE_BELOW_FRAME, offsetOfSlot, WORD_BYTES } from "./frame.ts";
import { FRAME_LOCAL, type FunctionWriter } from "./function-writer.ts";
import { hasTailCalls } from "./kernel.ts";

/** The return address, the engine's bookkeeping and alignment, with room to spare. */
const NATIVE_FRAME_OVERHEAD = 80;
/** An instruction's own temporaries on the operand stack, besides those of its folded operations. */
const OPERAND_STACK_WORDS = 4;
/** The base-2 logarithm of an `i32`'s alignment, as loads and stores carry it. */
const I32_ALIGNMENT = 2;

export interface LinkageContext {
  readonly addresses: TargetAddresses;
  /** The method whose entry this code is. */
  readonly method: number | undefined;
  readonly firstSafepoint: number;
  readonly targets: ReadonlyMap<Term, CallTarget>;
  readonly exits: Exits;
  readonly counter: BackEdgeCounter | undefined;
}

interface SavedRegister {
  readonly local: number;
  readonly type: TypeCode;
  readonly offset: number;
}

export class JitLinkage implements Linkage {
  private readonly safepoints: Omit<FrameLayout, "frameBytes">[] = [];
  /** The numbers in the code that depend on the frame's size, which depends on the locals that the code uses. */
  private readonly sizePatches: { position: number; less: number }[] = [];
  private mostSaved = 0;
  private mostArguments = 0;

  constructor(
    private readonly code: FunctionWriter,
    private readonly context: LinkageContext,
  ) {}

  writeOperation(term: Term, instruction: number): void {
    const { code } = this;
    switch (code.terms.op(term)) {
      case ops.poll:
        this.context.counter?.writeCheck(term);
        break;
      case ops.check_stack:
        code.push(code.terms.input(term, 0));
        this.pushFrameEnd();
        writeOperation(code.out, ops.i32_lt_u);
        break;
      case ops.allocate:
        this.writeAllocation(term, instruction);
        break;
      case ops.call_runtime:
        this.writeHostCall(term, instruction);
        break;
      case ops.call:
      case ops.call_dynamic:
        this.writeMethodCall(term, instruction);
        break;
      default:
        code.pushInputs(term);
        this.writeCall(term);
    }
  }

  writeExit(term: Term): void {
    if (this.code.terms.op(term) === ops.poll) this.context.counter?.writeDoubling();
    this.context.exits.write(term);
  }

  /** Settles the frame's size once the body is written. */
  finish(minimumFrameBytes: number): { frameBytes: number; safepoints: FrameLayout[] } {
    const needed = offsetOfSlot(this.code.allocated.allocation.slotCount + this.mostSaved) + CALLEE_BELOW_FRAME;
    const frameBytes = WORD_BYTES * Math.ceil(Math.max(needed, minimumFrameBytes, this.nativeBytes()) / WORD_BYTES);
    for (const { position, less } of this.sizePatches) this.code.out.patchNumber(position, frameBytes - less);
    const safepoints = this.safepoints.map(({ site, tagged, pointers }) => ({ frameBytes, site, tagged, pointers }));
    return { frameBytes, safepoints };
  }

  /** Baseline code gives a word to each local, to each place of the operand stack, and to each outgoing argument. */
  private nativeBytes(): number {
    const { mostArguments } = this;
    const operands =
      OPERAND_STACK_WORDS + this.code.mostPending + Math.max(mostArguments, this.context.exits.mostArguments);
    const dispatcher = hasTailCalls() ? 0 : NATIVE_FRAME_OVERHEAD + 2 * WORD_BYTES * mostArguments;
    return NATIVE_FRAME_OVERHEAD + WORD_BYTES * (this.code.locals.count + operands + mostArguments) + dispatcher;
  }

  private writeFrameBytes(less: number): void {
    this.sizePatches.push({ position: this.code.out.reserveNumber(), less });
  }

  private pushFrameEnd(): void {
    this.code.out.op(opcodes.local_get, FRAME_LOCAL).byte(opcodes.i32_const);
    this.writeFrameBytes(0);
    writeOperation(this.code.out, ops.i32_add);
  }

  private writeCall(term: Term): void {
    writeCall(this.code.out, this.context.targets.get(term) as CallTarget);
  }

  private writeMethodCall(term: Term, instruction: number): void {
    const { code } = this;
    const dynamic = code.terms.op(term) === ops.call_dynamic;
    if (dynamic || this.code.terms.imm(term) !== this.context.method) {
      code.out.op(opcodes.local_get, FRAME_LOCAL);
      if (dynamic) code.push(code.terms.input(term, 0));
      else writeI32(code.out, this.code.terms.imm(term));
      code.out.op(ops.i32_store.opcode as number, I32_ALIGNMENT);
      this.writeFrameBytes(CALLEE_BELOW_FRAME);
    }
    const saved = this.enterSafepoint(term, instruction);
    this.pushFrameEnd();
    code.pushInputs(term, dynamic ? 1 : 0);
    this.mostArguments = Math.max(this.mostArguments, 1 + code.terms.inputCount(term));
    this.writeCall(term);
    this.restore(saved);
  }

  /** The host gets the term's first immediate and the top of the stack. */
  private writeHostCall(term: Term, instruction: number): void {
    const saved = this.enterSafepoint(term, instruction);
    writeI32(this.code.out, this.code.terms.imm(term));
    this.pushFrameEnd();
    this.writeCall(term);
    this.restore(saved);
  }

  private writeAllocation(term: Term, instruction: number): void {
    const { out } = this.code;
    const { heapTop, heapLimit } = this.context.addresses;
    const object = this.code.locals.scratch(I32);
    const addSize = (): void => {
      writeI32(out, this.code.terms.imm(term));
      writeOperation(out, ops.i32_add);
    };
    writeI32(out, heapTop);
    writeLoad(out, I32);
    out.op(opcodes.local_tee, object);
    addSize();
    writeI32(out, heapLimit);
    writeLoad(out, I32);
    // The slow path is the first arm, for the reason given in rare-arms.ts.
    writeOperation(out, ops.i32_gt_u);
    this.code.markUnlikely();
    out.byte(opcodes.if).byte(I32);
    this.writeHostCall(term, instruction);
    out.byte(opcodes.else);
    writeI32(out, heapTop);
    out.op(opcodes.local_get, object);
    addSize();
    writeStore(out, I32);
    out.op(opcodes.local_get, object).byte(opcodes.end);
  }

  /** Makes the frame walkable: names the safepoint, and saves the references that only registers hold. */
  private enterSafepoint(term: Term, instruction: number): SavedRegister[] {
    const { out, locals, allocated } = this.code;
    const saved: SavedRegister[] = [];
    const expose = (location: Location, type: TypeCode): number => {
      if (isSlot(location)) return offsetOfSlot(slotIndex(location));
      const local = locals.at(location, type);
      const offset = offsetOfSlot(allocated.allocation.slotCount + saved.length);
      saved.push({ local, type, offset });
      writeStore(out.op(opcodes.local_get, FRAME_LOCAL).op(opcodes.local_get, local), type, offset);
      return offset;
    };
    writeI32(out.op(opcodes.local_get, FRAME_LOCAL), this.context.firstSafepoint + this.safepoints.length);
    writeStore(out, I32);
    const { tagged, pointers } = allocated.stackMaps.get(instruction) as StackMap;
    this.safepoints.push({
      site: this.code.terms.aux(term),
      tagged: tagged.map((location) => expose(location, I64)),
      pointers: pointers.map((location) => expose(location, I32)),
    });
    this.mostSaved = Math.max(this.mostSaved, saved.length);
    return saved;
  }

  private restore(saved: readonly SavedRegister[]): void {
    const { out } = this.code;
    for (const { local, type, offset } of saved) {
      writeLoad(out.op(opcodes.local_get, FRAME_LOCAL), type, offset);
      out.op(opcodes.local_set, local);
    }
  }
}
