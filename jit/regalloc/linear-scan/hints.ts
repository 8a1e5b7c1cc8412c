/**
 * Register hints (Wimmer, section 5.10.1). The thesis has a move for each phi input, two-address form and fixed
 * operand, and hints its target at its source. Here those moves are implicit, and hint in both directions.
 */

import type { Budget } from "../../ir/budget.ts";
import type { ValueId } from "../contract.ts";
import { type Location, NOWHERE } from "../location.ts";
import type { Interval } from "../shared/intervals.ts";
import type { Liveness } from "../shared/liveness.ts";
import type { UnionFind } from "../shared/union-find.ts";
import { computeWebs } from "../shared/webs.ts";

const NONE: ValueId = -1;

export class Hints {
  /** By value, what it is copied from: a tied or copied use, or a phi's most frequent input on a forward edge. */
  private readonly source: Int32Array;
  /** By value, the phi that it most often feeds. */
  private readonly target: Int32Array;
  /** By value, the register of its fixed definition. */
  private readonly fixedDefinition: Int32Array;
  /** By value, the register of its most frequent fixed use. */
  private readonly fixedUse: Int32Array;
  /** By value, the registers of its first and of its latest part that had one. */
  private readonly first: Int32Array;
  private readonly latest: Int32Array;
  /** By web, the register that a member had last. */
  private readonly ofWeb: Int32Array;
  private readonly webs: UnionFind;

  constructor({ input }: Liveness, budget: Budget) {
    const table = (): Int32Array => new Int32Array(input.values.length).fill(NONE);
    this.source = table();
    this.target = table();
    this.fixedDefinition = table();
    this.fixedUse = table();
    this.first = table();
    this.latest = table();
    this.ofWeb = table();
    this.webs = computeWebs(input, budget);
    const targetFrequency = new Float64Array(input.values.length).fill(-1);
    const fixedFrequency = new Float64Array(input.values.length).fill(-1);
    for (const { id, phis, predecessors, instructions, frequency } of input.blocks) {
      budget.charge(instructions.length + phis.length * predecessors.length);
      for (const { value, inputs } of phis) {
        let most = -1;
        for (let i = 0; i < inputs.length; i++) {
          const edge = predecessors[i];
          if (edge.id < id && edge.frequency > most && !input.values[inputs[i]].constant) {
            most = edge.frequency;
            this.source[value] = inputs[i];
          }
          if (edge.frequency <= targetFrequency[inputs[i]]) continue;
          targetFrequency[inputs[i]] = edge.frequency;
          this.target[inputs[i]] = value;
        }
      }
      for (const { uses, defs, copy } of instructions) {
        for (const def of defs) {
          this.fixedDefinition[def.value] = def.register;
          if (copy || def.tiedTo >= 0) this.source[def.value] = uses[copy ? 0 : def.tiedTo].value;
        }
        for (const use of uses) {
          if (use.register < 0 || frequency <= fixedFrequency[use.value]) continue;
          fixedFrequency[use.value] = frequency;
          this.fixedUse[use.value] = use.register;
        }
      }
    }
  }

  /** The best hinted register whose entry in `merit`, which is by register, is at least `least`; else `NOWHERE`. */
  best({ value, isChild }: Interval, merit: Int32Array, least: number): Location {
    const source = isChild ? value : this.source[value];
    const target = this.target[value];
    let hint = source === NONE ? this.fixedDefinition[value] : this.latest[source];
    if (hint !== NOWHERE && merit[hint] >= least) return hint;
    hint = target === NONE ? NOWHERE : this.first[target];
    if (hint !== NOWHERE && merit[hint] >= least) return hint;
    hint = this.fixedUse[value];
    if (hint !== NOWHERE && merit[hint] >= least) return hint;
    hint = this.ofWeb[this.webs.find(value)];
    return hint !== NOWHERE && merit[hint] >= least ? hint : NOWHERE;
  }

  note({ value, register }: Interval): void {
    if (this.first[value] === NOWHERE) this.first[value] = register;
    this.latest[value] = register;
    this.ofWeb[this.webs.find(value)] = register;
  }
}
