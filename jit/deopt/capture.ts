/**
 * Flattens a frame state into the values that an exit must write out and the recipes for its slots. Boxing waits for
 * the exit, so a state keeps only unboxed values alive.
 */

import type { FrameState, Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import { FIRST_SLOT_PART } from "../values/object-parts.ts";
import type { FrameRecord, Recovery, VirtualObject, Word } from "./exit-record.ts";

export interface CapturedState {
  readonly values: readonly Node[];
  readonly frames: readonly FrameRecord[];
}

/** `checkOf` gives a node that has already unboxed a tagged value, which then need not stay alive itself. */
export function captureState(state: FrameState, checkOf: (value: Node) => Node | undefined): CapturedState {
  const words = new Map<Node, Word>();
  const objects = new Map<number, VirtualObject>();

  function wordOf(value: Node): Word {
    if (value.isConstant) return { low: value.imm, high: value.aux };
    const word = words.get(value) ?? { index: words.size };
    words.set(value, word);
    return word;
  }

  function virtualObject({ imm: identity, inputs }: Node, tag: number): VirtualObject {
    const object = objects.get(identity) ?? {
      kind: "virtual",
      tag,
      header: wordOf(inputs[0]),
      info: wordOf(inputs[1]),
      slots: inputs.slice(FIRST_SLOT_PART).map(recoveryOf),
    };
    objects.set(identity, object);
    return object;
  }

  function recoveryOf(value: Node): Recovery {
    const [inner] = value.inputs;
    if (value.op === ops.box_boolean) return { kind: "boolean", word: wordOf(inner) };
    if (value.op === ops.box_number) {
      if (inner.op === ops.f64_convert_i32_s) return { kind: "int", word: wordOf(inner.inputs[0]) };
      if (inner.op === ops.f64_convert_i32_u) return { kind: "unsigned", word: wordOf(inner.inputs[0]) };
      return { kind: "bits", word: wordOf(inner) };
    }
    if (value.op === ops.box_object) {
      return inner.isRecipe ? virtualObject(inner, value.imm) : { kind: "object", word: wordOf(inner), tag: value.imm };
    }
    const check = checkOf(value);
    if (check?.op === ops.check_object) return { kind: "object", word: wordOf(check), tag: check.imm };
    return { kind: "bits", word: wordOf(check ?? value) };
  }

  const frames: FrameRecord[] = [];
  for (let frame: FrameState | undefined = state; frame !== undefined; frame = frame.parent) {
    const slots: (Recovery | undefined)[] = [];
    for (const value of frame.values) slots.push(value && recoveryOf(value));
    frames.unshift({ method: frame.method, pc: frame.pc, slots });
  }
  return { values: [...words.keys()], frames };
}
