/** What an inspection shows of an allocated function and of its guards. */

import type { AllocatedFunction } from "../../jit/backend/allocated.ts";
import { type ListingLine, listingLines } from "../../jit/backend/listing.ts";
import { valueName as nodeName } from "../../jit/ir/print.ts";
import { locationName } from "../../jit/machine/machine.ts";
import { buildInterference } from "../../jit/regalloc/analysis/interference.ts";
import { computeLiveness } from "../../jit/regalloc/analysis/liveness.ts";
import type { CheckError } from "../../jit/regalloc/checker/checker.ts";
import { type NamedInput, valueName } from "../../jit/regalloc/checker/value-names.ts";
import { Budget } from "../../jit/support/budget.ts";
import { qualityOf } from "../compare/figures.ts";
import type { WorkloadFunction } from "../workload.ts";
import type { CheckedFunction } from "./checked-allocation.ts";
import type { InspectedFunction } from "./inspected-function.ts";
import {
  type AllocationView,
  type BlockView,
  type CodeLine,
  type ErrorView,
  type Guard,
  type Interference,
  MAX_GRAPH_VALUES,
} from "./inspection.ts";
import { computeLiveRanges } from "./live-ranges.ts";
import { type Placement, positionsOfMoves } from "./positions.ts";

const NO_RANGES = { locations: [], segments: [], transfers: [], pressure: [] };

export function guardsOf({ graph, departures, describeExit }: InspectedFunction): Guard[] {
  const exits = graph.blocks.flatMap(({ nodes }) => nodes.filter(({ op }) => op.rest === "state"));
  return exits.map(({ id, op, inputs, imm, block }) => {
    const names = inputs.map((input) => (input === undefined ? "_" : nodeName(input)));
    const slots = names.splice(op.inputs.length);
    return {
      node: id,
      text: [op.name, ...names, `exit=${imm}`].join(" "),
      taken: departures && (op.effect === "ends" ? block?.frequency : (departures.get(id) ?? 0)),
      ...(describeExit?.(imm, slots) ?? { reason: "", frames: [{ title: "state", slots }] }),
    };
  });
}

export function interferenceOf(fn: NamedInput): Interference | undefined {
  const values = fn.values.filter(({ constant }) => !constant).map(({ id }) => id);
  if (values.length > MAX_GRAPH_VALUES) return undefined;
  const graph = buildInterference(computeLiveness(fn, new Budget()), new Budget());
  const pair = (a: number, b: number): [number, number][] =>
    values.includes(a) && values.includes(b) ? [[values.indexOf(a), values.indexOf(b)]] : [];
  return {
    values: values.map((value) => valueName(fn, value)),
    edges: values.flatMap((a) => [...graph.neighbors(a)].flatMap((b) => (a < b ? pair(a, b) : []))),
    affinities: graph.affinities.flatMap(({ source, target }) => pair(source, target)),
  };
}

function blocksOf(fn: NamedInput): BlockView[] {
  return fn.blocks.map(({ id, frequency, loopDepth, successors, phis, instructions }) => {
    const operands = [...phis, ...instructions.flatMap(({ uses, defs }) => [...uses, ...defs])];
    const start = instructions[0].id;
    return {
      id,
      frequency,
      loopDepth,
      successors: successors.map((successor) => successor.id),
      start,
      end: start + instructions.length,
      values: [...new Set(operands.map(({ value }) => valueName(fn, value)))],
    };
  });
}

function stateLocationsOf({ fn, machine, allocation }: AllocatedFunction): AllocationView["stateLocations"] {
  const entries = fn.instructions.flatMap(({ node, uses }) => {
    if (node?.op.rest !== "state") return [];
    const places = uses
      .filter(({ frameState }) => frameState)
      .map(({ id, value }) => `${valueName(fn, value)}: ${locationName(machine, allocation.locations[id])}`);
    return [[node.id, places] as const];
  });
  return Object.fromEntries(entries);
}

function viewError(error: CheckError, { fn, machine }: Placement, lines: readonly ListingLine[]): ErrorView {
  const { message } = error;
  if (error.kind === "malformed") return { message };
  const value = "value" in error ? error.value : undefined;
  const isAbout = ({ kind, instruction, values }: ListingLine): boolean => {
    if (kind === "label" || instruction < error.instruction) return false;
    // An instruction that vanishes has no line, so the next one stands for it.
    if (kind === "instruction" || instruction > error.instruction) return true;
    return error.kind === "wrong-move" && values[0] === value;
  };
  return {
    message,
    line: lines.findIndex(isAbout),
    location: locationName(machine, error.location),
    value: value === undefined ? undefined : valueName(fn, value),
  };
}

export function isMalformed(errors: readonly CheckError[]): boolean {
  return errors[0]?.kind === "malformed";
}

/** `list` gives the code, with a line for each move. It is not called for a malformed result. */
export function viewPlacement(
  allocator: string,
  placement: Placement,
  errors: readonly CheckError[],
  list: () => ListingLine[],
): AllocationView {
  const { fn, allocation } = placement;
  const lines = isMalformed(errors) ? [] : list();
  const view = { allocator, blocks: blocksOf(fn), errors: errors.map((error) => viewError(error, placement, lines)) };
  if (isMalformed(errors)) return { ...view, notes: [], ranges: NO_RANGES, assembly: [], stateLocations: {} };
  const positions = positionsOfMoves(allocation).values();
  const assembly = lines.map(({ kind, text, comment, instruction }): CodeLine => {
    const isMove = kind !== "label" && kind !== "instruction";
    return { kind, text, comment, instruction, at: isMove ? positions.next().value : undefined };
  });
  const ranges = computeLiveRanges(placement, errors.length === 0);
  return { ...view, notes: allocation.notes ?? [], ranges, assembly, stateLocations: {} };
}

export function viewAllocation(allocator: string, checked: CheckedFunction, counted: WorkloadFunction): AllocationView {
  const { errors } = checked;
  return {
    ...viewPlacement(allocator, checked, errors, () => listingLines(checked)),
    quality: errors.length === 0 ? qualityOf(checked, counted) : undefined,
    stateLocations: isMalformed(errors) ? {} : stateLocationsOf(checked),
  };
}
