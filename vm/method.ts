/** A function of a loaded program: its bytecode with operands resolved for this runtime, and its profile. */

import type { BytecodeFunction, BytecodeModule } from "./bytecode/module.ts";
import { isJump } from "./bytecode/opcodes.ts";
import type { VerifiedFunction } from "./bytecode/verifier.ts";
import { makeHeader } from "./heap/object-layout.ts";
import { Tag } from "./heap/values.ts";
import type { NameId } from "./objects/shapes.ts";
import { Profile } from "./profile.ts";

export class Method {
  readonly name: string;
  readonly source: BytecodeFunction;
  readonly isScript: boolean;
  readonly arity: number;
  readonly localCount: number;
  readonly captureCount: number;
  /** Of its closures. */
  readonly header: number;
  /** A frame is the locals, the closure, and the operand stack. */
  readonly frameSlots: number;
  readonly stackDepths: Int32Array;

  readonly opcodes: Uint8Array;
  /** The first operand: a constant's address, a global's index, a `NameId`, a method's id, or as in the bytecode. */
  readonly a: Int32Array;
  readonly b: Int32Array;
  /** For a script, the instructions that can run at most once: those outside its loops. */
  readonly runsOnce: Uint8Array | undefined;

  /** How many of its instructions have run in the profiling tiers. */
  hotness = 0;
  /** Set while baseline code holds counts that `profile` does not have yet. */
  updateProfile: (() => void) | undefined = undefined;
  /** The profile without that update. The tiers write to this. */
  readonly recorded: Profile;
  /** From this hotness on, the interpreter offers each call and each loop iteration to the next tier. */
  offerFrom = Infinity;

  constructor(
    readonly id: number,
    readonly nameId: NameId,
    readonly module: BytecodeModule,
    index: number,
    verified: VerifiedFunction,
  ) {
    const source = module.functions[index];
    const { length } = source.code;
    this.name = source.name;
    this.source = source;
    this.isScript = index === 0;
    this.arity = source.arity;
    this.localCount = source.localCount;
    this.captureCount = source.captureCount;
    this.header = makeHeader(Tag.closure, 0, id);
    this.frameSlots = source.localCount + 1 + verified.maxStack;
    this.stackDepths = verified.stackDepths;
    this.opcodes = new Uint8Array(length);
    this.a = new Int32Array(length);
    this.b = new Int32Array(length);
    this.runsOnce = this.isScript ? findOutsideLoops(source) : undefined;
    this.recorded = new Profile(length);
  }

  get profile(): Profile {
    this.updateProfile?.();
    return this.recorded;
  }

  get length(): number {
    return this.opcodes.length;
  }

  lineAt(pc: number): number {
    return this.source.code[pc].line;
  }
}

/** As events and listings name it. */
export function nameOf(method: Method): string {
  return method.isScript ? "script" : method.name;
}

function findOutsideLoops({ code }: BytecodeFunction): Uint8Array {
  const outside = new Uint8Array(code.length);
  let earliestTarget = code.length;
  for (let pc = code.length - 1; pc >= 0; pc--) {
    if (isJump(code[pc].opcode)) earliestTarget = Math.min(earliestTarget, code[pc].a);
    outside[pc] = Number(earliestTarget > pc);
  }
  return outside;
}
