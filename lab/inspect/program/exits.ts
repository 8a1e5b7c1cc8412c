/** An exit in words: why it is there, and what it would put in each slot of the interpreter's frames. */

import type { ExitRecord, Recovery, SlotRun } from "../../../jit/deopt/exit-record.ts";
import { Reason } from "../../../jit/deopt/reasons.ts";
import { DEOPT_CAUSES } from "../../../jit/tiering/events.ts";
import { RESULT } from "../../../vm/heap/layout.ts";
import { Tag } from "../../../vm/heap/values.ts";
import { nameOf } from "../../../vm/method.ts";
import { formatValue } from "../../../vm/objects/format.ts";
import type { Vm } from "../../../vm/vm.ts";
import type { Guard } from "../inspection.ts";

const REASONS: Readonly<Record<Reason, string>> = {
  [Reason.unreached]: DEOPT_CAUSES.unreached,
  [Reason.type]: DEOPT_CAUSES.type,
  [Reason.target]: DEOPT_CAUSES.target,
  [Reason.integer]: DEOPT_CAUSES.integer,
  [Reason.range]: DEOPT_CAUSES.range,
  [Reason.stress]: DEOPT_CAUSES.stress,
  [Reason.leave]: "the loop ends",
  [Reason.loop]: "a pause in a long loop",
  [Reason.entry]: "stack full or code discarded",
  [Reason.hot]: "hot enough for better code",
};

const LONGEST_CONSTANT = 24;

/** `values` names what the exit writes out, in order. */
export function describeExit(
  vm: Vm,
  { reason, frames }: ExitRecord,
  values: readonly string[],
): Pick<Guard, "reason" | "frames"> {
  return {
    reason: REASONS[reason],
    frames: frames.map(({ method: id, pc, slots }) => {
      const method = vm.program.methods[id];
      return {
        title: `${nameOf(method)}, line ${method.lineAt(pc)}, pc ${pc}`,
        slots: slots.flatMap((slot) => {
          if (slot?.kind === "run") return describeRun(slot, values);
          return slot === undefined ? "_" : describeSlot(vm, slot, values);
        }),
      };
    }),
  };
}

function describeRun({ length, object }: SlotRun, values: readonly string[]): string[] {
  const holder = object !== undefined && "index" in object ? values[object.index] : undefined;
  return Array.from({ length }, (_, index) => (holder === undefined ? "_" : `${holder}[${index}]`));
}

function describeSlot(vm: Vm, recovery: Recovery, values: readonly string[]): string {
  if (recovery.kind === "virtual") {
    return `new ${Tag[recovery.tag]}(${recovery.slots.map((slot) => describeSlot(vm, slot, values)).join(", ")})`;
  }
  if (recovery.kind === "sum") {
    const [left, right] = [recovery.left, recovery.right].map((term) => describeSlot(vm, term, values));
    return `(${left} ${recovery.subtracts ? "-" : "+"} ${right})`;
  }
  const { word } = recovery;
  if ("index" in word) return values[word.index];
  switch (recovery.kind) {
    case "int":
      return String(word.low);
    case "unsigned":
      return String(word.low >>> 0);
    case "boolean":
      return String(word.low !== 0);
    case "object":
      return describeConstant(vm, recovery.tag, word.low);
    case "halves":
    case "bits":
      return describeConstant(vm, word.high, word.low);
  }
}

/** The program has ended, so the place of a call's result is free to hold the value. */
function describeConstant(vm: Vm, high: number, low: number): string {
  vm.memory.setWords(RESULT, high, low);
  const text = formatValue(vm, RESULT);
  const short = text.length > LONGEST_CONSTANT ? `${text.slice(0, LONGEST_CONSTANT)}…` : text;
  return high === Tag.string ? JSON.stringify(short) : short;
}
