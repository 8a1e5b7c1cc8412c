/**
 * Where a graph needs more registers than the machine has. It is measured on selected instructions, so immediates and
 * fused comparisons take none, and across a call only the callee-saved registers count. Constants are left out, since
 * an allocator can rematerialize them.
 */

import type { Graph } from "../../../ir/graph.ts";
import type { Machine } from "../../../machine/machine.ts";
import { computeLiveness, type Liveness } from "../../../regalloc/analysis/liveness.ts";
import { clobberedBy, countRegisters } from "../../../regalloc/analysis/register-mask.ts";
import type { BasicBlock, ValueId } from "../../../regalloc/contract.ts";
import type { Budget } from "../../../support/budget.ts";
import { intArray } from "../../../support/int-array.ts";
import type { MachineFunction } from "../../allocated.ts";
import { selectInstructions } from "../../select/select.ts";

export class Pressure {
  readonly fn: MachineFunction;
  readonly liveness: Liveness;
  /**
   * By class and block id, the most values beyond the registers; negative if some are spare. Passes keep it current.
   */
  readonly excess: readonly Int32Array[];
  /** By class and instruction id, the latest instruction up to that one across which too many values live; or -1. */
  readonly lastExcess: readonly Int32Array[];

  /** Prepares the graph as selection does, so its blocks have the ids of `fn`'s. */
  constructor(
    graph: Graph,
    readonly machine: Machine,
    budget: Budget,
  ) {
    this.fn = selectInstructions(graph, machine, budget, { foldsOperands: false });
    this.liveness = computeLiveness(this.fn, budget);
    const { blocks, instructions, values } = this.fn;
    this.excess = machine.classes.map(({ registers }) => intArray(blocks.length, -registers.length));
    this.lastExcess = machine.classes.map(() => intArray(instructions.length, -1));
    const diedAt = intArray(values.length, -1);
    for (let index = 0; index < machine.classes.length; index++) {
      if (!values.some(({ registerClass }) => registerClass === index)) continue;
      budget.charge(instructions.length);
      for (const block of blocks) this.measure(block, index, diedAt);
    }
  }

  private measure(block: BasicBlock, registerClass: number, diedAt: Int32Array): void {
    const { liveness, fn } = this;
    const lastExcess = this.lastExcess[registerClass];
    const weigh = (id: ValueId): number =>
      Number(fn.values[id].registerClass === registerClass && !fn.values[id].constant);
    let excess = -this.machine.classes[registerClass].registers.length;
    for (const value of liveness.liveIn(block)) excess += weigh(value);
    for (const { value } of block.phis) if (liveness.isUsed(value)) excess += weigh(value);
    let most = excess;
    for (const instruction of block.instructions) {
      const { id, uses, defs } = instruction;
      for (const use of uses) {
        if (!liveness.dies[use.id] || diedAt[use.value] === id || weigh(use.value) === 0) continue;
        diedAt[use.value] = id;
        excess--;
      }
      const acrossClobbers = excess + countRegisters(clobberedBy(instruction, registerClass));
      for (const def of defs) if (!liveness.dies[def.id]) excess += weigh(def.value);
      const peak = Math.max(excess, acrossClobbers);
      most = Math.max(most, peak);
      lastExcess[id] = peak > 0 ? id : id === 0 ? -1 : lastExcess[id - 1];
    }
    this.excess[registerClass][block.id] = most;
  }
}
