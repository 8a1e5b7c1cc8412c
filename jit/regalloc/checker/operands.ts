/** The checks that need one instruction or one move at a time: classes, constraints and overlaps. */

import { CONSTANT, classOfRegister, isRegister, isSlot, type Location } from "../../machine/location.ts";
import { locationName, type Machine } from "../../machine/machine.ts";
import type { Allocation, AllocationInput, Instruction, Move, Operand, ValueId } from "../contract.ts";
import { type CheckError, describeInstruction, MAX_ERRORS } from "./errors.ts";
import { locationExists } from "./shape.ts";
import { valueName } from "./value-names.ts";

type Flaw = readonly [kind: "no-such-location" | "wrong-class" | "constraint", reason: string];

export function checkOperands(input: AllocationInput, machine: Machine, allocation: Allocation): CheckError[] {
  const { locations, moves, slotCount } = allocation;
  const errors: CheckError[] = [];
  const nameOf = (value: ValueId): string => valueName(input, value);

  function placeFlaw(value: ValueId, location: Location): Flaw | undefined {
    if (!locationExists(machine, slotCount, location)) {
      if (location === CONSTANT) return ["constraint", "which is only for making a constant or for a frame state"];
      const reason = isSlot(location) ? `but slotCount is ${slotCount}` : `which is no location of ${machine.name}`;
      return ["no-such-location", reason];
    }
    const { registerClass } = input.values[value];
    if (isRegister(location) && classOfRegister(location) !== registerClass) {
      return ["wrong-class", `but the value's class is ${machine.classes[registerClass].name}`];
    }
    return undefined;
  }

  function constraintFlaw(instruction: Instruction, operand: Operand, location: Location): Flaw | undefined {
    if (operand.constraint === "any") return undefined;
    if (operand.constraint === "fixed" && location !== operand.register) {
      return ["constraint", `but must be in ${locationName(machine, operand.register)}`];
    }
    if (!isRegister(location)) return ["constraint", "but must be in a register"];
    if (operand.constraint !== "tied") return undefined;
    const { id, value } = instruction.uses[operand.tiedTo];
    if (location === locations[id]) return undefined;
    return ["constraint", `but is tied to the use of ${nameOf(value)} in ${locationName(machine, locations[id])}`];
  }

  function report(instruction: Instruction, subject: string, value: ValueId, location: Location, flaw: Flaw): void {
    const message = `${describeInstruction(instruction)}: ${subject} ${locationName(machine, location)}, ${flaw[1]}`;
    errors.push({ kind: flaw[0], message, instruction: instruction.id, value, location });
  }

  function checkOperand(instruction: Instruction, operand: Operand, role: "use" | "definition"): void {
    const { value } = operand;
    const location = locations[operand.id];
    if (location === CONSTANT && input.values[value].constant && (role === "definition" || operand.frameState)) return;
    const flaw = placeFlaw(value, location) ?? constraintFlaw(instruction, operand, location);
    if (flaw !== undefined) report(instruction, `the ${role} of ${nameOf(value)} is in`, value, location, flaw);
  }

  function reportSharing(kind: "two-definitions" | "overlap", instruction: Instruction, def: Operand, other: Operand) {
    const location = locations[def.id];
    const rival = `${nameOf(other.value)} is ${kind === "overlap" ? "still to be read" : "defined too"}`;
    const subject = `${nameOf(def.value)} is defined in ${locationName(machine, location)}`;
    const message = `${describeInstruction(instruction)}: ${subject}, where ${rival}`;
    errors.push({ kind, message, instruction: instruction.id, value: def.value, other: other.value, location });
  }

  function checkSharing(instruction: Instruction): void {
    const { defs, uses } = instruction;
    const definedAt = defs.length > 1 ? new Map<Location, Operand>() : undefined;
    for (const def of defs) {
      const location = locations[def.id];
      if (location < 0) continue;
      const earlier = definedAt?.get(location);
      if (earlier !== undefined) reportSharing("two-definitions", instruction, def, earlier);
      definedAt?.set(location, def);
      for (const use of uses) {
        const overlaps = (def.throughout || use.throughout) && locations[use.id] === location;
        if (overlaps) reportSharing("overlap", instruction, def, use);
      }
    }
  }

  function checkMove(instruction: Instruction, { value, from, to }: Move): void {
    const fromFlaw = from === CONSTANT && input.values[value].constant ? undefined : placeFlaw(value, from);
    const toFlaw = placeFlaw(value, to);
    if (fromFlaw) report(instruction, `a move before it takes ${nameOf(value)} from`, value, from, fromFlaw);
    if (toFlaw) report(instruction, `a move before it puts ${nameOf(value)} in`, value, to, toFlaw);
  }

  let nextMove = 0;
  for (const instruction of input.instructions) {
    while (moves[nextMove]?.before === instruction.id) checkMove(instruction, moves[nextMove++]);
    for (const use of instruction.uses) checkOperand(instruction, use, "use");
    for (const def of instruction.defs) checkOperand(instruction, def, "definition");
    checkSharing(instruction);
    if (errors.length >= MAX_ERRORS) break;
  }
  return errors.slice(0, MAX_ERRORS);
}
