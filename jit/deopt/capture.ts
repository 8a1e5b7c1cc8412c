/**
 * Flattens frame states into the values that an exit must write out and the recipes for its slots. Boxing waits for
 * the exit, so a state keeps only unboxed values alive. Callers' frames come first, so successive exits of an inlined
 * method share those records and the start of their lists.
 */

import { resolve } from "../ir/edit.ts";
import type { FrameState, Graph, Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import type { SlotTree } from "../ir/slot-tree.ts";
import { EMPTY_LIST } from "../support/lists.ts";
import { FIRST_SLOT_PART } from "../values/object-parts.ts";
import { isSum, isSumOfBits, isWord } from "../values/word-sums.ts";
import type { FrameRecord, Recovery, SlotRun, VirtualObject, Word } from "./exit-record.ts";

/** A tagged value, loaded as its tag and as the double or the pointer that a check is about to find in it. */
export interface SplitLoad {
  readonly contents: Node;
  readonly tag: Node;
}

/** What lowering knows at the exit that is being captured. */
export interface CaptureContext {
  readonly graph: Graph;
  /** The machine value of a node that is no box. */
  lowered(value: Node): Node;
  /** A check that has already unboxed a tagged value, which then need not stay alive itself. */
  checkOf(value: Node): Node | undefined;
  readonly splitLoads: ReadonlyMap<Node, SplitLoad>;
  /** The heap object in which these slots are saved. */
  savedIn(slots: SlotTree<Node>): Node | undefined;
}

/** A frame with those below it. */
interface Captured {
  readonly state: FrameState;
  readonly caller: Captured | undefined;
  readonly frames: readonly FrameRecord[];
  readonly valueCount: number;
  readonly objects: ReadonlyMap<number, VirtualObject> | undefined;
}

export class StateCapturer {
  /** The first `valueCount` are what the latest exit writes out. A value's scratch number is its index. */
  readonly values: Node[] = [];
  valueCount = 0;
  private readonly words: Word[] = [];
  /** By depth of inlining, the frame that was captured last. */
  private latest: Captured[] = [];
  /** By identity. Callers' records share it, so it is copied to add one. */
  private objects: ReadonlyMap<number, VirtualObject> | undefined = undefined;

  constructor(private readonly context: CaptureContext) {}

  /** Gives the frames, outermost first. */
  capture(state: FrameState): readonly FrameRecord[] {
    const { frames, valueCount } = this.captureFrame(state);
    this.valueCount = valueCount;
    return frames;
  }

  /** For when the context's answers may have changed. */
  forget(): void {
    if (this.latest.length > 0) this.latest = [];
  }

  /** Whether the latest exit writes out this machine value. */
  lists(value: Node): boolean {
    const { scratch } = value;
    return scratch >= 0 && scratch < this.valueCount && this.values[scratch] === value;
  }

  private captureFrame(state: FrameState): Captured {
    const caller = state.parent && this.captureFrame(state.parent);
    const below = caller?.frames ?? EMPTY_LIST;
    const latest = below.length < this.latest.length ? this.latest[below.length] : undefined;
    if (latest?.state === state && latest.caller === caller) return latest;

    this.valueCount = caller?.valueCount ?? 0;
    this.objects = caller?.objects;
    const slots: (Recovery | SlotRun | undefined)[] = [];
    this.addSlots(state.locals, slots);
    for (let i = 0; i < state.stack.length; i++) slots.push(this.recoveryOf(state.stack[i]));
    const frames = [...below, { method: state.method, pc: state.pc, slots }];
    const captured = { state, caller, frames, valueCount: this.valueCount, objects: this.objects };
    this.latest[below.length] = captured;
    return captured;
  }

  private addSlots(tree: SlotTree<Node>, slots: (Recovery | SlotRun | undefined)[]): void {
    const { values, children, length } = tree;
    const saved = this.context.savedIn(tree);
    if (saved !== undefined || tree.liveCount === 0) {
      slots.push({ kind: "run", length, object: saved && this.wordOf(saved) });
      return;
    }
    for (let i = 0; i < children.length; i++) this.addSlots(children[i], slots);
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      slots.push(value && this.recoveryOf(value));
    }
  }

  private wordOf(node: Node): Word {
    const value = node.op.highLevel ? this.context.lowered(node) : node;
    if (value.isConstant) return { low: value.imm, high: value.aux };
    if (this.lists(value)) return this.words[value.scratch];
    const { words } = this;
    const index = this.valueCount++;
    value.scratch = index;
    this.values[index] = value;
    if (index === words.length) words.push({ index });
    return words[index];
  }

  private recoveryOf(slot: Node): Recovery {
    const value = slot.replacement === undefined ? slot : resolve(slot);
    const { op } = value;
    if (op === ops.box_boolean) return { kind: "boolean", word: this.wordOf(resolve(value.inputs[0])) };
    if (op === ops.box_number) {
      const number = resolve(value.inputs[0]);
      return isSumOfBits(this.context.graph, number) ? this.termOf(number) : this.numberOf(number);
    }
    if (op === ops.box_object) {
      const inner = resolve(value.inputs[0]);
      if (inner.isRecipe) return this.virtualObject(inner, value.imm);
      return { kind: "object", word: this.wordOf(inner), tag: value.imm };
    }
    const check = this.context.checkOf(value);
    if (check?.op === ops.check_object) return { kind: "object", word: this.wordOf(check), tag: check.imm };
    const split = check === undefined ? this.context.splitLoads.get(value) : undefined;
    if (split?.contents.type !== "pointer")
      return { kind: "bits", word: this.wordOf(check ?? split?.contents ?? value) };
    return { kind: "halves", word: this.wordOf(split.contents), tag: this.wordOf(split.tag) };
  }

  private numberOf(number: Node): Recovery {
    if (!isWord(number)) return { kind: "bits", word: this.wordOf(number) };
    return { kind: number.op === ops.f64_convert_i32_s ? "int" : "unsigned", word: this.wordOf(number.inputs[0]) };
  }

  /** The exit adds the terms up, so that the code need not compute the sum as a double. */
  private termOf(term: Node): Recovery {
    if (!isSum(term)) return this.numberOf(term);
    const subtracts = term.op === ops.f64_sub || term.op === ops.speculative_sub;
    return { kind: "sum", subtracts, left: this.termOf(term.inputs[0]), right: this.termOf(term.inputs[1]) };
  }

  private virtualObject({ imm: identity, inputs }: Node, tag: number): VirtualObject {
    const known = this.objects?.get(identity);
    if (known !== undefined) return known;
    const object: VirtualObject = {
      kind: "virtual",
      tag,
      header: this.wordOf(resolve(inputs[0])),
      info: this.wordOf(resolve(inputs[1])),
      slots: inputs.slice(FIRST_SLOT_PART).map((part) => this.recoveryOf(part)),
    };
    this.objects = new Map(this.objects).set(identity, object);
    return object;
  }
}
