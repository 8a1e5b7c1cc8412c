/** Writes the integer program of one region, in one walk over its blocks. bound.ts describes the model. */

import { sumOf } from "../../support/collections.ts";
import { IntegerProgram, ONE, type Variable, ZERO } from "../../support/integer-program.ts";
import { countRegisters, registerBit, registersToSave } from "../analysis/register-mask.ts";
import type { BasicBlock, Operand, ValueId } from "../contract.ts";
import { ROUNDING, totalFrequency } from "./constant-origins.ts";
import { CALLEE_SAVED, type Demand, PLACES, SEVERAL } from "./demand.ts";
import { type Holding, Holdings, placeIn, unmaterialized } from "./holding.ts";
import type { Step } from "./needs.ts";
import { countSaves } from "./saves.ts";

type State = Map<ValueId, Holding>;

/**
 * What comes into the region from outside it is wherever suits it best, at no cost. `savePrice` is charged each time
 * that a callee-saved register which the region needs is saved.
 */
export function buildModel(demand: Demand, region: readonly BasicBlock[], savePrice: number): IntegerProgram {
  const walk = new ModelWalk(demand, savePrice);
  for (const block of region) walk.visit(block);
  for (const block of region) if (block.predecessors.length > 1) walk.connect(block);
  return walk.program;
}

class ModelWalk {
  readonly program = new IntegerProgram();
  private readonly holdings: Holdings;
  private readonly entries = new Map<BasicBlock, State>();
  private readonly exits = new Map<BasicBlock, State>();
  private live: State = new Map();
  /** Those that were just read or defined, and must get new variables before they can give up a register. */
  private readonly touched = new Set<ValueId>();
  private block = 0;
  private frequency = 0;
  /** By class: the mask of the registers that have a price, and by block id how many of them are saved there. */
  private readonly priced: readonly number[];
  private readonly saved: readonly (readonly Variable[])[];

  constructor(
    private readonly demand: Demand,
    savePrice: number,
  ) {
    const { machine } = demand;
    this.priced = machine.classes.map((_, index) => (savePrice > 0 ? registersToSave(machine, index) : 0));
    this.saved = this.priced.map((mask) =>
      mask === 0 ? [] : countSaves(this.program, demand.input.blocks, countRegisters(mask), savePrice),
    );
    const phiCount = sumOf(demand.input.blocks, ({ phis }) => phis.length);
    this.holdings = new Holdings(this.program, demand.machine, 1 + phiCount);
  }

  visit(block: BasicBlock): void {
    const { instructions, successors, frequency } = block;
    this.block = block.id;
    this.frequency = frequency;
    this.enter(block);
    // Otherwise, what the successors need is as cheaply loaded in them.
    const loadsAtEnd =
      successors[0]?.predecessors.length > 1 || totalFrequency(successors) > frequency * (1 + ROUNDING);
    for (const { id } of instructions) {
      this.step(this.demand.steps[id], loadsAtEnd && id === instructions.at(-1)?.id ? block : undefined);
    }
    this.exits.set(block, this.live);
  }

  connect(join: BasicBlock): void {
    const entry = this.entries.get(join) as State;
    for (const from of join.predecessors) {
      const exit = this.exits.get(from);
      if (exit === undefined) continue;
      for (const [source, targets] of this.demand.targetsOnEdge(from, join)) {
        const wanted = targets.map((value) => this.holdingOf(value, entry));
        const withheld = this.demand.isRotated(source, targets, join) ? this.holdingOf(source, entry).slots : ZERO;
        this.holdings.shareAtJoin(this.holdingOf(source, exit), wanted, withheld);
      }
    }
  }

  private holdingOf(value: ValueId, state = this.live): Holding {
    return state.get(value) ?? unmaterialized(this.demand.input.values[value]);
  }

  private enter(block: BasicBlock): void {
    const { holdings, program } = this;
    const { input, machine, origins, atEntry } = this.demand;
    const previous = block.predecessors.length === 1 ? this.exits.get(block.predecessors[0]) : undefined;
    const entry: State = new Map();
    this.live = new Map();
    for (const [value, demand] of atEntry[block.id]) {
      const isOrigin = origins.blockOf[value] === block.id;
      const holding =
        previous === undefined || isOrigin
          ? holdings.open(input.values[value], demand, holdings.newSlots(demand))
          : this.holdingOf(value, previous);
      if (isOrigin) {
        program.charge(holding.registers, origins.cheapestCut[block.id] * holdings.writeCost);
        program.charge(holding.slots, origins.cheapestCut[block.id] * machine.costs.spill);
      }
      entry.set(value, holding);
      this.live.set(value, holdings.store(holding, demand, block.frequency));
      this.touched.add(value);
    }
    this.entries.set(block, entry);
  }

  /** `ending` is the block, if the step is its last and values may be loaded before it for the successors. */
  private step(step: Step, ending: BasicBlock | undefined): void {
    const { demand, holdings, frequency, live, touched } = this;
    const { needs, defs, destroyed, taken } = step;

    /** The values whose variables the step itself decides, and the registers that each may well take. */
    const pinned = new Map<ValueId, number>();
    for (const need of needs.values()) {
      const { value, before, copies } = need;
      if (!need.isRead) continue;
      const required = demand.placesOf(value, need.fixed);
      const holding = holdings.fill(this.holdingOf(value), before, frequency, copies, required);
      holdings.read(holding, frequency * need.memoryReads);
      live.set(value, holding);
      const lost = need.lostCopies(destroyed[holding.value.registerClass]);
      pinned.set(value, Math.max(1, copies, lost + Number(need.after !== 0 || need.late)));
    }
    for (const [value, wanted] of ending === undefined ? [] : demand.atExit[ending.id]) {
      if (pinned.has(value)) continue;
      live.set(value, holdings.fill(this.holdingOf(value), wanted, frequency));
      pinned.set(value, wanted & SEVERAL ? 2 : 1);
    }
    const results = defs.map((def) => this.define(def));
    const early = results.filter((_, index) => defs[index].throughout);
    for (const index of destroyed.keys()) this.limit(index, 0, early, pinned);
    for (const value of pinned.keys()) touched.add(value);

    const read = new Map(Array.from(needs.keys(), (value) => [value, this.holdingOf(value)]));
    const late = this.passThrough(step);
    defs.forEach(({ tiedTo }, index) => {
      if (tiedTo >= 0) this.inherit(results[index], read, demand.same[step.instruction.uses[tiedTo].value]);
    });
    const unclobbered = results.filter((_, index) => {
      const { throughout, constraint, value } = defs[index];
      return throughout && constraint !== "fixed" && demand.atDefinition[value] !== 0;
    });
    for (const [index, mask] of destroyed.entries()) {
      if (results.length > 0) this.limit(index, 0, results, late);
      if (mask !== 0) this.limit(index, mask, unclobbered, late);
      if ((taken[index] & ~mask) !== 0) this.limit(index, mask | taken[index], unclobbered, late, step);
    }
    for (const value of late.keys()) touched.add(value);
    for (const { value, after } of needs.values()) if (after === 0) live.delete(value);
    for (const result of results) {
      if (demand.atDefinition[result.value.id] === 0) continue;
      live.set(result.value.id, result);
      touched.add(result.value.id);
    }
  }

  private define({ value, constraint, register }: Operand): Holding {
    const { holdings, program } = this;
    const { input, machine, atDefinition } = this.demand;
    const demand = atDefinition[value];
    const slots = demand === 0 ? program.variable() : holdings.newSlots(demand);
    program.charge(slots, this.frequency * machine.costs.spill);
    let [possible, required] = [PLACES, 0];
    if (constraint === "fixed") {
      const isSaved = (machine.classes[input.values[value].registerClass].callerSaved & registerBit(register)) === 0;
      required = possible = isSaved ? CALLEE_SAVED : this.demand.placesOf(value, registerBit(register));
    }
    return holdings.open(input.values[value], demand & possible, slots, Number(constraint !== "any"), required);
  }

  /** Takes from the live values what the step destroys. Gives those that late uses still read. */
  private passThrough(step: Step): Map<ValueId, number> {
    const { demand, holdings, program, live, touched, frequency } = this;
    const late = new Map<ValueId, number>();
    for (const need of step.needs.values()) {
      const { value } = need;
      if (need.after === 0 && !need.late) {
        live.delete(value);
        continue;
      }
      const holding = this.holdingOf(value);
      const lost = need.lostCopies(step.destroyed[holding.value.registerClass]);
      if (lost > 0) live.set(value, holdings.release(holding, lost));
    }
    if (step.destroyed.some((mask, index) => (mask | step.taken[index]) !== 0)) {
      for (const [value, holding] of live) {
        if (demand.crossesCall(value, step)) {
          live.set(value, holdings.preserve(holding, frequency));
          touched.delete(value);
        } else if (holding.places.size > 0) {
          const lost = demand.placesLost(value, step);
          live.set(value, { ...holding, places: new Map([...holding.places].filter(([place]) => !(place & lost))) });
        }
      }
    }
    for (const { value, lateInRegister, lateMemoryReads } of step.needs.values()) {
      if (!lateInRegister && lateMemoryReads === 0) continue;
      const holding = holdings.release(this.holdingOf(value));
      if (lateInRegister) program.atMost([ONE], [holding.value.constant ? holding.registers : holding.loaded]);
      holdings.read(holding, frequency * lateMemoryReads);
      live.set(value, holding);
      late.set(value, 1);
    }
    return late;
  }

  /** A tied definition is in a place only if its input was there, and that copy of the input is gone. */
  private inherit(result: Holding, read: State, source: ValueId): void {
    const [before, after] = [this.holdingOf(source, read), this.holdingOf(source)];
    for (const [place, count] of result.places) {
      // The step may have moved the input to a callee-saved register since it was read.
      const kept = place === CALLEE_SAVED && placeIn(after, place) === after.registers ? ZERO : placeIn(after, place);
      this.program.atMost([count, kept], [placeIn(before, place)]);
    }
  }

  /**
   * The live values of a class and `results` must fit in the registers outside `excluded`. With `step`, those that it
   * fixes are left out. Those that the caller-saved registers cannot hold need registers that the function saves. The
   * rows are written only if the values might not fit.
   */
  private limit(
    registerClass: number,
    excluded: number,
    results: readonly Holding[],
    pinned: ReadonlyMap<ValueId, number>,
    step?: Step,
  ): void {
    const { live, touched } = this;
    const room = this.demand.machine.classes[registerClass].registers.length - countRegisters(excluded);
    const unpriced = room - countRegisters(this.priced[registerClass] & ~excluded);
    const competes = ({ value, registers }: Holding): boolean =>
      value.registerClass === registerClass && registers !== ZERO && !step?.needs.get(value.id)?.fixed;
    const competing = [...live.values()].filter(competes);
    const counts: Variable[] = results.filter(competes).map(({ registers }) => registers);
    if (counts.length + sumOf(competing, ({ value }) => pinned.get(value.id) ?? 1) <= unpriced) return;
    for (const holding of competing) {
      const { id } = holding.value;
      if (!pinned.has(id) && touched.delete(id)) live.set(id, this.holdings.release(holding));
      counts.push(this.holdingOf(id).registers);
    }
    this.program.atMost(counts, [], room);
    if (unpriced < room) this.program.atMost(counts, [this.saved[registerClass][this.block]], unpriced);
  }
}
