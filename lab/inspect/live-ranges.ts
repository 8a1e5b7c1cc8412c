/**
 * Where every value is at every point, worked out from an allocation alone, so that it serves any allocator.
 *
 * This is backward liveness with locations as the variables: a read makes its location hold that value, back to the
 * write that ends the segment. At a join, a phi's location holds the phi's input in each predecessor.
 */

import { kindOfMove } from "../../jit/backend/listing.ts";
import { LocatedCode } from "../../jit/backend/passes/after/located-code.ts";
import { LocationLiveness } from "../../jit/backend/passes/after/location-liveness.ts";
import { CONSTANT, isSlot, type Location } from "../../jit/machine/location.ts";
import { locationName } from "../../jit/machine/machine.ts";
import { computeLiveness } from "../../jit/regalloc/analysis/liveness.ts";
import { valueName } from "../../jit/regalloc/checker/value-names.ts";
import type { Operand, ValueId } from "../../jit/regalloc/contract.ts";
import { Budget } from "../../jit/support/budget.ts";
import { traceContents, UNKNOWN } from "./contents.ts";
import type { LiveRanges, Pressure, Transfer } from "./inspection.ts";
import { AT, type PlacedMove, type Placement, placeMoves, type RawSegment } from "./positions.ts";
import { UNKNOWN_NAME } from "./state.ts";

function traceReads({ fn, allocation }: Placement, movesBefore: readonly PlacedMove[][]): RawSegment[] {
  const liveness = new LocationLiveness(new LocatedCode(fn, allocation), new Budget(), true);
  const segments: RawSegment[] = [];
  for (const block of fn.blocks) {
    const start = block.instructions[0].id;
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
        if (operand.throughout === throughout) access(allocation.locations[operand.id], operand.value, at);
    };

    liveness.startAtEnd(block);
    for (const at of liveness.live.members) read(at, liveness.expected[at], start + block.instructions.length);
    for (const { id, uses, defs } of block.instructions.toReversed()) {
      each(uses, true, read, id + AT.late);
      each(defs, false, write, id + AT.operate);
      each(uses, false, read, id + AT.operate);
      each(defs, true, write, id + AT.early);
      for (const { from, to, value, at } of movesBefore[id].toReversed()) {
        write(to, value, at);
        read(from, value, at);
      }
    }
  }
  return segments;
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
  const segments = joinAdjacent(isRight ? traceReads(allocated, movesBefore) : traceContents(allocated, movesBefore));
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
