/**
 * The checker of allocations. It shares no analysis with any allocator, and works in three rounds, each of
 * which needs the one before to pass: the result's shape, each operand's constraints, and the flow of values.
 */

import { locationName, type Machine } from "../../machine/machine.ts";
import type { Allocation, AllocationInput, StackMap, ValueId } from "../contract.ts";
import { findRefutations, type Refutation } from "./dataflow.ts";
import { type CheckError, type Contents, describeInstruction, MAX_ERRORS } from "./errors.ts";
import { checkOperands } from "./operands.ts";
import { findMalformedResult, findMalformedStackMap } from "./shape.ts";
import { valueName } from "./value-names.ts";

export type { CheckError };

const ERRORS_SHOWN = 5;

export function describeErrors(functionName: string, errors: readonly Pick<CheckError, "message">[]): string {
  const lines = errors.slice(0, ERRORS_SHOWN).map(({ message }) => message);
  const hidden = errors.length - lines.length;
  if (hidden > 0) lines.push(`and ${errors.length < MAX_ERRORS ? "" : "at least "}${hidden} more`);
  return `wrong allocation of ${functionName}:\n  ${lines.join("\n  ")}`;
}

export class AllocationError extends Error {
  override readonly name = "AllocationError";
  readonly errors: readonly CheckError[];

  constructor(functionName: string, errors: readonly CheckError[]) {
    super(describeErrors(functionName, errors));
    this.errors = errors;
  }
}

/** Empty if the allocation is right. Without stack maps, safepoints are taken to leave references alone. */
export function checkAllocation(
  input: AllocationInput,
  machine: Machine,
  allocation: Allocation,
  stackMaps?: ReadonlyMap<number, StackMap>,
): CheckError[] {
  const localErrors = checkLocally(input, machine, allocation);
  if (localErrors.length > 0) return localErrors;
  const message = stackMaps && findMalformedStackMap(input, machine, allocation.slotCount, stackMaps);
  if (message !== undefined) return [{ kind: "malformed", message }];
  return findRefutations(input, allocation, stackMaps).map((refutation) => explain(input, machine, refutation));
}

/** Runs the checker, and throws an `AllocationError` if it finds a mistake. */
export function assertAllocation(
  input: AllocationInput,
  machine: Machine,
  allocation: Allocation,
  stackMaps?: ReadonlyMap<number, StackMap>,
): void {
  const errors = checkAllocation(input, machine, allocation, stackMaps);
  if (errors.length > 0) throw new AllocationError(input.name, errors);
}

/** The first two rounds alone. An allocation that passes them is safe to analyze, right or not. */
export function checkLocally(input: AllocationInput, machine: Machine, allocation: Allocation): CheckError[] {
  const message = findMalformedResult(input, allocation);
  return message === undefined ? checkOperands(input, machine, allocation) : [{ kind: "malformed", message }];
}

function explain(input: AllocationInput, machine: Machine, { reader, held }: Refutation): CheckError {
  const { at: instruction, location } = reader;
  const where = describeInstruction(input.instructions[instruction]);
  const contents = describeContents(input, held, "value" in reader ? reader.value : undefined);
  const finding = `${locationName(machine, location)}, which holds ${contents}`;
  if (!("value" in reader)) {
    const message = `${where}: its stack map lists a ${reader.role} reference in ${finding}`;
    return { kind: "not-a-reference", message, instruction, location, held };
  }
  const { role, value } = reader;
  const subject = { use: "it", "frame state": "its frame state", move: "a move before it" }[role];
  const wrongRead = role === "move" ? "wrong-move" : "wrong-value";
  const message = `${where}: ${subject} reads ${valueName(input, value)} from ${finding}`;
  return { kind: held.kind === "stale" ? "stale-reference" : wrongRead, message, instruction, value, location, held };
}

function describeContents(input: AllocationInput, held: Contents, wanted: ValueId | undefined): string {
  if (held.kind === "nothing") return "nothing on some path from the entry";
  const where = describeInstruction(input.instructions[held.at]);
  if (held.kind === "clobbered") return `nothing since ${where} clobbered it`;
  if (held.kind === "stale") return `a stale reference, since the stack map of ${where} leaves it out`;
  const when = held.value === wanted ? "from before it was defined again" : `as written at ${where}`;
  return `${valueName(input, held.value)} (${input.values[held.value].type}) ${when}`;
}
