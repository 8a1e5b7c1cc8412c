/**
 * Where every value is at every point, worked out from an allocation alone, so that it serves any allocator.
 *
 * This is backward liveness with locations as the variables: a read makes its location hold that value, back to the
 * write that ends the segment. At a join, a phi's location holds the phi's input in each predecessor.
 */

import type { AllocatedFunction, MachineFunction } from "../../jit/backend/allocated.ts";
import { formatConstant } from "../../jit/ir/literals.ts";
import { CONSTANT, isSlot, type Location } from "../../jit/machine/location.ts";
import { locationName } from "../../jit/machine/machine.ts";
import { computeLiveness } from "../../jit/regalloc/analysis/liveness.ts";
import type { BasicBlock, Move, Operand, ValueId } from "../../jit/regalloc/contract.ts";
import { Budget } from "../../jit/support/budget.ts";
import type { LiveRanges, Pressure, Transfer } from "./inspection.ts";

/** Within an instruction's unit of the axis. Its moves share the part before `early`. */
const AT = { early: 0.5, operate: 0.65, late: 0.85 };

interface Stay {
  readonly value: ValueId;
  readonly location: Location;
  start: number;
  end: number;
}

export function valueName({ nodeOf }: MachineFunction, value: ValueId): string {
  const node = nodeOf[value];
  return node.isConstant ? formatConstant(node) : `v${node.id}`;
}

class Tracer {
  /** By instruction id. */
  readonly movesBefore: Move[][];
  /** By block id. */
  private readonly stays: Stay[][];
  private readonly heldOnEntry: Map<Location, ValueId>[];

  constructor(private readonly allocated: AllocatedFunction) {
    const { fn, allocation } = allocated;
    this.movesBefore = fn.instructions.map(() => []);
    for (const move of allocation.moves) if (move.from !== move.to) this.movesBefore[move.before].push(move);
    this.stays = fn.blocks.map(() => []);
    this.heldOnEntry = fn.blocks.map(() => new Map());
  }

  trace(): Stay[] {
    // A set visits what is added to it again.
    const pending = new Set(this.allocated.fn.blocks.toReversed());
    for (const block of pending) {
      pending.delete(block);
      const before = this.heldOnEntry[block.id].size;
      this.walk(block);
      if (this.heldOnEntry[block.id].size > before) for (const from of block.predecessors) pending.add(from);
    }
    return joinAdjacent(this.stays.flat());
  }

  positionOfMove(instruction: number, index: number): number {
    return instruction + (AT.early * (index + 1)) / (this.movesBefore[instruction].length + 1);
  }

  private walk(block: BasicBlock): void {
    const { locations } = this.allocated.allocation;
    const start = block.instructions[0].id;
    const stays: Stay[] = [];
    const open = new Map<Location, Stay>();
    const read = (location: Location, value: ValueId, end: number): void => {
      if (location === CONSTANT || open.has(location)) return;
      const stay = { value, location, start, end };
      open.set(location, stay);
      stays.push(stay);
    };
    const write = (location: Location, value: ValueId, at: number): void => {
      read(location, value, at + AT.late - AT.operate);
      const stay = open.get(location);
      if (stay !== undefined) stay.start = at;
      open.delete(location);
    };
    const each = (operands: readonly Operand[], throughout: boolean, access: typeof read, at: number): void => {
      for (const operand of operands)
        if (operand.throughout === throughout) access(locations[operand.id], operand.value, at);
    };

    for (const successor of block.successors) {
      const edge = successor.phis.length > 0 ? successor.predecessors.indexOf(block) : -1;
      const inputOf = new Map(successor.phis.map(({ value, inputs }) => [value, inputs[edge]]));
      for (const [location, value] of this.heldOnEntry[successor.id]) {
        read(location, inputOf.get(value) ?? value, start + block.instructions.length);
      }
    }
    for (const { id, uses, defs } of block.instructions.toReversed()) {
      each(uses, true, read, id + AT.late);
      each(defs, false, write, id + AT.operate);
      each(uses, false, read, id + AT.operate);
      each(defs, true, write, id + AT.early);
      for (let index = this.movesBefore[id].length - 1; index >= 0; index--) {
        const { from, to, value } = this.movesBefore[id][index];
        write(to, value, this.positionOfMove(id, index));
        read(from, value, this.positionOfMove(id, index));
      }
    }
    this.stays[block.id] = stays;
    for (const [location, { value }] of open) this.heldOnEntry[block.id].set(location, value);
  }
}

function joinAdjacent(stays: Stay[]): Stay[] {
  const joined: Stay[] = [];
  for (const stay of stays.sort((a, b) => a.location - b.location || a.start - b.start)) {
    const last = joined.at(-1);
    if (last?.location === stay.location && last.value === stay.value && last.end === stay.start) last.end = stay.end;
    else joined.push(stay);
  }
  return joined;
}

function measurePressure({ fn, machine }: AllocatedFunction): Pressure[] {
  const liveness = computeLiveness(fn, new Budget());
  return machine.classes.flatMap(({ name, registers }, registerClass) => {
    const counts = (value: ValueId): boolean =>
      fn.values[value].registerClass === registerClass && !fn.values[value].constant;
    const live = fn.instructions.map(() => 0);
    for (const block of fn.blocks) {
      const values = new Set(liveness.liveOut(block).filter(counts));
      for (const { id, uses, defs } of block.instructions.toReversed()) {
        const after = values.size;
        for (const { value } of defs) values.delete(value);
        for (const { value } of uses) if (counts(value)) values.add(value);
        live[id] = Math.max(after, values.size);
      }
    }
    return live.some((count) => count > 0) ? { registerClass: name, registers: registers.length, live } : [];
  });
}

export function computeLiveRanges(allocated: AllocatedFunction): LiveRanges {
  const { fn, machine } = allocated;
  const tracer = new Tracer(allocated);
  const stays = tracer.trace();
  const used = [...new Set(stays.map(({ location }) => location))];
  const rows: Record<Location, number> = Object.fromEntries(used.map((location, index) => [location, index]));
  const transfers = tracer.movesBefore.flatMap((moves) =>
    moves.map(({ before, value, from, to }, index): Transfer => {
      const intoRegister = isSlot(from) ? "reload" : "move";
      const kind = isSlot(to) ? "spill" : intoRegister;
      return {
        kind,
        value: valueName(fn, value),
        at: tracer.positionOfMove(before, index),
        from: rows[from],
        to: rows[to],
      };
    }),
  );
  return {
    locations: used.map((location) => ({ name: locationName(machine, location), isSlot: isSlot(location) })),
    segments: stays.map((stay) => ({ ...stay, value: valueName(fn, stay.value), location: rows[stay.location] })),
    transfers,
    pressure: measurePressure(allocated),
  };
}
