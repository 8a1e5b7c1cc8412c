/**
 * Usage counts, after Lowry and Medlock, "Object Code Optimization" (1969), as Zadarnowski's survey of program
 * representations describes them. Variables live in memory between blocks, and a few registers serve the values within
 * a block. In each loop, innermost first, a variable earns 1 for each use with no assignment before it in its block,
 * and 2 for each block that assigns it and leaves it live. The top earners have a register throughout the loop, and the
 * enclosing loop hands out those that remain. With the scope `function` it is the baseline of Poletto and Sarkar
 * (1999): the most used variables of the function have registers, and all others are in memory.
 *
 * Departures:
 * - Counts are weighted by the frequency of the block, and the function's body is the outermost loop.
 * - The input is SSA, so a variable is a web of values, less those that are defined while another member is live.
 * - An enclosing loop may also keep a variable in the register that all its inner loops give to it alone.
 * - A value stays in a temporary register up to the next join, not just to the end of its block.
 */

import { FIRST_SLOT, type Location, registerLocation } from "../../../machine/location.ts";
import { addTo } from "../../../support/collections.ts";
import { UnionFind } from "../../../support/union-find.ts";
import { collectAffinities } from "../../analysis/affinities.ts";
import { loopsOf } from "../../analysis/flat-function.ts";
import { clobberedBy, registerBit } from "../../analysis/register-mask.ts";
import type { Allocator, BasicBlock, ValueId } from "../../contract.ts";
import { SPILLED, type SplitAssignment } from "../../spill/complete-assignment.ts";
import { type AllocationContext, complete, withContext } from "../allocation-context.ts";

type Variable = number;

const NOBODY: Variable = -1;
const SEVERAL: Variable = -2;

/** A loop, or the function's body. */
class Region {
  readonly credits = new Map<Variable, number>();
  readonly registers = new Map<Variable, Location>();
  /** By register, the variable that has it here or in an inner loop. */
  readonly owners = new Int32Array(FIRST_SLOT).fill(NOBODY);

  constructor(readonly parent: Region | undefined) {}
}

/** By value, its variable: `2 * web`, or `2 * value + 1` for a value that stands alone. */
function findVariables({ input, liveness, budget }: AllocationContext): Int32Array {
  const { dies } = liveness;
  const webs = new UnionFind(input.values.length);
  for (const { source, target } of collectAffinities(input, budget)) webs.union(source, target);
  const variableOf = new Int32Array(input.values.length);
  /** By variable, one more than the id of the block in which a member is live at the present point. */
  const liveIn = new Int32Array(2 * input.values.length);
  for (const block of input.blocks) {
    const mark = block.id + 1;
    const define = (value: ValueId): void => {
      const web = 2 * webs.find(value);
      variableOf[value] = liveIn[web] === mark ? 2 * value + 1 : web;
      liveIn[variableOf[value]] = mark;
    };
    const entering = liveness.liveIn(block);
    budget.charge(entering.length + block.instructions.length);
    for (let i = 0; i < entering.length; i++) liveIn[variableOf[entering[i]]] = mark;
    for (const { value } of block.phis) if (liveness.isUsed(value)) define(value);
    for (const { uses, defs } of block.instructions) {
      for (const use of uses) if (dies[use.id]) liveIn[variableOf[use.value]] = 0;
      for (const def of defs) define(def.value);
      for (const def of defs) if (dies[def.id]) liveIn[variableOf[def.value]] = 0;
    }
  }
  return variableOf;
}

class UsageCounts {
  private readonly variableOf: Int32Array;
  /** Outer regions come first. */
  private readonly regions = [new Region(undefined)];
  /** By block id. */
  private readonly regionOf: readonly Region[];

  constructor(private readonly context: AllocationContext) {
    const { input, liveness, options } = context;
    const { blocks } = input;
    const byLoop = options.scope === "loop";
    const forest = byLoop && blocks.some(({ loopDepth }) => loopDepth > 0) ? loopsOf(liveness.fn) : undefined;
    for (const { parent } of forest?.loops ?? []) this.regions.push(new Region(this.regions[(parent?.id ?? -1) + 1]));
    this.regionOf = blocks.map(({ id }) => this.regions[(forest?.loopOf[id]?.id ?? -1) + 1]);
    this.variableOf = findVariables(context);
    for (const block of blocks) this.count(block, byLoop);
  }

  assign(): SplitAssignment {
    const { regionOf, variableOf } = this;
    const { blockOf } = this.context.liveness;
    const offered = offeredRegisters(this.context);
    for (const region of this.regions.toReversed()) this.award(region, offered);
    for (const { parent, registers } of this.regions) {
      for (const [variable, register] of parent?.registers ?? []) {
        if (!registers.has(variable)) registers.set(variable, register);
      }
    }
    return (value, instruction) => regionOf[blockOf[instruction]].registers.get(variableOf[value]) ?? SPILLED;
  }

  private count(block: BasicBlock, byLoop: boolean): void {
    const { variableOf } = this;
    const { liveness, isConstant } = this.context;
    const credit = (value: ValueId, amount: number, where = block): void => {
      if (!isConstant(value)) addTo(this.regionOf[where.id].credits, variableOf[value], amount * where.frequency);
    };
    const isAssignedIn = (value: ValueId, { id }: BasicBlock): boolean =>
      byLoop && !liveness.isPhi[value] && liveness.blockOf[liveness.definedAt[value]] === id;
    this.context.budget.charge(block.instructions.length + block.phis.length * block.predecessors.length);
    for (const { uses, defs } of block.instructions) {
      for (const { value, frameState } of uses) if (!frameState && !isAssignedIn(value, block)) credit(value, 1);
      for (const { value } of defs) {
        if (!byLoop) credit(value, 1);
        else if (liveness.isLiveOut(block, value)) credit(value, 2);
      }
    }
    // An input from another variable is an assignment at the end of the predecessor.
    for (const { value, inputs } of block.phis) {
      if (!liveness.isUsed(value)) continue;
      block.predecessors.forEach((predecessor, edge) => {
        if (variableOf[inputs[edge]] === variableOf[value]) return;
        credit(value, byLoop ? 2 : 1, predecessor);
        if (!isAssignedIn(inputs[edge], predecessor)) credit(inputs[edge], 1, predecessor);
      });
    }
  }

  private award({ credits, registers, owners, parent }: Region, offered: readonly (readonly Location[])[]): void {
    this.context.budget.charge(2 * credits.size + offered.length);
    for (const [variable, credit] of [...credits].sort((a, b) => b[1] - a[1])) {
      const own = offered[this.context.classOf(variable >> 1)];
      const register = own.find((it) => owners[it] === variable) ?? own.find((it) => owners[it] === NOBODY);
      if (register === undefined) continue;
      registers.set(variable, register);
      owners[register] = variable;
      // A variable that got no register here finds none left further out.
      if (parent !== undefined) addTo(parent.credits, variable, credit);
    }
    if (parent === undefined) return;
    for (const register of offered.flat()) {
      const [inner, outer] = [owners[register], parent.owners[register]];
      if (inner !== NOBODY) parent.owners[register] = outer === NOBODY || outer === inner ? inner : SEVERAL;
    }
  }
}

/**
 * By class, the registers to hand out. Those that nothing clobbers come first. The first registers of each class are
 * kept as temporaries, since fixed operands mostly name those.
 */
function offeredRegisters({ input, machine, options }: AllocationContext): Location[][] {
  return machine.classes.map(({ registers, callerSaved }, index) => {
    let clobbered = 0;
    for (const instruction of input.instructions) clobbered |= clobberedBy(instruction, index);
    const rank = (register: Location): number =>
      (clobbered & registerBit(register)) !== 0 ? 2 : Number((callerSaved & registerBit(register)) === 0);
    const descending = registers.map((_, i) => registerLocation(index, i)).slice(Number(options.temporaries));
    return descending.reverse().sort((a, b) => rank(a) - rank(b));
  });
}

export function assignByUsage(context: AllocationContext): SplitAssignment {
  return new UsageCounts(context).assign();
}

export const usageCount: Allocator = {
  name: "usage-count",
  description: "Gives the most used variables of each loop a register for the whole loop",
  source: 'Lowry and Medlock, "Object Code Optimization", 1969',
  complexity: "O(n (k + log n))",
  options: {
    scope: {
      description: "Count and hand out registers in each loop, or once for the function",
      default: "loop",
      choices: ["loop", "function"],
    },
    temporaries: { description: "How many registers of each class no variable may have", default: 2, least: 0 },
  },
  allocate: withContext((context) => complete(context, assignByUsage(context))),
};
