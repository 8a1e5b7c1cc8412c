/** A paper's claim, as ratios that we can measure too. */

import type { MachineFunction } from "../../../jit/backend/allocated.ts";
import { selectInstructions } from "../../../jit/backend/select/select.ts";
import type { Machine } from "../../../jit/machine/machine.ts";
import { limitRegisters, machineNamed } from "../../../jit/machine/machines.ts";
import { computeLiveness, type Liveness } from "../../../jit/regalloc/analysis/liveness.ts";
import type { AllocationInput, Instruction } from "../../../jit/regalloc/contract.ts";
import { Budget } from "../../../jit/support/budget.ts";
import { sum } from "../../../lab/aggregate.ts";
import { compareWorkloads } from "../../../lab/compare/compare.ts";
import { isMeasured, type MeasuredTotal, remarksOn, totalsOf } from "../../../lab/compare/summary.ts";
import { plural } from "../../../lab/pages/numbers.ts";
import type { Plan } from "../plan.ts";
import { functionsOf, type Suite } from "../suites.ts";

export interface ClaimedRatio {
  readonly name: string;
  /** A `limit` is claimed not to be passed. An `effect` is a distance from 1, in either direction. */
  readonly kind: "limit" | "effect";
  readonly paper: number;
}

export interface Finding {
  /** One for each claimed ratio; undefined where the suite gave nothing to compare. */
  readonly values: readonly (number | undefined)[];
  /** Further figures that help to read them. */
  readonly remark?: string;
}

export interface Claim {
  readonly title: string;
  /** Authors and year. */
  readonly paper: string;
  /** The nearest that we have to the paper's machine. */
  readonly machine: string;
  readonly registers: number;
  readonly ratios: readonly ClaimedRatio[];
  /** What the paper found and what we measure. Like `differences`, it must hold whatever our figures are. */
  readonly method: string;
  /** What could make our figures differ from the paper's. */
  readonly differences: string;
  measure(setting: ClaimSetting): Finding | Promise<Finding>;
}

export type Verdict = "agrees" | "exceeded" | "weaker" | "absent";

export function verdictOn({ kind, paper }: Omit<ClaimedRatio, "name">, value: number): Verdict {
  if (kind === "limit") return value <= paper ? "agrees" : "exceeded";
  const share = (value - 1) / (paper - 1);
  if (share >= 1) return "agrees";
  return share > 0 ? "weaker" : "absent";
}

export function formatClaimed({ kind, paper }: Omit<ClaimedRatio, "name">): string {
  return `${kind === "limit" ? "at most " : ""}${paper}`;
}

export function formatVerdict(ratio: Omit<ClaimedRatio, "name">, value: number): string {
  const verdict = verdictOn(ratio, value);
  return `${Number.isFinite(value) ? value.toFixed(3) : "∞"}, ${verdict === "agrees" ? verdict : `**${verdict}**`}`;
}

/** Such as "lower in 3 functions and higher in 1". */
export function describeWins(own: readonly number[], other: readonly number[]): string {
  const count = (sign: number): number => own.filter((it, index) => Math.sign(it - other[index]) === sign).length;
  return `lower in ${count(-1)} of ${plural(own.length, "function")} and higher in ${count(1)}`;
}

/** Copies and constants are left out, since an allocation's cost has those that remain. */
export function executedInstructions({ blocks, values }: AllocationInput): number {
  const isWork = ({ copy, defs }: Instruction): boolean => !copy && !defs.some(({ value }) => values[value].constant);
  return sum(blocks.map(({ frequency, instructions }) => frequency * instructions.filter(isWork).length));
}

export function functionCostsOf({ rows }: MeasuredTotal): number[] {
  return rows.flatMap((row) => (row.verified ? row.functionCosts : []));
}

/** One suite on a claim's machine. */
export class ClaimSetting {
  readonly machine: Machine;

  constructor(
    readonly suite: Suite,
    readonly claim: Pick<Claim, "machine" | "registers">,
    readonly plan: Plan,
  ) {
    this.machine = limitRegisters(machineNamed(claim.machine), claim.registers);
  }

  inputs(): MachineFunction[] {
    return functionsOf(this.suite).map(({ graph }) => selectInstructions(graph, this.machine, new Budget()));
  }

  livenesses(): Liveness[] {
    return this.inputs().map((input) => computeLiveness(input, new Budget()));
  }

  /** The checked figures of these allocators, in their order. */
  async totals(allocators: readonly string[]): Promise<MeasuredTotal[]> {
    const { machine, registers } = this.claim;
    const options = { allocators, machines: [machine], registers: [registers], repeats: 0 };
    return totalsOf((await compareWorkloads(this.suite.workloads, options)).rows).map((total) => {
      if (!isMeasured(total)) throw new Error(remarksOn(total)[0]);
      return total;
    });
  }
}
