/**
 * Where every value is at every point, worked out from an allocation alone, so that it serves any allocator.
 *
 * This is backward liveness with locations as the variables: a read makes its location hold that value, back to the
 * write that ends the segment. At a join, a phi's location holds the phi's input in each predecessor.
 */

import { kindOfMove } from "../../jit/backend/listing.ts";
import { CONSTANT, isSlot, type Location } from "../../jit/machine/location.ts";
import { locationName } from "../../jit/machine/machine.ts";
import { computeLiveness } from "../../jit/regalloc/analysis/liveness.ts";
import { valueName } from "../../jit/regalloc/checker/value-names.ts";
import type { BasicBlock, Operand, ValueId } from "../../jit/regalloc/contract.ts";
import { Budget } from "../../jit/support/budget.ts";
import { traceContents, UNKNOWN } from "./contents.ts";
import type { LiveRanges, Pressure, Transfer } from "./inspection.ts";
import { AT, type PlacedMove, type Placement, placeMoves, type RawSegment } from "./positions.ts";
import { UNKNOWN_NAME } from "./state.ts";

class Tracer {
  /** By block id. */
  private readonly segments: RawSegment[][];
  private readonly heldOnEntry: Map<Location, ValueId>[];

  constructor(
    private readonly allocated: Placement,
    private readonly movesBefore: readonly PlacedMove[][],
  ) {
    const { fn } = allocated;
    this.segments = fn.blocks.map(() => []);
    this.heldOnEntry = fn.blocks.map(() => new Map());
  }

  trace(): RawSegment[] {
    // A set visits what is added to it again.
    const pending = new Set(this.allocated.fn.blocks.toReversed());
    for (const block of pending) {
      pending.delete(block);
      const before = this.heldOnEntry[block.id].size;
      this.walk(block);
      if (this.heldOnEntry[block.id].size > before) for (const from of block.predecessors) pending.add(from);
    }
    return this.segments.flat();
  }

  private walk(block: BasicBlock): void {
    const { locations } = this.allocated.allocation;
    const start = block.instructions[0].id;
    const segments: RawSegment[] = [];
    const open = new Map<Location, RawSegment>();
    const read = (location: Location, value: ValueId, end: number): void => {
      if (location === CONSTANT || open.has(location)) return;
      const segment = { value, location, start, end };
      open.set(location, segment);
      segments.push(segment);
    };
    const write = (location: Location, value: ValueId, at: number): void => {
      read(location, value, at + AT.late - AT.operate);
      const segment = open.get(location);
      if (segment !== undefined) segment.start = at;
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
      for (const { from, to, value, at } of this.movesBefore[id].toReversed()) {
        write(to, value, at);
        read(from, value, at);
      }
    }
    this.segments[block.id] = segments;
    for (const [location, { value }] of open) this.heldOnEntry[block.id].set(location, value);
  }
}

function joinAdjacent(segments: RawSegment[]): RawSegment[] {
  const joined: RawSegment[] = [];
  for (const segment of segments.sort((a, b) => a.location - b.location || a.start - b.start)) {
    const last = joined.at(-1);
    if (last?.location === segment.location && last.value === segment.value && last.end === segment.start)
      last.end = segment.end;
    else joined.push(segment);
  }
  return joined;
}

function measurePressure({ fn, machine }: Placement): Pressure[] {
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

/** `isRight` is the checker's verdict. */
export function computeLiveRanges(allocated: Placement, isRight = true): LiveRanges {
  const { fn, machine } = allocated;
  const movesBefore = placeMoves(allocated);
  const segments = joinAdjacent(
    isRight ? new Tracer(allocated, movesBefore).trace() : traceContents(allocated, movesBefore),
  );
  const used = [...new Set(segments.map(({ location }) => location))];
  const rows: Record<Location, number> = Object.fromEntries(used.map((location, index) => [location, index]));
  const nameOf = (value: ValueId): string => (value === UNKNOWN ? UNKNOWN_NAME : valueName(fn, value));
  const transfers = movesBefore.flat().map(
    (move): Transfer => ({
      kind: kindOfMove(move),
      value: nameOf(move.value),
      at: move.at,
      from: rows[move.from],
      to: rows[move.to],
    }),
  );
  return {
    locations: used.map((location) => ({ name: locationName(machine, location), isSlot: isSlot(location) })),
    segments: segments.map((it) => ({ ...it, value: nameOf(it.value), location: rows[it.location] })),
    transfers,
    pressure: measurePressure(allocated),
  };
}
