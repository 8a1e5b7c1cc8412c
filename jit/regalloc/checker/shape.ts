/** Checks that a result has the contract's shape, trusting nothing: users write allocators in plain JavaScript too. */

import {
  classOfRegister,
  isRegister,
  isSlot,
  type Location,
  registerIndex,
  slotIndex,
} from "../../machine/location.ts";
import { locationName, type Machine } from "../../machine/machine.ts";
import type { Allocation, AllocationInput, StackMap } from "../contract.ts";
import { describeInstruction } from "./errors.ts";
import { valueName } from "./value-names.ts";

/** Far above any real frame, and low enough that tables by slot can be made. */
const MAX_SLOTS = 1 << 24;

function isIndex(value: number, count: number): boolean {
  return Number.isInteger(value) && value >= 0 && value < count;
}

function show(value: unknown): string {
  return typeof value === "string" ? JSON.stringify(value) : String(value);
}

export function locationExists(machine: Machine, slotCount: number, location: Location): boolean {
  if (isSlot(location)) return slotIndex(location) < slotCount;
  if (!isRegister(location)) return false;
  return registerIndex(location) < (machine.classes[classOfRegister(location)]?.registers.length ?? 0);
}

/** The first flaw, since later checks depend on earlier ones. */
export function findMalformedResult(input: AllocationInput, allocation: Allocation): string | undefined {
  if (allocation instanceof Promise) return "the allocator returned a promise; `allocate` must not be async";
  if (typeof allocation !== "object" || allocation === null) {
    return `the allocator returned ${show(allocation)}, not an object with locations, moves and slotCount`;
  }
  const { locations, moves, slotCount } = allocation;
  if (!isIndex(slotCount, MAX_SLOTS)) {
    return `slotCount is ${show(slotCount)}, not a whole number from 0 to ${MAX_SLOTS - 1}`;
  }
  if (typeof locations?.length !== "number") return "locations is not an array";
  if (locations.length !== input.operandCount) {
    return `locations has ${locations.length} entries for ${input.operandCount} operands`;
  }
  for (const instruction of input.instructions) {
    for (const operands of [instruction.uses, instruction.defs]) {
      for (const { id, value } of operands) {
        if (Number.isInteger(locations[id])) continue;
        return `${describeInstruction(instruction)}: locations[${id}], for ${valueName(input, value)}, is ${show(locations[id])}`;
      }
    }
  }
  return Array.isArray(moves) ? findMalformedMove(input, allocation) : "moves is not an array";
}

function findMalformedMove(input: AllocationInput, { moves }: Allocation): string | undefined {
  for (let i = 0; i < moves.length; i++) {
    if (typeof moves[i] !== "object" || moves[i] === null) return `moves[${i}] is ${show(moves[i])}, not a move`;
    const { before, value, from, to } = moves[i];
    if (!isIndex(before, input.instructions.length)) {
      return `moves[${i}].before is ${show(before)}, not the id of an instruction`;
    }
    if (before === 0) return `moves[${i}] is before instruction 0, where it could overwrite a parameter on its way in`;
    if (!isIndex(value, input.values.length)) return `moves[${i}].value is ${show(value)}, not the id of a value`;
    if (!Number.isInteger(from)) return `moves[${i}].from is ${show(from)}, not a location`;
    if (!Number.isInteger(to)) return `moves[${i}].to is ${show(to)}, not a location`;
    if (i > 0 && before < moves[i - 1].before) {
      return `moves are not sorted: moves[${i}] is before instruction ${before}, after one before ${moves[i - 1].before}`;
    }
  }
  return undefined;
}

export function findMalformedStackMap(
  input: AllocationInput,
  machine: Machine,
  slotCount: number,
  stackMaps: ReadonlyMap<number, StackMap>,
): string | undefined {
  for (const [id, { tagged, pointers }] of stackMaps) {
    const instruction = input.instructions[id];
    if (!instruction?.safepoint) return `instruction ${id} has a stack map, but is not a safepoint`;
    const listed = new Set<Location>();
    for (const location of [...tagged, ...pointers]) {
      if (listed.has(location) || !locationExists(machine, slotCount, location)) {
        const flaw = listed.has(location) ? " twice" : ", which does not exist";
        return `${describeInstruction(instruction)}: its stack map lists ${locationName(machine, location)}${flaw}`;
      }
      listed.add(location);
    }
  }
  return undefined;
}
