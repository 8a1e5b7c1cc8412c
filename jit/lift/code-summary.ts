/** What the profile says of a region before it is lifted: how much code it will give, and whom it calls. */

import { isCall, Opcode } from "../../vm/bytecode/opcodes.ts";
import type { Method } from "../../vm/method.ts";
import { CalleeKind, calleeId, calleeKind, Seen } from "../../vm/profile.ts";
import type { Vm } from "../../vm/vm.ts";
import type { Region } from "./bytecode-flow.ts";
import { testedCases } from "./dispatch.ts";
import { Speculation } from "./plan.ts";

/** What these add to an instruction's own size of 1. */
const SIZE_OF_FURTHER_CALLEE = 8;
const SIZE_OF_CACHE_LOOKUP = 20;
const SIZE_OF_CONCATENATION = 110;
const SIZE_OF_STRING_COMPARISON = 35;
const sizeOfNative = new Map(Object.entries({ push: 55, substring: 30, str: 40, pop: 8 }));

export interface ProfiledCall {
  readonly callee: Method;
  count: number;
}

export interface CodeSummary {
  /** In bytecode instructions, of which those that lift to much code count several times. */
  readonly size: number;
  /** The same, with each instruction counted once. */
  readonly instructionCount: number;
  /** Of the instruction that ran most often. */
  readonly peakCount: number;
  /** One for each callee of each site. */
  readonly calls: readonly ProfiledCall[];
}

export function summarize(vm: Vm, method: Method, { start, end }: Region, speculation: Speculation): CodeSummary {
  const { opcodes } = method;
  const { executions, seen, properties, callees } = method.profile;
  const calls: ProfiledCall[] = [];
  let size = 0;
  let instructionCount = 0;
  let peakCount = 0;
  for (let pc = start; pc < end; pc++) {
    const count = executions[pc];
    if (count === 0 && speculation === Speculation.full) continue;
    if (count > peakCount) peakCount = count;
    size++;
    instructionCount++;
    const opcode: Opcode = opcodes[pc];
    // These are most instructions, and they have no profile.
    if (opcode === Opcode.get_local || opcode === Opcode.constant || opcode === Opcode.set_local) continue;
    if (properties[pc]?.megamorphic) size += SIZE_OF_CACHE_LOOKUP;
    if (isCall(opcode)) {
      const first = calls.length;
      addCalls(vm, method, pc, calls);
      size += SIZE_OF_FURTHER_CALLEE * Math.max(0, calls.length - first - 1);
      const callee = callees[pc]?.cases[0];
      if (callee !== undefined && calleeKind(callee) === CalleeKind.native) {
        size += sizeOfNative.get(vm.natives[calleeId(callee)].name) ?? 0;
      }
    } else if ((seen[pc] & (opcode === Opcode.add ? Seen.string : Seen.longString)) !== 0) {
      if (pushesConstant(vm, method, pc - 1) && pushesConstant(vm, method, pc - 2)) continue;
      size += opcode === Opcode.add ? SIZE_OF_CONCATENATION : SIZE_OF_STRING_COMPARISON;
    }
  }
  return { size, instructionCount, peakCount, calls };
}

/** An operation on two of these folds away. */
function pushesConstant({ program }: Vm, { opcodes, a }: Method, pc: number): boolean {
  if (opcodes[pc] === Opcode.get_global) return program.globals[a[pc]].pendingWriters === 0;
  return opcodes[pc] === Opcode.constant;
}

function addCalls({ program, classes }: Vm, { opcodes, a, profile }: Method, pc: number, calls: ProfiledCall[]): void {
  const first = calls.length;
  const add = (id: number | undefined, count: number): void => {
    if (id === undefined) return;
    for (let i = first; i < calls.length; i++) {
      if (calls[i].callee.id !== id) continue;
      calls[i].count += count;
      return;
    }
    calls.push({ callee: program.methods[id], count });
  };
  const receivers = profile.properties[pc];
  if (receivers !== undefined) {
    for (const i of testedCases(receivers, profile.executions[pc])) {
      const { methods, methodIndex } = receivers.cases[i].layout;
      add(methods[methodIndex.get(a[pc]) ?? -1]?.id, receivers.counts[i]);
    }
  }
  const callees = profile.callees[pc];
  if (callees === undefined) return;
  for (const i of testedCases(callees, profile.executions[pc])) {
    const callee = callees.cases[i];
    const kind = calleeKind(callee);
    if (kind === CalleeKind.class) {
      const { methods, methodIndex, initializer } = classes.layouts[calleeId(callee)];
      const index = opcodes[pc] === Opcode.invoke_super ? methodIndex.get(a[pc]) : initializer;
      add(methods[index ?? -1]?.id, callees.counts[i]);
    } else if (kind !== CalleeKind.native) {
      add(calleeId(callee), callees.counts[i]);
    }
  }
}
