/** The variables that say where one value is over a range of instructions, and the price of changing them. */

import type { Machine } from "../../machine/machine.ts";
import { type IntegerProgram, ONE, type Variable, ZERO } from "../../support/integer-program.ts";
import type { Value } from "../contract.ts";
import { CALLEE_SAVED, PLACES, SEVERAL, SLOT } from "./demand.ts";

export interface Holding {
  readonly value: Value;
  /** 1 if it can be put into a register without a reload: it is in one, or is a constant. */
  readonly loaded: Variable;
  /** How many registers hold it. */
  readonly registers: Variable;
  /** By the bit of each place that is wanted, how many of those registers are in it. */
  readonly places: ReadonlyMap<number, Variable>;
  /** How many slots hold it. */
  readonly slots: Variable;
}

const NO_PLACES: ReadonlyMap<number, Variable> = new Map();

/** Of a constant that has not been materialized. */
export function unmaterialized(value: Value): Holding {
  return { value, loaded: ONE, registers: ZERO, places: NO_PLACES, slots: ZERO };
}

export function placeIn({ places }: Holding, place: number): Variable {
  return places.get(place) ?? ZERO;
}

export class Holdings {
  /** Each write to a register costs at least this, and a reload costs the rest of its price on top. */
  readonly writeCost: number;

  /** No value is of use in more than `maxSlots` slots. */
  constructor(
    private readonly program: IntegerProgram,
    private readonly machine: Machine,
    private readonly maxSlots: number,
  ) {
    this.writeCost = Math.min(machine.costs.move, machine.costs.reload);
  }

  /** A holding that depends on no earlier one. It is in at least `copies` registers, and in each of the places `required`. */
  open(value: Value, demand: number, slots: Variable, copies = 0, required = 0): Holding {
    const { program } = this;
    const most = demand & SEVERAL ? this.machine.classes[value.registerClass].registers.length : 1;
    const registers = copies === 1 && most === 1 ? ONE : program.variable(most, copies);
    const loaded = value.constant || copies > 0 ? ONE : most === 1 ? registers : program.variable();
    const places = new Map<number, Variable>();
    for (let rest = demand & PLACES; rest !== 0; rest &= rest - 1) {
      const place = rest & -rest;
      places.set(place, place & required ? ONE : program.variable(place === CALLEE_SAVED ? most : 1));
    }
    return this.constrained({ value, loaded, registers, places, slots });
  }

  newSlots(demand: number): Variable {
    return demand & SLOT ? this.program.variable(demand & SEVERAL ? this.maxSlots : 1) : ZERO;
  }

  /** Lets the value be stored. An earlier store within a block never costs more, so this is called once for each. */
  store(from: Holding, demand: number, frequency: number): Holding {
    const slots = this.newSlots(demand);
    this.program.charge(this.program.rise(from.slots, slots), frequency * this.machine.costs.spill);
    return this.constrained({ ...from, slots });
  }

  /**
   * Lets the value be loaded, materialized, moved and copied. Doing so as late as possible never costs more, so this is
   * called only before a use or the end of a block.
   */
  fill(from: Holding, demand: number, frequency: number, copies = 0, required = 0): Holding {
    const { program, writeCost } = this;
    if (from.registers === ONE && (demand & (PLACES | SEVERAL)) === 0) return { ...from, places: NO_PLACES };
    const to = this.open(from.value, demand, from.slots, copies, required);
    const loads = program.rise(from.loaded, to.loaded);
    const isSingle = from.loaded === from.registers && to.loaded === to.registers;
    let writes = isSingle ? loads : program.rise(from.registers, to.registers);
    if (to.places.size > 0) {
      const arrivals = Array.from(to.places, ([place, count]) => program.rise(placeIn(from, place), count));
      const growth = writes;
      writes = program.variable(program.upper[to.registers]);
      program.atMost([growth], [writes]);
      program.atMost(arrivals, [writes]);
    }
    program.charge(writes, frequency * writeCost);
    program.charge(loads, frequency * (this.machine.costs.reload - writeCost));
    return to;
  }

  /** Lets the value leave registers. It must give up at least `lost` of them. */
  release(from: Holding, lost = 0): Holding {
    const { program } = this;
    if (from.registers === ZERO) return from;
    const below = (limit: Variable, less = 0): Variable => {
      if (program.upper[limit] === less) return ZERO;
      const variable = program.variable(program.upper[limit] - less);
      program.atMost([variable], [limit], -less);
      return variable;
    };
    const registers = below(from.registers, lost);
    const isSingle = from.loaded === from.registers;
    const loaded = from.value.constant ? ONE : isSingle ? registers : below(from.loaded);
    const places = new Map(Array.from(from.places, ([place, count]) => [place, below(count)]));
    return this.constrained({ ...from, loaded, registers, places });
  }

  /** Across a call, charges a move for each copy that stays in a register and is not in a callee-saved one yet. */
  preserve(from: Holding, frequency: number): Holding {
    const to = this.release({ ...from, places: NO_PLACES });
    this.program.charge(this.program.rise(placeIn(from, CALLEE_SAVED), to.registers), frequency * this.writeCost);
    return { ...to, places: new Map([[CALLEE_SAVED, to.registers]]) };
  }

  /** Charges operands that read a slot unless the value is in a register. */
  read({ value, loaded, registers, slots }: Holding, times: number): void {
    const { program } = this;
    if (times === 0) return;
    const fromSlot = program.rise(value.constant ? registers : loaded, ONE);
    program.charge(fromSlot, times * this.machine.costs.reload);
    if (value.constant) program.atMost([fromSlot], [slots]);
  }

  /** Shares what a predecessor leaves among the values that it becomes at a join, except `withheld` of its slots. */
  shareAtJoin(from: Holding, targets: readonly Holding[], withheld: Variable): void {
    const { program } = this;
    const share = (count: (holding: Holding) => Variable): void => program.atMost(targets.map(count), [count(from)]);
    share(({ registers }) => registers);
    program.atMost([withheld, ...targets.map(({ slots }) => slots)], [from.slots]);
    for (const place of new Set(targets.flatMap(({ places }) => [...places.keys()]))) share((it) => placeIn(it, place));
    for (const { value, loaded, registers } of targets) {
      const isImplied = loaded === registers && from.loaded === from.registers;
      if (!value.constant && !isImplied) program.atMost([loaded], [from.loaded]);
    }
  }

  private constrained(holding: Holding): Holding {
    const { program } = this;
    const { value, loaded, registers, places, slots } = holding;
    if (places.size > 0) program.atMost([...places.values()], [registers]);
    if (value.constant) return holding;
    program.atMost([loaded], [registers]);
    program.atMost([ONE], [loaded, slots]);
    return holding;
  }
}
