/**
 * Repairing (Colombet and others, 2011): assigns an instruction that has fixed, early or late operands, clobbers or
 * several results. Whatever is in a register that will do stays there, and one parallel copy before the instruction
 * moves the rest. Nothing is moved back: the edges reconcile it.
 *
 * Needs are served in the order that capacity.ts gives, so no search is needed, none can fail and nothing is spilled.
 *
 * The method requires this beside spill/completion/operand-fitter.ts. There, an assignment has ignored the constraints,
 * so the fitter must choose victims and store them, keep values in several registers, and hold all moves back until the
 * stores are placed. Tree-scan's point is that the spiller has settled all that, so repairing is one more step of the
 * scan, which also chooses the registers. The two share the sequencing of the parallel copy.
 */

import { isRegister, type Location, MAX_CLASSES, NOWHERE } from "../../../../machine/location.ts";
import { intArray } from "../../../../support/int-array.ts";
import { COPY, clobberMask, FIXED, type FlatFunction, THROUGHOUT, TIED } from "../../../analysis/flat-function.ts";
import { firstRegister, narrow, registerBit } from "../../../analysis/register-mask.ts";
import type { ValueId } from "../../../contract.ts";
import type { Transfer } from "../../../resolve/parallel-moves.ts";
import { IN_MEMORY } from "../plan.ts";
import type { ScanState } from "./scan-state.ts";

export class Repairer {
  private readonly fn: FlatFunction;
  private readonly locations: Int32Array;
  /** By value, for this instruction: a register that ordinary uses can read, and one that it keeps to the end. */
  private readonly readAt: Int32Array;
  private readonly keptAt: Int32Array;
  /** By value, the register of a fixed use that the instruction leaves intact. */
  private readonly preservedAt: Int32Array;
  /** The operands of the current class that are in registers. */
  private uses: number[] = [];
  private defs: number[] = [];
  /** Values that last to the end of the instruction but cannot simply stay where they are. */
  private displaced: ValueId[] = [];
  private transfers: Transfer[] = [];
  /** By class, the registers that the parallel copy may not borrow. */
  private readonly taken = intArray(MAX_CLASSES);
  private registerClass = 0;
  private all = 0;
  private clobbers = 0;
  /** The registers that are taken when the uses are read, and when the results are written. */
  private before = 0;
  private after = 0;
  /** The registers whose values stay in them. */
  private staying = 0;

  constructor(private readonly state: ScanState) {
    const { fn } = state.context;
    this.fn = fn;
    this.locations = state.builder.locations;
    this.readAt = intArray(fn.valueCount, NOWHERE);
    this.keptAt = intArray(fn.valueCount, NOWHERE);
    this.preservedAt = intArray(fn.valueCount, NOWHERE);
  }

  assign(id: number): void {
    const { state, fn } = this;
    const { usable } = state;
    let classes = 0;
    for (let operand = fn.firstUse[id]; operand < fn.firstUse[id + 1]; operand++) {
      classes |= 1 << fn.classOf[fn.operandValue[operand]];
    }
    for (let index = 0; index < usable.length; index++) {
      this.clobbers = clobberMask(fn, id, index);
      if (((classes >> index) & 1) === 0 && (state.occupied[index] & this.clobbers) === 0) continue;
      this.registerClass = index;
      this.all = usable[index];
      this.collect(id);
      this.placeFixed();
      this.placeLasting();
      this.placeTied();
      this.placeReads();
      this.placeResults(id);
      this.commit(id);
    }
  }

  private collect(id: number): void {
    const { state, registerClass } = this;
    const { firstUse, firstDef, operandValue, classOf } = this.fn;
    this.uses = [];
    this.defs = [];
    for (let use = firstUse[id]; use < firstDef[id]; use++) {
      if (classOf[operandValue[use]] !== registerClass) continue;
      if (state.readsMemory(use)) state.locateInMemory(id, use);
      else this.uses.push(use);
    }
    for (let def = firstDef[id]; def < firstUse[id + 1]; def++) {
      if (classOf[operandValue[def]] !== registerClass) continue;
      if (state.plan.decisions[def] === IN_MEMORY) this.locations[def] = state.memoryOf(operandValue[def]);
      else this.defs.push(def);
    }
  }

  private copyTo(value: ValueId, to: Location): void {
    const from = this.state.locationOf(value);
    if (from !== to) this.transfers.push({ value, from, to });
    this.before |= registerBit(to);
  }

  private placeFixed(): void {
    const { locations, preservedAt } = this;
    const { operandValue, operandFlags, operandDetail } = this.fn;
    this.transfers = [];
    this.before = 0;
    this.after = 0;
    for (const def of this.defs) {
      if (!(operandFlags[def] & FIXED)) continue;
      locations[def] = operandDetail[def];
      this.after |= registerBit(locations[def]);
      if (operandFlags[def] & THROUGHOUT) this.before |= registerBit(locations[def]);
    }
    const overwritten = this.after | this.clobbers;
    for (const use of this.uses) {
      if (!(operandFlags[use] & FIXED)) continue;
      const value = operandValue[use];
      const register = operandDetail[use];
      const bit = registerBit(register);
      const late = (operandFlags[use] & THROUGHOUT) !== 0;
      locations[use] = register;
      if ((this.before & bit) === 0) this.copyTo(value, register);
      this.readAt[value] = register;
      if (late) this.after |= bit;
      if ((overwritten & bit) === 0 && (late || preservedAt[value] === NOWHERE)) preservedAt[value] = register;
    }
  }

  /** Live-through values, late uses and early results. */
  private placeLasting(): void {
    const { state, keptAt, preservedAt, registerClass } = this;
    const { registerOf } = state;
    const { operandValue, operandFlags } = this.fn;
    const displaced: ValueId[] = [];
    let lasting = state.occupied[registerClass];
    for (const use of this.uses) {
      const own = registerOf[operandValue[use]];
      if (own !== NOWHERE && state.leaves(use)) lasting &= ~registerBit(own);
    }
    let blocked = this.before | this.after | this.clobbers;
    for (const use of this.uses) {
      const value = operandValue[use];
      if (!(operandFlags[use] & THROUGHOUT) && state.leaves(use)) continue;
      if (registerOf[value] === NOWHERE) {
        if (!displaced.includes(value)) displaced.push(value);
        continue;
      }
      lasting |= registerBit(registerOf[value]);
      // The spiller counted on its fixed register alone, so it stays only if `commit` finds its own still free.
      if (preservedAt[value] !== NOWHERE) blocked |= registerBit(registerOf[value]);
    }
    for (let mask = lasting & blocked; mask !== 0; mask &= mask - 1) {
      displaced.push(state.holder[firstRegister(registerClass, mask)]);
    }
    this.displaced = displaced;
    this.staying = lasting & ~blocked;
    this.before |= this.staying;
    this.after |= this.staying;
    for (const value of displaced) {
      keptAt[value] =
        preservedAt[value] === NOWHERE ? this.chooseForBothSides(value, this.clobbers) : preservedAt[value];
      if (preservedAt[value] === NOWHERE) this.copyTo(value, keptAt[value]);
      this.after |= registerBit(keptAt[value]);
    }
    for (const def of this.defs) {
      if ((operandFlags[def] & (THROUGHOUT | FIXED | TIED)) !== THROUGHOUT) continue;
      const register = this.chooseForBothSides(operandValue[def], this.clobbers);
      this.locations[def] = register;
      this.before |= registerBit(register);
      this.after |= registerBit(register);
    }
  }

  /** Spares the registers that operands are in, if it can, since those would have to move too. */
  private chooseForBothSides(value: ValueId, excluded: number): Location {
    const { state } = this;
    const allowed = this.all & ~(this.before | this.after | excluded);
    return state.choose(value, narrow(allowed, ~state.occupied[this.registerClass]));
  }

  private placeTied(): void {
    const { operandValue, operandFlags, operandDetail } = this.fn;
    for (const def of this.defs) {
      if (!(operandFlags[def] & TIED)) continue;
      const value = operandValue[operandDetail[def]];
      let register = this.state.registerOf[value];
      if (register === NOWHERE || ((this.before | this.after) & registerBit(register)) !== 0) {
        register = this.chooseForBothSides(operandValue[def], 0);
      }
      this.copyTo(value, register);
      this.after |= registerBit(register);
      this.readAt[value] = register;
      this.locations[operandDetail[def]] = register;
      this.locations[def] = register;
    }
  }

  private placeReads(): void {
    const { state, readAt, keptAt, locations } = this;
    const { operandValue } = this.fn;
    for (const use of this.uses) {
      const value = operandValue[use];
      const own = state.registerOf[value];
      if (keptAt[value] !== NOWHERE) readAt[value] = keptAt[value];
      else if (own === NOWHERE) continue;
      else if ((this.staying & registerBit(own)) !== 0) readAt[value] = own;
      else if (readAt[value] === NOWHERE && (this.before & registerBit(own)) === 0) {
        readAt[value] = own;
        this.before |= registerBit(own);
      }
    }
    for (const use of this.uses) {
      const value = operandValue[use];
      if (readAt[value] === NOWHERE) {
        readAt[value] = state.choose(value, this.all & ~this.before);
        this.copyTo(value, readAt[value]);
      }
      if (locations[use] === NOWHERE) locations[use] = readAt[value];
    }
  }

  private placeResults(id: number): void {
    const { fn, locations } = this;
    const copied = fn.instructionFlags[id] & COPY ? locations[fn.firstUse[id]] : NOWHERE;
    for (const def of this.defs) {
      if (locations[def] !== NOWHERE) continue;
      locations[def] = this.state.choose(
        fn.operandValue[def],
        this.all & ~this.after,
        isRegister(copied) ? copied : NOWHERE,
      );
      this.after |= registerBit(locations[def]);
    }
  }

  private commit(id: number): void {
    const { state, readAt, keptAt, preservedAt, displaced } = this;
    const { operandValue } = this.fn;
    for (const value of displaced) {
      const own = state.registerOf[value];
      if (own === NOWHERE || ((this.before | this.after | this.clobbers) & registerBit(own)) !== 0) continue;
      keptAt[value] = own;
      this.before |= registerBit(own);
    }
    this.taken[this.registerClass] = this.before;
    state.builder.parallelMove(id, this.transfers, this.taken);
    for (const use of this.uses) if (state.leaves(use)) state.release(operandValue[use]);
    for (const value of displaced) state.release(value);
    for (const value of displaced) {
      state.occupy(value, keptAt[value]);
      keptAt[value] = NOWHERE;
    }
    for (const use of this.uses) {
      if (state.leaves(use)) state.release(operandValue[use]);
      readAt[operandValue[use]] = NOWHERE;
      preservedAt[operandValue[use]] = NOWHERE;
    }
    for (const def of this.defs) state.define(def, this.locations[def]);
    state.context.budget.charge(this.uses.length + this.defs.length + displaced.length);
  }
}
