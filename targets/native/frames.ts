/** Reads and changes the frames of the JIT's suspended code: for the collector, for stack traces, and for exits. */

import { CONSTANT, isSlot, type Location } from "../../jit/machine/location.ts";
import type { RootVisitor } from "../../jit/target.ts";
import type { MappedMemory } from "./mapped-memory.ts";
import type { Activation } from "./stack.ts";
import { CONTEXT_PC } from "./x64/context-switch.ts";
import { slotOffset, WORD_BYTES } from "./x64/frame.ts";
import type { Exit, Safepoint } from "./x64/jit-linkage.ts";
import { hardwareRegisters } from "./x64/machine.ts";
import { REGISTER_COUNT, RSP } from "./x64/operands.ts";

export class Frames {
  /** By the lower half of the return address. */
  private readonly safepoints = new Map<number, Safepoint>();
  private readonly hardware = hardwareRegisters();

  constructor(private readonly memory: MappedMemory) {}

  add(origin: number, safepoints: readonly Safepoint[]): void {
    for (const safepoint of safepoints) this.safepoints.set((origin + safepoint.offset) | 0, safepoint);
  }

  /** Copies eight bytes from the stack to linear memory. */
  copyOut({ stack }: Activation, cell: number, address: number): void {
    const { words } = this.memory;
    words[address >> 2] = stack.memory.getInt32(cell, true);
    words[(address >> 2) + 1] = stack.memory.getInt32(cell + 4, true);
  }

  copyIn({ stack }: Activation, cell: number, address: number): void {
    const { words } = this.memory;
    stack.memory.setInt32(cell, words[address >> 2], true);
    stack.memory.setInt32(cell + 4, words[(address >> 2) + 1], true);
  }

  /** Outermost first. */
  sites(activation: Activation): number[] {
    const sites: number[] = [];
    this.walk(activation, ({ site }) => sites.push(site));
    return sites.reverse();
  }

  /**
   * A frame's callee-saved register is wherever the nearest frame further in has saved it, or else in the context. The
   * visitor takes addresses in linear memory, so each root is copied to `scratch` and back. That word keeps its value.
   */
  visitRoots(activation: Activation, visitor: RootVisitor, scratch: number): void {
    const kept = this.memory.words.slice(scratch >> 2, (scratch >> 2) + 2);
    const cells = Array.from({ length: REGISTER_COUNT }, (_, register) => activation.cellOf(register));
    const visit = (location: Location, start: number, kind: keyof RootVisitor): void => {
      const cell = isSlot(location) ? start + slotOffset(location) : cells[this.hardware[location]];
      this.copyOut(activation, cell, scratch);
      visitor[kind](scratch);
      this.copyIn(activation, cell, scratch);
    };
    this.walk(activation, ({ saved, roots }, start) => {
      for (const location of roots.tagged) visit(location, start, "tagged");
      for (const location of roots.pointers) visit(location, start, "pointer");
      for (const { register, offset } of saved) cells[register] = start + offset;
    });
    this.memory.words.set(kept, scratch >> 2);
  }

  /** Copies the frame state to `values`, and then does what the innermost frame's epilogue would. */
  popAtExit(activation: Activation, { frame, saved, locations }: Exit, values: number): void {
    const { stack, stackPointer: start } = activation;
    for (let i = 0; i < locations.length; i++) {
      const location = locations[i];
      if (location === CONSTANT) continue;
      const cell = isSlot(location) ? start + slotOffset(location) : activation.cellOf(this.hardware[location]);
      this.copyOut(activation, cell, values + WORD_BYTES * i);
    }
    for (const { register, offset } of saved) stack.copy(activation.cellOf(register), start + offset);
    stack.copy(activation.context + CONTEXT_PC, start + frame.bytes - WORD_BYTES);
    stack.setOffset(activation.cellOf(RSP), start + frame.bytes);
  }

  /** Innermost first. `start` is the frame's stack pointer. */
  private walk(activation: Activation, visit: (safepoint: Safepoint, start: number) => void): void {
    const { stack, context } = activation;
    let returnAddress = context + CONTEXT_PC;
    for (let start = activation.stackPointer; start < context; returnAddress = start - WORD_BYTES) {
      const safepoint = this.safepoints.get(stack.memory.getInt32(returnAddress, true));
      if (safepoint === undefined) throw new Error("a native frame waits at an address that is no safepoint");
      visit(safepoint, start);
      start += safepoint.frame.bytes;
    }
  }
}
