/** Runs code for the host, and does for the processor what needs the host: its calls, slow allocations and exits. */

import { CONSTANT, isSlot, type Location, NOWHERE, registerLocation } from "../../jit/machine/location.ts";
import type { Machine } from "../../jit/machine/machine.ts";
import { lowerBound } from "../../jit/support/int-list.ts";
import type { TargetHost } from "../../jit/target.ts";
import { Field, Frame, NO_CALLER, Opcode, RESULT_LATCH, STEP_WORDS } from "./machine-code.ts";
import type { LinearMemory } from "./memory.ts";
import { execute, type Position, trap } from "./processor.ts";
import type { Exit, LoadedRoutine, Program } from "./program.ts";
import { slotAddress } from "./stack.ts";

export class Runner {
  /** For each entry from the host that has not ended, outermost first, the address of its first frame. */
  private readonly bases: number[] = [];
  /** By depth in `bases`, the entry's registers while a later entry has the register file. */
  private readonly setAside: Int32Array[] = [];
  private readonly registerWords: number;
  private capturedExit = 0;

  constructor(
    private readonly host: TargetHost,
    private readonly program: Program,
    private readonly memory: LinearMemory,
    machine: Machine,
  ) {
    this.registerWords = 2 * registerLocation(machine.classes.length, 0);
  }

  /** The registers of the entry whose first frame is at `base`. Bases ascend, and only the last of equals has frames. */
  registersOf(base: number): Int32Array {
    const depth = lowerBound(this.bases, base + 1) - 1;
    if (this.bases[depth] !== base) throw new Error(`no simulated code was entered at address ${base}`);
    return depth === this.bases.length - 1 ? this.program.words : this.setAside[depth];
  }

  /** An entry gives the register file back as it found it, even if the host throws through it. */
  enter(routine: LoadedRoutine, frame: number): void {
    const { program, memory, registerWords } = this;
    const outer = this.bases.length - 1;
    if (outer >= 0) {
      this.setAside[outer] ??= new Int32Array(registerWords);
      this.setAside[outer].set(program.words.subarray(0, registerWords));
    }
    try {
      this.bases.push(frame);
      memory.setWord(frame + Frame.caller, NO_CALLER);
      this.loadRegisters(routine.arguments, this.host.addresses.arguments);
      const position = { step: routine.start, frame };
      do execute(program, memory.views, this.host.addresses, position);
      while (this.finishStep(position));
    } finally {
      this.bases.length = outer + 1;
      if (outer >= 0) program.words.set(this.setAside[outer]);
    }
  }

  private loadRegisters(registers: readonly Location[], address: number): void {
    for (let i = 0; i < registers.length; i++) {
      if (registers[i] !== NOWHERE) this.memory.load(address + 8 * i, this.program.words, registers[i]);
    }
  }

  private storeRegisters(registers: readonly Location[], address: number): void {
    for (let i = 0; i < registers.length; i++) {
      if (registers[i] !== NOWHERE) this.memory.store(address + 8 * i, this.program.words, registers[i]);
    }
  }

  /** Finishes the step at which the processor stopped, and moves on. False once the entry's own frame has ended. */
  private finishStep(position: Position): boolean {
    const { host, program, memory } = this;
    const { step, frame } = position;
    const at = step * STEP_WORDS;
    const immediate = program.code[at + Field.immediate];
    const routine = program.routineAt(step);
    const stackTop = frame + routine.frameBytes;
    memory.setWord(frame + Frame.waitingAt, step);
    position.step++;
    switch (program.code[at + Field.opcode]) {
      case Opcode.call: {
        const call = program.safepointAt(step);
        this.storeRegisters(call.arguments, host.addresses.arguments);
        host.interpret(program.words[2 * program.code[at + Field.a]], stackTop);
        this.loadRegisters([call.result], host.addresses.result);
        return true;
      }
      case Opcode.callRuntime:
        host.callRuntime(immediate, stackTop);
        return true;
      case Opcode.allocate: {
        const address = host.allocate(immediate, stackTop);
        program.words[2 * program.code[at + Field.to]] = address;
        return true;
      }
      case Opcode.capture:
        this.capture(routine, routine.exits[immediate], frame);
        return true;
      case Opcode.leave:
        return this.leave(routine, position);
      case Opcode.return:
        this.storeRegisters([routine.result], host.addresses.result);
        return false;
      default:
        throw trap(program, step, "unreachable");
    }
  }

  private capture(routine: LoadedRoutine, { id, locations }: Exit, frame: number): void {
    const { memory, program } = this;
    for (const [index, location] of locations.entries()) {
      if (location === CONSTANT) continue;
      const cell = isSlot(location) ? RESULT_LATCH : location;
      if (isSlot(location)) memory.load(slotAddress(routine, frame, location), program.words, cell);
      memory.store(this.host.addresses.exitValues + 8 * index, program.words, cell);
    }
    this.capturedExit = id;
  }

  private leave(routine: LoadedRoutine, position: Position): boolean {
    // The host is free to overwrite the frame.
    const caller = this.memory.word(position.frame + Frame.caller);
    this.host.exit(this.capturedExit, position.frame);
    if (caller === NO_CALLER) return false;
    this.loadRegisters([routine.result], this.host.addresses.result);
    position.frame = caller;
    position.step = this.memory.word(caller + Frame.waitingAt) + 1;
    return true;
  }
}
