/**
 * Biased coloring: chooses among free registers. A value takes the one that saves the most moves: that of its copy's
 * source, of the phi that it feeds, or of its fixed use. Failing those, it avoids the registers that it would have to
 * leave, follows its phi web, and avoids those that other values are about to want.
 */

import { classOfRegister, isRegister, type Location, MAX_CLASSES, NOWHERE } from "../../../../machine/location.ts";
import { floatArray, intArray } from "../../../../support/int-array.ts";
import { NO_VALUE, type PhiWebs } from "../../../analysis/phi-webs.ts";
import { firstRegister, narrow, registerBit } from "../../../analysis/register-mask.ts";
import type { ValueId } from "../../../contract.ts";
import type { Context } from "../context.ts";
import type { Hints } from "./hints.ts";

interface OpenLoop {
  readonly lastBlock: number;
  readonly outerPhiRegisters: Int32Array;
}

export class Preferences {
  /** The id of the instruction being scanned. Only `hints` need it. */
  now = 0;
  private readonly webs: PhiWebs;
  private block = 0;
  /** By value, its register at its definition or the latest join. A phi has that of its hottest input until then. */
  private readonly home: Int32Array;
  /** By value, the weight of that input's edge; infinite once the value itself has been placed. */
  private readonly homeWeight: Float64Array;
  /** By web, the register of the member that was placed last. */
  private readonly webHome: Int32Array;
  /** By class, the registers of the phis of the loop being scanned, which their next inputs will want. */
  private loopPhiRegisters = intArray(MAX_CLASSES);
  private readonly loops: OpenLoop[] = [];
  /** By class, the registers of phis ahead whose first inputs have been placed. */
  private readonly promised = intArray(MAX_CLASSES);

  /** `hints` is undefined if no constraint favors one register over another. */
  constructor(
    private readonly context: Context,
    readonly hints: Hints | undefined,
  ) {
    const { valueCount } = context.fn;
    this.webs = context.webs;
    this.home = intArray(valueCount, NOWHERE);
    this.webHome = intArray(valueCount, NOWHERE);
    this.homeWeight = floatArray(valueCount);
  }

  enter(block: number): void {
    const { loops } = this;
    this.block = block;
    this.now = this.context.fn.firstInstruction[block];
    while (loops.length > 0 && loops[loops.length - 1].lastBlock < block) {
      this.loopPhiRegisters = (loops.pop() as OpenLoop).outerPhiRegisters;
    }
  }

  /** The last block that jumps back to this one; -1 if it is no loop header. */
  lastBackEdge(join: number): number {
    const { start, items } = this.context.fn.predecessors;
    let last = -1;
    for (let edge = start[join]; edge < start[join + 1]; edge++)
      if (items[edge] >= join) last = Math.max(last, items[edge]);
    return last;
  }

  /** To be called once the phis of the join have their registers. */
  leaveJoin(join: number, registerOf: Int32Array): void {
    const { firstPhi, phiValue } = this.context.fn;
    const lastBlock = this.lastBackEdge(join);
    if (lastBlock < 0) return;
    this.loops.push({ lastBlock, outerPhiRegisters: this.loopPhiRegisters });
    this.loopPhiRegisters = intArray(MAX_CLASSES);
    for (let phi = firstPhi[join]; phi < firstPhi[join + 1]; phi++) {
      const register = registerOf[phiValue[phi]];
      if (isRegister(register)) this.loopPhiRegisters[classOfRegister(register)] |= registerBit(register);
    }
  }

  /** Notes where a value was defined, or is on entry to a join. */
  settle(value: ValueId, register: Location): void {
    const { home, homeWeight, webs } = this;
    if (!webs.isLinked[value]) {
      home[value] = register;
      return;
    }
    const phi = webs.feeds[value];
    const index = classOfRegister(register);
    if (home[value] !== NOWHERE && homeWeight[value] !== Infinity) this.promised[index] &= ~registerBit(home[value]);
    this.webHome[webs.webOf(value)] = register;
    home[value] = register;
    homeWeight[value] = Infinity;
    if (phi === NO_VALUE || webs.feedWeight[value] < homeWeight[phi]) return;
    if (home[phi] !== NOWHERE) this.promised[index] &= ~registerBit(home[phi]);
    this.promised[index] |= registerBit(register);
    home[phi] = register;
    homeWeight[phi] = webs.feedWeight[value];
  }

  homeOf(value: ValueId): Location {
    return this.home[value];
  }

  /** One of the `allowed` registers. `source` is where the value would be copied from. */
  choose(value: ValueId, allowed: number, source: Location): Location {
    const { hints, webs } = this;
    const { fn, machine } = this.context;
    const index = fn.classOf[value];
    if (allowed === 0) throw new Error(`${fn.name}: the spill plan leaves no register for v${value}`);
    if ((allowed & (allowed - 1)) === 0) return firstRegister(index, allowed);
    const feedsPhi = webs.feeds[value] !== NO_VALUE;
    if (source !== NOWHERE || feedsPhi || (hints !== undefined && hints.hint[value] !== NOWHERE)) {
      const preferred = this.savingMostMoves(value, allowed, source);
      if (preferred !== NOWHERE) return preferred;
    }
    let mask = hints === undefined ? allowed : hints.avoidConflicts(value, allowed);
    const latest = feedsPhi ? this.webHome[webs.webOf(value)] : NOWHERE;
    if (latest !== NOWHERE && (mask & registerBit(latest)) !== 0) return latest;
    mask = narrow(mask, ~this.loopPhiRegisters[index]);
    if (hints !== undefined) mask = hints.avoidNextHints(value, mask, this.now);
    mask = narrow(narrow(mask, ~this.promised[index]), machine.classes[index].callerSaved);
    return firstRegister(index, hints === undefined ? mask : narrow(mask, ~hints.fixedRegisters[index]));
  }

  /** The weight of the moves that the value saves by being in the register, less that of those it then needs. */
  meritOf(value: ValueId, register: Location): number {
    const merit = this.hints === undefined ? 0 : this.hints.meritOf(value, register);
    const phi = this.webs.placedPhiOf(value, this.home);
    if (phi === NO_VALUE || this.home[phi] !== register) return merit;
    return merit + Math.min(this.webs.feedWeight[value], this.homeWeight[phi]);
  }

  private savingMostMoves(value: ValueId, allowed: number, source: Location): Location {
    const phi = this.webs.placedPhiOf(value, this.home);
    const destination = phi === NO_VALUE ? NOWHERE : this.home[phi];
    const hint = this.hints === undefined ? NOWHERE : this.hints.hint[value];
    const copyGain = this.gainOf(value, allowed, source, this.context.weight[this.block]);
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
    const { hints } = this;
    const unavoidable = hints !== undefined && (allowed & ~hints.avoid[value]) === 0 ? hints.avoidWeight[value] : 0;
    return saving + this.meritOf(value, register) + unavoidable;
  }
}
