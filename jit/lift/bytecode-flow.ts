/** The blocks and loops of a method's bytecode, and where each local is live. */

import { fallsThrough, isJump, Opcode } from "../../vm/bytecode/opcodes.ts";
import type { Method } from "../../vm/method.ts";
import { link } from "../ir/flow.ts";

/** Instructions from `start` up to but not including `end`. */
export interface Region {
  readonly start: number;
  readonly end: number;
}

export interface BytecodeBlock extends Region {
  readonly id: number;
  predecessors: BytecodeBlock[];
  successors: BytecodeBlock[];
}

const flows = new WeakMap<Method, BytecodeFlow>();

export function flowOf(method: Method): BytecodeFlow {
  const flow = flows.get(method) ?? new BytecodeFlow(method);
  flows.set(method, flow);
  return flow;
}

/** The running closure counts as one more local, which `get_capture` reads. */
export class BytecodeFlow {
  readonly hasLoops: boolean;
  /** By pc, 1 where a local is read or written and is dead afterward. */
  readonly endsLife: Uint8Array;
  private readonly blocks = new Map<number, BytecodeBlock>();
  /** By pc, the lowest target of the jumps from there on. */
  private readonly lowestTarget: Int32Array;
  private readonly loops = new Map<number, Region>();
  private readonly words: number;
  private readonly liveIn: Int32Array;

  constructor(private readonly method: Method) {
    const { length, opcodes, a } = method;
    this.lowestTarget = new Int32Array(length + 1).fill(length);
    for (let pc = length - 1; pc >= 0; pc--) {
      this.lowestTarget[pc] = Math.min(this.lowestTarget[pc + 1], isJump(opcodes[pc]) ? a[pc] : length);
    }
    this.hasLoops = this.lowestTarget.some((target, pc) => pc < length && target <= pc);
    this.findBlocks();
    this.words = (method.localCount >> 5) + 1;
    this.liveIn = new Int32Array(this.blocks.size * this.words);
    this.endsLife = new Uint8Array(length);
    this.findLiveness();
  }

  blockAt(start: number): BytecodeBlock {
    return this.blocks.get(start) as BytecodeBlock;
  }

  isLiveIn(block: BytecodeBlock, local: number): boolean {
    return ((this.liveIn[block.id * this.words + (local >> 5)] >> local) & 1) === 1;
  }

  /** The header of the outermost loop around this one, or its own. */
  outermostLoop(header: number): number {
    let outermost = header;
    while (this.lowestTarget[outermost] < outermost) outermost = this.lowestTarget[outermost];
    return outermost;
  }

  /** Whether the edge goes to just behind a backward jump that closes a loop around its source. */
  isLoopExit(from: number, to: number): boolean {
    const { opcodes, a } = this.method;
    return to > from && isJump(opcodes[to - 1]) && a[to - 1] <= from;
  }

  /** From the header to the last jump that comes back into the loop. */
  loopAt(header: number): Region {
    let loop = this.loops.get(header);
    if (loop === undefined) {
      const { length, opcodes, a } = this.method;
      let { end } = this.blockAt(header);
      for (let pc = end; pc < length && this.lowestTarget[pc] < end; pc++) {
        if (isJump(opcodes[pc]) && a[pc] >= header && a[pc] < end) end = pc + 1;
      }
      loop = { start: header, end };
      this.loops.set(header, loop);
    }
    return loop;
  }

  private findBlocks(): void {
    const { length, opcodes, a } = this.method;
    const startsBlock = new Uint8Array(length + 1);
    startsBlock[length] = 1;
    for (let pc = 0; pc < length; pc++) {
      if (isJump(opcodes[pc])) startsBlock[a[pc]] = 1;
      if (isJump(opcodes[pc]) || opcodes[pc] === Opcode.return) startsBlock[pc + 1] = 1;
    }
    for (let start = 0, end = 1; end <= length; end++) {
      if (!startsBlock[end]) continue;
      this.blocks.set(start, { id: this.blocks.size, start, end, predecessors: [], successors: [] });
      start = end;
    }
    for (const block of this.blocks.values()) {
      const last = block.end - 1;
      if (fallsThrough(opcodes[last]) && block.end < length) link(block, this.blockAt(block.end));
      if (isJump(opcodes[last])) link(block, this.blockAt(a[last]));
    }
  }

  private findLiveness(): void {
    const { opcodes, a, localCount } = this.method;
    const { words, liveIn } = this;
    const live = new Int32Array(words);
    // Iteration also reaches the blocks that it adds again.
    const pending = new Set([...this.blocks.values()].reverse());
    for (const block of pending) {
      pending.delete(block);
      live.fill(0);
      for (const { id } of block.successors) for (let i = 0; i < words; i++) live[i] |= liveIn[id * words + i];
      for (let pc = block.end - 1; pc >= block.start; pc--) {
        const opcode = opcodes[pc];
        if (opcode !== Opcode.get_local && opcode !== Opcode.set_local && opcode !== Opcode.get_capture) continue;
        const local = opcode === Opcode.get_capture ? localCount : a[pc];
        const bit = 1 << local;
        this.endsLife[pc] = Number((live[local >> 5] & bit) === 0);
        live[local >> 5] = opcode === Opcode.set_local ? live[local >> 5] & ~bit : live[local >> 5] | bit;
      }
      if (live.every((word, i) => word === liveIn[block.id * words + i])) continue;
      liveIn.set(live, block.id * words);
      for (const predecessor of block.predecessors) pending.add(predecessor);
    }
  }
}
