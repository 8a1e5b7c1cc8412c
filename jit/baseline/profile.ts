/**
 * Adds what baseline code has counted to its method's profile. The code counts only calls, loop headers and the two
 * ways of each branch; one pass over the bytecode derives the count of every instruction from those.
 */

import { isCall, isJump, Opcode } from "../../vm/bytecode/opcodes.ts";
import type { Memory } from "../../vm/heap/memory.ts";
import { CaseField, SiteField } from "./layout.ts";
import type { Records } from "./records.ts";
import type { BaselineUnit } from "./unit.ts";

/**
 * For an instruction that the profile has not counted. The first run of some is a miss, which would have counted it.
 */
function cannotHaveRun(opcode: Opcode, seen: number): boolean {
  if (opcode >= Opcode.add && opcode <= Opcode.modulo) return seen === 0;
  if (opcode >= Opcode.less && opcode <= Opcode.greater_equal) return seen === 0;
  return opcode === Opcode.get_field || opcode === Opcode.set_field || isCall(opcode);
}

export function updateProfile(unit: BaselineUnit, records: Records, memory: Memory): void {
  if (!unit.checks.some(({ site }) => records.hasArrivals(site))) return;
  const { method, start, end, sites, counters, loopChecks } = unit;
  const { opcodes, a } = method;
  const { executions, taken, seen } = method.recorded;
  const arriving = new Float64Array(end - start);
  let count = unit.entryCheck === 0 ? 0 : records.takeArrivals(unit.entryCheck);
  let total = 0;
  for (let pc = start; pc < end; pc++) {
    const at = pc - start;
    const opcode: Opcode = opcodes[pc];
    count = loopChecks[at] === 0 ? count + arriving[at] : records.takeArrivals(loopChecks[at]);
    if (sites[at] !== 0) {
      if (opcode !== Opcode.set_field && opcode !== Opcode.get_field)
        seen[pc] |= memory.word(sites[at] + SiteField.seen);
      // Some of the frames that were counted still wait in a call, and none may have come this far.
      if (executions[pc] === 0 && cannotHaveRun(opcode, seen[pc])) count = 0;
    }
    let jumped = opcode === Opcode.jump ? count : 0;
    if (counters[at] !== 0) {
      jumped = records.takeCount(counters[at]);
      count = jumped + records.takeCount(counters[at] + 8);
    }
    executions[pc] += count;
    total += count;
    if (isJump(opcode)) {
      taken[pc] += jumped;
      if (a[pc] > pc && a[pc] < end) arriving[a[pc] - start] += jumped;
    }
    count = opcode === Opcode.return ? 0 : count - jumped;
  }
  method.hotness += total;
  updateCases(unit, records);
}

function updateCases({ cases, method }: BaselineUnit, records: Records): void {
  for (const { address, counts, index } of cases) {
    if (address !== 0) counts[index] += records.takeCount(address + CaseField.count);
  }
  for (const { pc, address, counts, index } of cases) {
    if (address !== 0) continue;
    const counted = counts.reduce((sum, count) => sum + count, 0);
    counts[index] += Math.max(0, method.recorded.executions[pc] - counted);
  }
}
