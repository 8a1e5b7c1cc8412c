/**
 * The variables of one register class and the cost function, which carries all that is known of the machine. A variable
 * is a web of phis and their inputs. An instruction costs:
 *
 * - a reload or a store for each operand in memory, or a move if it is a constant;
 * - a move for a fixed, tied, copied or phi operand in the wrong register, and to materialize a constant;
 * - a store and a reload for each value in a register that it takes;
 * - a reload for each register that it lacks for the operands in memory, since one store of the evicted value serves
 *   all such instructions.
 *
 * The function also pays once for each callee-saved register that it uses.
 */

import { NOWHERE } from "../../../machine/location.ts";
import { AdjacencyBuilder } from "../../../support/adjacency.ts";
import type { IntLists } from "../../../support/int-list.ts";
import { fixedRegisters } from "../../analysis/fixed-operands.ts";
import { weightOf } from "../../analysis/frequency.ts";
import type { InterferenceGraph } from "../../analysis/interference.ts";
import { clobberedBy, countRegisters, registerBit, registersToSave } from "../../analysis/register-mask.ts";
import type { BasicBlock, Instruction, Operand, ValueId } from "../../contract.ts";
import { calleeSaveCost } from "../../cost.ts";
import type { AllocationContext } from "../allocation-context.ts";
import { sourceOf } from "../input-queries.ts";

const LIVE_BEFORE = 1;
const LIVE_AFTER = 2;
const READ_IN_REGISTER = 4;
const WRITTEN_IN_REGISTER = 8;

/** A move between two of the point's variables, given as indexes into its `variables`. */
interface PointMove {
  readonly from: number;
  readonly to: number;
  /** The two interfere, so the move is needed unless one is in memory. See `ProblemBuilder.discountForcedMoves`. */
  isForced: boolean;
}

/** What an instruction costs that depends on several variables. */
export interface Point {
  readonly variables: readonly number[];
  /** For each of them, the flags above. */
  readonly roles: readonly number[];
  readonly moves: readonly PointMove[];
  readonly moveCost: number;
  readonly evictionCost: number;
}

export interface Problem {
  /** The choice after the last register. */
  readonly memory: number;
  /** By value; -1 for those of other classes and for unused phis. */
  readonly variableOf: Int32Array;
  /** By variable and choice, what it costs whatever the others choose, less the least of these. */
  readonly ownCosts: readonly Float64Array[];
  /** By variable, those that may not share its register, ascending. */
  readonly conflicts: IntLists;
  /** The mask of the registers that cost `saveCost` each if any variable has them. */
  readonly calleeSaved: number;
  readonly saveCost: number;
  /** By instruction id. */
  readonly points: readonly Point[];
}

export interface Webs extends AllocationContext {
  readonly graph: InterferenceGraph;
  /** By value, the one that stands for its web. */
  readonly webOf: Int32Array;
}

/** `choiceAt` takes an index into the point's variables. */
export function costAt(point: Point, memory: number, choiceAt: (index: number) => number): number {
  const { roles, moves } = point;
  let cost = 0;
  for (const { from, to, isForced } of moves) {
    const source = choiceAt(from);
    const target = choiceAt(to);
    const isMove = source !== target && source !== memory && target !== memory;
    if (isForced ? source === memory && target === memory : isMove) cost += point.moveCost;
  }
  if (roles.length <= memory) return cost;
  let before = 0;
  let after = 0;
  for (let index = 0; index < roles.length; index++) {
    const isHeld = choiceAt(index) !== memory;
    if (roles[index] & (isHeld ? LIVE_BEFORE : READ_IN_REGISTER)) before++;
    if (roles[index] & (isHeld ? LIVE_AFTER : WRITTEN_IN_REGISTER)) after++;
  }
  return cost + Math.max(0, before - memory, after - memory) * point.evictionCost;
}

export function totalCost(problem: Problem, choices: ArrayLike<number>): number {
  const { points, ownCosts, memory, calleeSaved, saveCost } = problem;
  let cost = 0;
  let used = 0;
  ownCosts.forEach((costs, variable) => {
    cost += costs[choices[variable]];
    if (choices[variable] !== memory) used |= 1 << choices[variable];
  });
  for (const point of points) cost += costAt(point, memory, (index) => choices[point.variables[index]]);
  return cost + countRegisters(used & calleeSaved) * saveCost;
}

export class ProblemBuilder {
  private readonly memory: number;
  private readonly variableOf: Int32Array;
  private readonly ownCosts: Float64Array[] = [];
  private readonly points: Point[] = [];
  private weight = 0;

  constructor(
    private readonly context: Webs,
    private readonly registerClass: number,
  ) {
    const { liveness, webOf, machine } = context;
    this.memory = machine.classes[registerClass].registers.length;
    this.variableOf = new Int32Array(liveness.input.values.length).fill(-1);
    for (const { id, registerClass: own } of liveness.input.values) {
      if (own !== registerClass || (liveness.isPhi[id] && !liveness.isUsed(id))) continue;
      const web = webOf[id];
      if (this.variableOf[web] < 0) this.variableOf[web] = this.ownCosts.push(new Float64Array(this.memory + 1)) - 1;
      this.variableOf[id] = this.variableOf[web];
    }
  }

  build(): Problem {
    const { memory, variableOf, ownCosts, points, registerClass } = this;
    const { liveness, machine } = this.context;
    for (const block of liveness.input.blocks) this.addBlock(block);
    const conflicts = this.findConflicts();
    this.discountForcedMoves(conflicts);
    for (const costs of ownCosts) {
      const least = Math.min(...costs);
      for (let choice = 0; choice <= memory; choice++) costs[choice] -= least;
    }
    const calleeSaved = registersToSave(machine, registerClass);
    const saveCost = weightOf(liveness.input.blocks[0]) * calleeSaveCost(machine);
    return { memory, variableOf, ownCosts, conflicts, points, calleeSaved, saveCost };
  }

  private findConflicts(): IntLists {
    const { variableOf, ownCosts } = this;
    const { graph, budget } = this.context;
    const builder = new AdjacencyBuilder();
    variableOf.forEach((variable, value) => {
      if (variable < 0) return;
      for (const other of graph.neighbors(value)) if (other < value) builder.connect(variable, variableOf[other]);
    });
    return builder.finish(ownCosts.length, budget);
  }

  /**
   * A move between variables that interfere is paid by every assignment that spills neither. Taking it off all
   * assignments leaves their order as it is, and lets the search drop a bad entry before it reaches the move. What
   * remains is a discount for each spilled end, of which one is taken back if both are spilled.
   */
  private discountForcedMoves(conflicts: IntLists): void {
    for (const { variables, moves, moveCost } of this.points) {
      for (const move of moves) {
        move.isForced = conflicts.has(variables[move.from], variables[move.to]);
        if (!move.isForced) continue;
        for (const end of [move.from, move.to]) this.ownCosts[variables[end]][this.memory] -= moveCost;
      }
    }
  }

  private addBlock(block: BasicBlock): void {
    const { variableOf } = this;
    const { liveness, machine, budget, isConstant, loadCost } = this.context;
    const { spill, reload, move } = machine.costs;
    const isOurs = ({ value }: { readonly value: ValueId }): boolean => variableOf[value] >= 0;
    const live = new Set([...liveness.liveIn(block), ...block.phis.map(({ value }) => value)]);
    for (const value of live) if (variableOf[value] < 0) live.delete(value);
    this.weight = weightOf(block);
    for (const instruction of block.instructions) {
      budget.charge(1 + live.size);
      const [uses, defs] = [instruction.uses.filter(isOurs), instruction.defs.filter(isOurs)];
      const roles = new Map<number, number>();
      const addRole = (value: ValueId, role: number): void => {
        roles.set(variableOf[value], (roles.get(variableOf[value]) ?? 0) | role);
      };
      for (const value of live) addRole(value, LIVE_BEFORE);
      for (const { id, value } of uses) if (liveness.dies[id]) live.delete(value);
      for (const value of live) addRole(value, LIVE_AFTER);
      this.chargeTakenRegisters(instruction, live);
      for (const use of uses) if (use.constraint !== "any") addRole(use.value, READ_IN_REGISTER);
      for (const { id, value, constraint } of defs) {
        addRole(value, LIVE_AFTER | (constraint === "any" || isConstant(value) ? 0 : WRITTEN_IN_REGISTER));
        if (!liveness.dies[id]) live.add(value);
      }

      const pairs: [source: ValueId, target: ValueId][] = [];
      const vanishes = instruction.copy && variableOf[uses[0]?.value] === variableOf[defs[0]?.value];
      for (const use of vanishes ? [] : uses) if (!use.frameState) this.chargeOperand(use, loadCost(use.value));
      for (const def of vanishes ? [] : defs) {
        if (isConstant(def.value)) this.chargeRegisters(def.value, -1, move);
        else this.chargeOperand(def, spill);
        const source = sourceOf(instruction, def);
        if (source !== undefined) pairs.push([source.value, def.value]);
      }
      const phis = instruction === block.instructions.at(-1) ? (block.successors[0]?.phis ?? []) : [];
      for (const { value, inputs } of phis.filter(isOurs)) {
        const source = inputs[liveness.fn.edgeIndex[block.id]];
        addRole(value, 0);
        if (variableOf[source] === variableOf[value]) continue;
        this.chargeMemory(source, loadCost(source));
        this.chargeMemory(value, spill);
        pairs.push([source, value]);
      }
      const variables = [...roles.keys()];
      const indexOf = (value: ValueId): number => variables.indexOf(variableOf[value]);
      this.points.push({
        variables,
        roles: [...roles.values()],
        moves: pairs.map(([source, target]) => ({ from: indexOf(source), to: indexOf(target), isForced: false })),
        moveCost: this.weight * move,
        evictionCost: this.weight * reload,
      });
    }
  }

  private chargeTakenRegisters(instruction: Instruction, survivors: ReadonlySet<ValueId>): void {
    const { registerClass } = this;
    const { loadCost, storeCost } = this.context;
    const destroyed = clobberedBy(instruction, registerClass) | fixedRegisters(instruction.defs, registerClass);
    if ((destroyed | fixedRegisters(instruction.uses, registerClass)) === 0) return;
    for (const value of survivors) {
      const cost = loadCost(value) + storeCost(value);
      this.chargeRegisters(value, destroyed | fixedRegisters(instruction.uses, registerClass, value), cost);
    }
  }

  private chargeOperand({ value, register }: Operand, inMemory: number): void {
    this.chargeMemory(value, inMemory);
    if (register !== NOWHERE) this.chargeRegisters(value, ~registerBit(register), this.context.machine.costs.move);
  }

  private chargeMemory(value: ValueId, cost: number): void {
    this.ownCosts[this.variableOf[value]][this.memory] += this.weight * cost;
  }

  private chargeRegisters(value: ValueId, mask: number, cost: number): void {
    const costs = this.ownCosts[this.variableOf[value]];
    for (let index = 0; index < this.memory; index++) if (mask & (1 << index)) costs[index] += this.weight * cost;
  }
}
