/** The labels of a baseline function, as the nest of blocks and loops that compiler.ts describes. */

import { fallsThrough, isCall, isJump } from "../../vm/bytecode/opcodes.ts";
import { byteArray, intArray } from "../support/int-array.ts";
import type { ByteWriter } from "../support/wasm/byte-writer.ts";
import { EMPTY_BLOCK, opcodes } from "../support/wasm/codes.ts";
import { assembled } from "./assembled.ts";
import { POINTER } from "./layout.ts";
import { copyStencil } from "./stencil.ts";
import { type BaselineUnit, findLoopEnds } from "./unit.ts";

const NOT_OPEN = -1;
const NO_ENTRY = -1;

/** The end of a block. */
class Label {
  /** How many blocks and loops lie around its block, once that is open. */
  height = NOT_OPEN;
  /** The last entry that is reached through it. For the label of a loop, that may be one inside the loop. */
  lastEntry: number;

  constructor(
    readonly scope: Scope,
    readonly entry: number,
  ) {
    this.lastEntry = entry;
  }
}

/** The function or one of its loops. */
class Scope {
  /** In the order of the code, without those of inner loops. */
  readonly labels: Label[] = [];
  placed = 0;
  height = NOT_OPEN;

  /** `label` stands in the scope around a loop, just before it. */
  constructor(
    readonly start: number,
    readonly end: number,
    readonly label?: Label,
  ) {}

  addLabel(entry: number): Label {
    const label = new Label(this, entry);
    this.labels.push(label);
    return label;
  }

  get hasInnerEntries(): boolean {
    return this.label === undefined || this.label.lastEntry > this.label.entry;
  }
}

/**
 * There is a label at the method's entry, before each loop, at each target of a forward jump, and after each call. An
 * entry is a label that can be reached from outside its scope. Entries are numbered in the order of the code.
 */
export class Labels {
  /** These are by instruction from the unit's start. */
  private readonly reachable: Uint8Array;
  private readonly targets: (Label | undefined)[];
  private readonly loops: (Scope | undefined)[];
  private scope: Scope;
  private height = 0;

  constructor(
    private readonly unit: BaselineUnit,
    private readonly out: ByteWriter,
  ) {
    this.reachable = byteArray(unit.length);
    this.targets = new Array(unit.length).fill(undefined);
    this.loops = new Array(unit.length).fill(undefined);
    this.scope = new Scope(unit.start, unit.end);
    this.findLabels();
  }

  isTarget(pc: number): boolean {
    return this.targets[pc - this.unit.start] !== undefined || this.loops[pc - this.unit.start] !== undefined;
  }

  isReachable(pc: number): boolean {
    return this.reachable[pc - this.unit.start] !== 0;
  }

  /** Of the innermost loop that is open. */
  get loopLength(): number {
    return this.scope.end - this.scope.start;
  }

  get unwindDepth(): number {
    return this.height - 1;
  }

  open(): void {
    this.begin(opcodes.block);
    this.openBlocks();
  }

  /** Places the next label, and gives its number as an entry. */
  place(): number {
    this.end();
    return this.scope.labels[this.scope.placed++].entry;
  }

  /**
   * Places the labels of a jump's target. If that is a loop's header, it opens the loop and gives its entry, else -1.
   */
  placeTarget(pc: number): number {
    if (this.targets[pc - this.unit.start] !== undefined) this.place();
    const loop = this.loops[pc - this.unit.start];
    if (loop === undefined) return NO_ENTRY;
    if (loop.hasInnerEntries) this.setPointer(0);
    const entry = this.place();
    this.scope = loop;
    loop.height = this.begin(opcodes.loop);
    this.openBlocks();
    return entry;
  }

  closeLoopsBefore(pc: number): void {
    while (this.scope.end <= pc && this.scope.label !== undefined) {
      this.end();
      this.scope = this.scope.label.scope;
    }
  }

  /** `nesting` counts the blocks that the instruction at `pc` has opened itself. */
  jump(pc: number, target: number, nesting: number): void {
    const loop = this.loops[target - this.unit.start];
    if (loop !== undefined && target <= pc) {
      if (loop.hasInnerEntries) this.setPointer(0);
      this.out.op(opcodes.br, this.depthOf(loop) + nesting);
      return;
    }
    let label = this.targets[target - this.unit.start] as Label;
    if (label.height === NOT_OPEN) this.setPointer(~label.entry);
    while (label.height === NOT_OPEN) label = label.scope.label as Label;
    this.out.op(opcodes.br, this.depthOf(label) + nesting);
  }

  close(): void {
    this.closeLoopsBefore(this.unit.end);
    this.end();
  }

  private findLabels(): void {
    const { start, end, method, isWhole } = this.unit;
    const { opcodes: code, a } = method;
    const loopEnds = findLoopEnds(method, this.unit);
    /** By instruction, one more than the first that jumps forward to it. */
    const firstJumps = intArray(end - start);
    let { scope } = this;
    let entries = 0;
    let isReached = isWhole;
    if (isWhole) scope.addLabel(entries++);
    for (let pc = start; pc <= end; pc++) {
      for (; scope.end <= pc && scope.label !== undefined; scope = scope.label.scope)
        scope.label.lastEntry = entries - 1;
      if (pc === end) break;
      const at = pc - start;
      if (firstJumps[at] !== 0) {
        const isFromOutside = firstJumps[at] <= scope.start;
        this.targets[at] = scope.addLabel(isFromOutside ? entries++ : NO_ENTRY);
      }
      if (loopEnds[at] !== 0) {
        scope = new Scope(pc, loopEnds[at], scope.addLabel(entries++));
        this.loops[at] = scope;
      }
      if (!isReached && firstJumps[at] === 0 && loopEnds[at] === 0) continue;
      this.reachable[at] = 1;
      if (isCall(code[pc])) scope.addLabel(entries++);
      else if (isJump(code[pc]) && a[pc] > pc && a[pc] < end) firstJumps[a[pc] - start] ||= pc + 1;
      isReached = fallsThrough(code[pc]);
    }
  }

  /** Opens the blocks of the current scope's labels, and dispatches to its entries. */
  private openBlocks(): void {
    const { out, scope } = this;
    const { labels } = scope;
    for (let i = labels.length - 1; i >= 0; i--) labels[i].height = this.begin(opcodes.block);
    if (!scope.hasInnerEntries) return;
    const { beginDispatch, dispatch } = assembled().stencils;
    copyStencil(out, beginDispatch);
    if (scope.label !== undefined) copyStencil(out, dispatch, scope.label.entry, 0);
    for (let i = 0; i < labels.length; i++) {
      if (labels[i].entry !== NO_ENTRY) copyStencil(out, dispatch, labels[i].lastEntry, i + 1);
    }
    out.byte(opcodes.end);
  }

  /** Gives the height of the new block or loop. */
  private begin(opcode: number): number {
    this.out.op(opcode, EMPTY_BLOCK);
    return this.height++;
  }

  private end(): void {
    this.out.byte(opcodes.end);
    this.height--;
  }

  private depthOf({ height }: Label | Scope): number {
    return this.height - 1 - height;
  }

  private setPointer(value: number): void {
    this.out.byte(opcodes.i32_const).s32(value).op(opcodes.local_set, POINTER);
  }
}
