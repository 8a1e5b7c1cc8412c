/** The blocks and loops of a method's bytecode, and where each local is live. */

import { fallsThrough, isJump, Opcode } from "../../vm/bytecode/opcodes.ts";
import type { Method } from "../../vm/method.ts";
import { link } from "../ir/flow.ts";
import type { SlotTree } from "../ir/slot-tree.ts";
import { byteArray } from "../support/int-array.ts";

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

/** Marks the start of a block that has no id yet. */
const UNNUMBERED = -1;

const flows = new WeakMap<Method, BytecodeFlow>();

export function flowOf(method: Method): BytecodeFlow {
  let flow = flows.get(method);
  if (flow === undefined) {
    flow = new BytecodeFlow(method);
    flows.set(method, flow);
  }
  return flow;
}

/** Of the loop that has this header, or else of the whole method. */
export function regionOf(method: Method, loop?: number): Region {
  return loop === undefined ? { start: 0, end: method.length } : flowOf(method).loopAt(loop);
}

/** The running closure counts as one more local, which `get_capture` reads. */
export class BytecodeFlow {
  readonly hasLoops: boolean = false;
  /** By pc, 1 where a local is read or written and is dead afterward. */
  readonly endsLife: Uint8Array;
  /** In the order of the bytecode. */
  readonly blocks: BytecodeBlock[] = [];
  /** The length of each block's bit set of live locals. */
  readonly words: number;
  /** By the pc at which a block starts, its id. */
  private readonly blockIds: Int32Array;
  /** By pc, the lowest target of the jumps from there on. */
  private readonly lowestTarget: Int32Array;
  private readonly loops = new Map<number, Region>();
  private readonly liveIn: Int32Array;

  constructor(private readonly method: Method) {
    const { length, opcodes, a } = method;
    const blockIds = new Int32Array(length + 1);
    const lowestTarget = new Int32Array(length + 1);
    this.blockIds = blockIds;
    this.lowestTarget = lowestTarget;
    lowestTarget[length] = length;
    blockIds[length] = UNNUMBERED;
    for (let pc = length - 1, lowest = length; pc >= 0; pc--) {
      const opcode: Opcode = opcodes[pc];
      if (opcode === Opcode.return) {
        blockIds[pc + 1] = UNNUMBERED;
      } else if (isJump(opcode)) {
        const target = a[pc];
        blockIds[target] = UNNUMBERED;
        blockIds[pc + 1] = UNNUMBERED;
        if (target < lowest) lowest = target;
        if (target <= pc) this.hasLoops = true;
      }
      lowestTarget[pc] = lowest;
    }
    this.findBlocks();
    this.words = (method.localCount >> 5) + 1;
    this.liveIn = new Int32Array(this.blocks.length * this.words);
    this.endsLife = new Uint8Array(length);
    this.findLiveness();
  }

  blockAt(start: number): BytecodeBlock {
    return this.blocks[this.blockIds[start]];
  }

  isLiveIn(block: BytecodeBlock, local: number): boolean {
    return ((this.liveIn[block.id * this.words + (local >> 5)] >> local) & 1) === 1;
  }

  /** `locals` are those that are live at the end of `from`; some may be live only in its other successor. */
  withoutDeadLocals<Value>(locals: SlotTree<Value>, from: BytecodeBlock, to: BytecodeBlock): SlotTree<Value> {
    const { words, liveIn } = this;
    const other = from.successors[from.successors[0] === to ? 1 : 0];
    let kept = locals;
    for (let word = 0; word < words; word++) {
      for (let dead = liveIn[other.id * words + word] & ~liveIn[to.id * words + word]; dead !== 0; dead &= dead - 1) {
        kept = kept.with(32 * word + 31 - Math.clz32(dead & -dead), undefined);
      }
    }
    return kept;
  }

  localsAssignedIn({ start, end }: Region): Set<number> {
    const { opcodes, a } = this.method;
    const assigned = new Set<number>();
    for (let pc = start; pc < end; pc++) if (opcodes[pc] === Opcode.set_local) assigned.add(a[pc]);
    return assigned;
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
    const { blocks, blockIds } = this;
    for (let start = 0; start < length; ) {
      const end = blockIds.indexOf(UNNUMBERED, start + 1);
      blockIds[start] = blocks.length;
      blocks.push({ id: blocks.length, start, end, predecessors: [], successors: [] });
      start = end;
    }
    for (let id = 0; id < blocks.length; id++) {
      const block = blocks[id];
      const last = block.end - 1;
      if (fallsThrough(opcodes[last]) && block.end < length) link(block, blocks[id + 1]);
      if (isJump(opcodes[last])) link(block, this.blockAt(a[last]));
    }
  }

  private findLiveness(): void {
    const { opcodes, a, localCount } = this.method;
    const { words, liveIn, endsLife } = this;
    const live = new Int32Array(words);
    const queue = this.blocks.toReversed();
    const isSettled = byteArray(queue.length);
    for (let next = 0; next < queue.length; next++) {
      const { id, start, end, predecessors, successors } = queue[next];
      isSettled[id] = 1;
      for (let word = 0; word < words; word++) {
        let bits = 0;
        for (let i = 0; i < successors.length; i++) bits |= liveIn[successors[i].id * words + word];
        live[word] = bits;
      }
      for (let pc = end - 1; pc >= start; pc--) {
        const opcode = opcodes[pc];
        if (opcode !== Opcode.get_local && opcode !== Opcode.set_local && opcode !== Opcode.get_capture) continue;
        const local = opcode === Opcode.get_capture ? localCount : a[pc];
        const bit = 1 << local;
        const bits = live[local >> 5];
        endsLife[pc] = (bits & bit) === 0 ? 1 : 0;
        live[local >> 5] = opcode === Opcode.set_local ? bits & ~bit : bits | bit;
      }
      let hasChanged = false;
      for (let word = 0; word < words; word++) {
        if (liveIn[id * words + word] !== live[word]) hasChanged = true;
        liveIn[id * words + word] = live[word];
      }
      for (let i = 0; hasChanged && i < predecessors.length; i++) {
        if (isSettled[predecessors[i].id] === 1) queue.push(predecessors[i]);
        isSettled[predecessors[i].id] = 0;
      }
    }
  }
}
