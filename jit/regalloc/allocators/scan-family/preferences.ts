/** The choice among free registers, which the scans' papers leave open or make by looking at copies. */

import { FIRST_SLOT, type Location, MAX_CLASSES, NOWHERE } from "../../../machine/location.ts";
import { addTo } from "../../../support/collections.ts";
import { type IntLists, IntListsBuilder } from "../../../support/int-list.ts";
import { UnionFind } from "../../../support/union-find.ts";
import { collectAffinities } from "../../analysis/affinities.ts";
import { fixedPreferences } from "../../analysis/fixed-operands.ts";
import { otherEndsOfPhiChains } from "../../analysis/phi-chains.ts";
import { NO_VALUE } from "../../analysis/phi-webs.ts";
import { firstRegister, narrow, registerBit, registersIn } from "../../analysis/register-mask.ts";
import type { ValueId } from "../../contract.ts";
import type { AllocationContext } from "../allocation-context.ts";

/** A phi may have thousands of inputs. The most frequent few decide. */
const PARTNERS_TRIED = 8;

export class Preferences {
  /** By value, those that it is moved to or from, the most frequent move first. */
  private readonly partners: IntLists;
  private readonly fixed: Int32Array;
  private readonly webs: UnionFind;
  /** By value, the other end of its chain of phi moves, or `NO_VALUE`. */
  private readonly otherEnd: Int32Array;
  /** By value and by web, the register that it had last. */
  private readonly latest: Int32Array;
  private readonly latestOfWeb: Int32Array;
  /** By web, the instruction that defines its last member. */
  private readonly lastDefinition: Int32Array;
  /** By register, the latest such instruction among the webs that have had it. */
  private readonly wantedUntil = new Int32Array(FIRST_SLOT).fill(-1);
  /** By class, the registers that cost no save in the prologue, or none beyond those made already. */
  private readonly paidFor = new Int32Array(MAX_CLASSES);

  constructor(private readonly context: AllocationContext) {
    const { input, liveness, machine, budget } = context;
    const { length } = input.values;
    const partners = new IntListsBuilder(length);
    this.webs = new UnionFind(length);
    // A phi often has one input on many edges, and those moves count together.
    const frequencyOfPair = new Map<number, number>();
    for (const { source, target, frequency } of collectAffinities(input, budget)) {
      addTo(frequencyOfPair, source * length + target, frequency);
    }
    for (const [pair] of [...frequencyOfPair].sort((a, b) => b[1] - a[1])) {
      const [source, target] = [Math.floor(pair / length), pair % length];
      partners.add(source, target);
      partners.add(target, source);
      this.webs.union(source, target);
    }
    this.partners = partners.finish();
    this.fixed = fixedPreferences(input, budget);
    this.otherEnd = otherEndsOfPhiChains(liveness.fn, budget);
    this.lastDefinition = new Int32Array(length);
    for (let value = 0; value < length; value++) {
      const web = this.webs.find(value);
      this.lastDefinition[web] = Math.max(this.lastDefinition[web], liveness.definedAt[value]);
    }
    this.latest = new Int32Array(length).fill(NOWHERE);
    this.latestOfWeb = this.latest.slice();
    this.paidFor.set(machine.classes.map(({ callerSaved }) => callerSaved));
  }

  /**
   * The register of the mask that is likeliest to save a move; `NOWHERE` if the mask is empty. `now` is the instruction
   * from which the value has it; `NEVER` if values do not take their turns in the order of the code.
   */
  choose(value: ValueId, allowed: number, now = this.context.liveness.definedAt[value]): Location {
    const hint = this.hint(value, allowed);
    if (hint !== NOWHERE) return hint;
    const registerClass = this.context.classOf(value);
    const cheapest = narrow(narrow(allowed, this.paidFor[registerClass]), ~this.closingCycle(value));
    // A register is left to a web that has had it, until that web's last member is defined.
    const unwanted = registersIn(registerClass, cheapest).find((register) => this.wantedUntil[register] < now);
    return unwanted ?? firstRegister(registerClass, cheapest);
  }

  /** A register of the mask that would save a move; `NOWHERE` if none is known to. */
  hint(value: ValueId, allowed: number): Location {
    const { latest } = this;
    if (isAmong(latest[value], allowed)) return latest[value];
    const { start, items } = this.partners;
    const end = Math.min(start[value + 1], start[value] + PARTNERS_TRIED);
    for (let i = start[value]; i < end; i++) if (isAmong(latest[items[i]], allowed)) return latest[items[i]];
    if (isAmong(this.fixed[value], allowed)) return this.fixed[value];
    const relative = this.latestOfWeb[this.webs.find(value)];
    return isAmong(relative, allowed & ~this.closingCycle(value)) ? relative : NOWHERE;
  }

  /** Chooses a register, and notes it if there is one. */
  take(value: ValueId, allowed: number, now?: number): Location {
    const register = this.choose(value, allowed, now);
    if (register !== NOWHERE) this.note(value, register);
    return register;
  }

  note(value: ValueId, register: Location): void {
    this.latest[value] = register;
    this.latestOfWeb[this.webs.find(value)] = register;
    this.wantedUntil[register] = Math.max(this.wantedUntil[register], this.lastDefinition[this.webs.find(value)]);
    this.paidFor[this.context.classOf(value)] |= registerBit(register);
  }

  /** Forgets the registers given so far, for a scan that starts again. */
  forget(): void {
    this.latest.fill(NOWHERE);
    this.wantedUntil.fill(-1);
    this.latestOfWeb.fill(NOWHERE);
  }

  /** The mask of the register that would turn a chain of phi moves into a cycle. */
  private closingCycle(value: ValueId): number {
    const other = this.otherEnd[value];
    return other === NO_VALUE || this.latest[other] === NOWHERE ? 0 : registerBit(this.latest[other]);
  }
}

function isAmong(register: Location, mask: number): boolean {
  return register !== NOWHERE && (mask & registerBit(register)) !== 0;
}
