/**
 * The simulated machine's cycle model (in order, single issue), for code that the simulator cannot run. Each block is
 * timed once, with all its inputs ready at its start, and weighted by how often it ran.
 */

import { indexMoves, type MachineFunction } from "../../../jit/backend/allocated.ts";
import type { Term, Terms } from "../../../jit/backend/terms.ts";
import { ops } from "../../../jit/ir/ops.ts";
import { CONSTANT, FIRST_SLOT, isRegister, isSlot, type Location } from "../../../jit/machine/location.ts";
import { latencyOf, type Machine } from "../../../jit/machine/machine.ts";
import { COPY, FRAME_STATE } from "../../../jit/regalloc/analysis/flat-function.ts";
import type { Allocation } from "../../../jit/regalloc/contract.ts";
import { measureCost } from "../../../jit/regalloc/cost.ts";

class Pipeline {
  now = 0;
  /** By register, the cycle at which its value is ready. */
  private readonly ready = new Int32Array(FIRST_SLOT);

  constructor(private readonly loadLatency: number) {}

  issue(inputs: readonly Location[], results: readonly Location[], latency: number): void {
    this.now = Math.max(this.now + 1, ...inputs.filter(isRegister).map((register) => this.ready[register]));
    const done = this.now + latency + (inputs.some(isSlot) ? this.loadLatency : 0);
    for (const register of results.filter(isRegister)) this.ready[register] = done;
  }

  transfer(from: Location, to: Location): void {
    if (from !== to) this.issue([from], [to], isSlot(from) ? 0 : 1);
  }
}

/** A folded load adds its latency, and other folded operations add none. */
function latencyOfTerm(machine: Machine, terms: Terms, term: Term): number {
  const inputs = Array.from({ length: terms.inputCount(term) }, (_, index) => terms.input(term, index));
  const loads = inputs.filter((input) => terms.isFolded(input) && terms.op(input).bytes > 0);
  return (
    latencyOf(machine, terms.op(term).name) + Math.max(0, ...loads.map((load) => latencyOfTerm(machine, terms, load)))
  );
}

export function blockCycles(fn: MachineFunction, machine: Machine, allocation: Allocation): number {
  const { flat, terms, termAt } = fn;
  const { locations, moves } = allocation;
  const firstMove = indexMoves(allocation, flat.instructionCount);
  const range = (from: number, to: number): number[] => Array.from({ length: to - from }, (_, index) => from + index);
  let cycles = measureCost(fn, machine, allocation).weighted.calleeSaves;
  for (let block = 0; block < flat.blockCount; block++) {
    if (flat.frequency[block] === 0) continue;
    const pipeline = new Pipeline(latencyOf(machine, "i64_load"));
    for (const id of range(flat.firstInstruction[block], flat.firstInstruction[block + 1])) {
      for (const { from, to } of moves.slice(firstMove[id], firstMove[id + 1])) pipeline.transfer(from, to);
      const uses = range(flat.firstUse[id], flat.firstDef[id]).filter((use) => !(flat.operandFlags[use] & FRAME_STATE));
      const inputs = uses.map((use) => locations[use]);
      const results = range(flat.firstDef[id], flat.firstUse[id + 1]).map((def) => locations[def]);
      const op = terms.op(termAt[id]);
      if (flat.instructionFlags[id] & COPY) pipeline.transfer(inputs[0], results[0]);
      else if (op === ops.constant) pipeline.transfer(CONSTANT, results[0]);
      else if (op !== ops.parameter && op !== ops.jump)
        pipeline.issue(inputs, results, latencyOfTerm(machine, terms, termAt[id]));
    }
    cycles += flat.frequency[block] * pipeline.now;
  }
  return cycles;
}
