/**
 * Chooses among free registers. A value takes the one that saves the most moves: that of its copy's source, of the phi
 * that it feeds, or of its fixed use. Failing those, it keeps clear of the registers that it would have to leave,
 * follows its web, and keeps clear of those that other values are about to want.
 */

import { classOfRegister, type Location, MAX_CLASSES, NOWHERE } from "../../../machine/location.ts";
import { floatArray, intArray } from "../../../support/int-array.ts";
import { firstRegister, narrow, registerBit } from "../../analysis/register-mask.ts";
import type { ValueId } from "../../contract.ts";
import type { LookAhead } from "./look-ahead.ts";
import type { Survey } from "./survey.ts";
import { NO_VALUE, type Webs } from "./webs.ts";

/** How many phis ahead to look for one that has its register. */
const PHI_CHAIN = 3;
/** How many definitions with a hint to look ahead to, and the part of this block's weight that a hint must have. */
const RIVALS = 8;
const RIVAL_SHARE = 0.25;

export class Preferences {
  /** By class, the registers of the phis of the loop being scanned, which their next inputs will want. */
  awaited = intArray(MAX_CLASSES);
  /** The id of the instruction being scanned. */
  now = 0;
  /** By value, its register at its definition or the latest join. A phi has that of its hottest input until then. */
  private readonly home: Int32Array;
  /** By value, the weight of that input's edge; infinite once the value itself has been placed. */
  private readonly homeWeight: Float64Array;
  /** By web, the register of the member that was placed last. */
  private readonly webHome: Int32Array;
  /** By class, the registers of phis ahead whose first inputs have been placed. */
  private readonly promised = intArray(MAX_CLASSES);
  /** The first of `LookAhead.hinted` that is not yet defined. */
  private nextRival = 0;

  constructor(
    private readonly survey: Survey,
    private readonly webs: Webs,
    readonly ahead: LookAhead,
  ) {
    this.home = intArray(survey.input.values.length, NOWHERE);
    this.webHome = intArray(survey.input.values.length, NOWHERE);
    this.homeWeight = floatArray(survey.input.values.length);
  }

  /** Notes where a value was defined, or is on entry to a join. */
  settle(value: ValueId, register: Location): void {
    const { home, homeWeight } = this;
    const { feeds, feedWeight } = this.webs;
    const phi = feeds[value];
    const index = classOfRegister(register);
    if (home[value] !== NOWHERE && homeWeight[value] !== Infinity) this.promised[index] &= ~registerBit(home[value]);
    if (this.webs.isLinked[value]) this.webHome[this.webs.webOf(value)] = register;
    home[value] = register;
    homeWeight[value] = Infinity;
    if (phi === NO_VALUE || feedWeight[value] < homeWeight[phi]) return;
    if (home[phi] !== NOWHERE) this.promised[index] &= ~registerBit(home[phi]);
    this.promised[index] |= registerBit(register);
    home[phi] = register;
    homeWeight[phi] = feedWeight[value];
  }

  homeOf(value: ValueId): Location {
    return this.home[value];
  }

  /** One of the `allowed` registers. `source` is where the value would be copied from. */
  choose(value: ValueId, allowed: number, source: Location): Location {
    const { survey, ahead } = this;
    const index = survey.classOf[value];
    if (allowed === 0) throw new Error(`${survey.input.name}: the spill plan leaves no register for v${value}`);
    if ((allowed & (allowed - 1)) === 0) return firstRegister(index, allowed);
    if (source !== NOWHERE || this.webs.feeds[value] !== NO_VALUE || ahead.hint[value] !== NOWHERE) {
      const wished = this.bestWish(value, allowed, source);
      if (wished !== NOWHERE) return wished;
    }
    let mask = narrow(allowed, ~ahead.avoid[value]);
    const web = this.webs.webOf(value);
    mask = narrow(mask, ~ahead.webAvoid[web]);
    const latest = this.webs.feeds[value] === NO_VALUE ? NOWHERE : this.webHome[web];
    if (latest !== NOWHERE && (mask & registerBit(latest)) !== 0) return latest;
    mask = narrow(mask, ~this.awaited[index]);
    if ((mask & ahead.contended[index]) !== 0) mask = narrow(mask, ~this.wantedByRivals(value));
    mask = narrow(mask, ~this.promised[index]);
    mask = narrow(mask, survey.machine.classes[index].callerSaved);
    return firstRegister(index, narrow(mask, ~ahead.contended[index]));
  }

  /** The weight of the moves that the value saves by being in the register, less that of those it then needs. */
  meritOf(value: ValueId, register: Location): number {
    const { hint, hintWeight, avoid, avoidWeight } = this.ahead;
    let merit = hint[value] === register ? hintWeight[value] : 0;
    if ((avoid[value] & registerBit(register)) !== 0) merit -= avoidWeight[value];
    const phi = this.placedPhiOf(value);
    if (phi === NO_VALUE || this.home[phi] !== register) return merit;
    return merit + Math.min(this.webs.feedWeight[value], this.homeWeight[phi]);
  }

  /** The nearest phi that the value flows into whose register is known, or `NO_VALUE`. */
  private placedPhiOf(value: ValueId): ValueId {
    const { feeds } = this.webs;
    let phi = feeds[value];
    for (let i = 0; i < PHI_CHAIN && phi !== NO_VALUE; i++, phi = feeds[phi])
      if (this.home[phi] !== NOWHERE) return phi;
    return NO_VALUE;
  }

  private bestWish(value: ValueId, allowed: number, source: Location): Location {
    const { weight, liveness } = this.survey;
    const phi = this.placedPhiOf(value);
    const destination = phi === NO_VALUE ? NOWHERE : this.home[phi];
    const hint = this.ahead.hint[value];
    const copyGain = this.gainOf(value, allowed, source, weight[liveness.blockOf[this.now]]);
    const phiGain = this.gainOf(value, allowed, destination, 0);
    const hintGain = this.gainOf(value, allowed, hint, 0);
    const most = Math.max(copyGain, phiGain, hintGain);
    if (most <= 0) return NOWHERE;
    if (most === copyGain) return source;
    return most === phiGain ? destination : hint;
  }

  /** What the register gains over the best of the others, beyond `saving`. */
  private gainOf(value: ValueId, allowed: number, register: Location, saving: number): number {
    if (register === NOWHERE || (allowed & registerBit(register)) === 0) return 0;
    const { avoid, avoidWeight } = this.ahead;
    const unavoidable = (allowed & ~avoid[value]) === 0 ? avoidWeight[value] : 0;
    return saving + this.meritOf(value, register) + unavoidable;
  }

  /** The hints of the next few values that are defined while this one lives. */
  private wantedByRivals(value: ValueId): number {
    const { hinted, hint, hintWeight } = this.ahead;
    const { liveness, classOf, weight } = this.survey;
    const { definedAt } = liveness;
    while (this.nextRival < hinted.length && definedAt[hinted[this.nextRival]] <= this.now) this.nextRival++;
    const end = Math.min(hinted.length, this.nextRival + RIVALS);
    const least = RIVAL_SHARE * weight[liveness.blockOf[this.now]];
    const last = this.webs.lastLiveAt[value];
    let mask = 0;
    for (let i = this.nextRival; i < end && definedAt[hinted[i]] < last; i++) {
      const rival = hinted[i];
      if (classOfRegister(hint[rival]) === classOf[value] && hintWeight[rival] >= least)
        mask |= registerBit(hint[rival]);
    }
    return mask;
  }
}
