/** What an inspection shows of an allocated function and of its guards. */

import type { AllocatedFunction } from "../../jit/backend/allocated.ts";
import { listingLines } from "../../jit/backend/listing.ts";
import type { Node } from "../../jit/ir/graph.ts";
import { formatConstant } from "../../jit/ir/literals.ts";
import { locationName } from "../../jit/machine/machine.ts";
import { qualityOf } from "../compare/figures.ts";
import type { AllocationView, BlockView, Guard } from "./inspection.ts";
import { computeLiveRanges, valueName } from "./live-ranges.ts";
import type { Subject } from "./subject.ts";

function nodeName(node: Node | undefined): string {
  if (node === undefined) return "_";
  return node.isConstant ? formatConstant(node) : `v${node.id}`;
}

export function guardsOf({ graph, departures, describeExit }: Subject): Guard[] {
  const exits = graph.blocks.flatMap(({ nodes }) => nodes.filter(({ op }) => op.rest === "state"));
  return exits.map(({ id, op, inputs, imm, block }) => {
    const names = inputs.map(nodeName);
    const slots = names.splice(op.inputs.length);
    return {
      node: id,
      text: [op.name, ...names, `exit=${imm}`].join(" "),
      taken: departures && (op.effect === "ends" ? block?.frequency : (departures.get(id) ?? 0)),
      ...(describeExit?.(imm, slots) ?? { reason: "", frames: [{ title: "state", slots }] }),
    };
  });
}

function blocksOf({ fn }: AllocatedFunction): BlockView[] {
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

export function viewAllocation(allocator: string, allocated: AllocatedFunction, subject: Subject): AllocationView {
  return {
    allocator,
    quality: qualityOf(allocated, subject),
    notes: allocated.allocation.notes ?? [],
    blocks: blocksOf(allocated),
    ranges: computeLiveRanges(allocated),
    assembly: listingLines(allocated).map(({ kind, text, comment, instruction }) => ({
      kind,
      text,
      comment,
      instruction,
    })),
    stateLocations: stateLocationsOf(allocated),
  };
}
