/** An allocator's input and its result as text, for those who write one. Values are named as in the checker's messages. */

import { type Location, NOWHERE } from "../../machine/location.ts";
import { locationName, type Machine } from "../../machine/machine.ts";
import { valueName } from "../checker/value-names.ts";
import type { Allocation, AllocationInput, BasicBlock, Instruction, Move, Operand } from "../contract.ts";

/** What follows an operand's value and a colon; nothing for a plain register. */
type Describe = (operand: Operand, instruction: Instruction) => string;

function blockLines(input: AllocationInput, { id, frequency, loopDepth, predecessors, phis }: BasicBlock): string[] {
  const depth = loopDepth > 0 ? `, loop depth ${loopDepth}` : "";
  const phiLines = phis.map(({ value, inputs }) => {
    const choices = inputs.map((given, index) => `b${predecessors[index].id}: ${valueName(input, given)}`);
    return `       ${valueName(input, value)} = phi ${choices.join(", ")}`;
  });
  return [`b${id}: frequency ${Number(frequency.toPrecision(4))}${depth}`, ...phiLines];
}

function instructionLine(
  input: AllocationInput,
  machine: Machine,
  instruction: Instruction,
  describe: Describe,
): string {
  const { id, name, uses, defs, clobbers, safepoint } = instruction;
  const list = (operands: readonly Operand[]): string =>
    operands.map((it) => [valueName(input, it.value), describe(it, instruction)].filter(Boolean).join(":")).join(", ");
  const state = uses.filter(({ frameState }) => frameState);
  const destroyed = machine.classes.flatMap(({ registers }, registerClass) =>
    registers.filter((_, index) => ((clobbers[registerClass] ?? 0) >> index) & 1),
  );
  const parts = [
    defs.length > 0 && `${list(defs)} =`,
    name,
    list(uses.filter(({ frameState }) => !frameState)),
    state.length > 0 && `state(${list(state)})`,
    destroyed.length > 0 && `clobbers(${destroyed.join(" ")})`,
    safepoint && "safepoint",
  ];
  return `${String(id).padStart(5)}  ${parts.filter(Boolean).join(" ")}`;
}

function format(input: AllocationInput, machine: Machine, describe: Describe, moves: readonly Move[]): string {
  const place = (location: Location): string => locationName(machine, location);
  const moveLines = input.instructions.map((): string[] => []);
  for (const { before, value, from, to } of moves) {
    moveLines[before]?.push(`       move ${valueName(input, value)}: ${place(from)} -> ${place(to)}`);
  }
  const lines = input.blocks.flatMap((block) => {
    const code = block.instructions.flatMap((it) => [
      ...moveLines[it.id],
      instructionLine(input, machine, it, describe),
    ]);
    if (block.successors.length > 0)
      code[code.length - 1] += ` -> ${block.successors.map(({ id }) => `b${id}`).join(", ")}`;
    return [...blockLines(input, block), ...code];
  });
  return `${[`function ${input.name}`, ...lines].join("\n")}\n`;
}

/** Each operand is shown with its constraint, unless that is a plain register. */
export function printInput(input: AllocationInput, machine: Machine): string {
  const describe: Describe = (operand, { uses }) => {
    const { constraint, register, tiedTo, throughout, frameState, onStack } = operand;
    const words = { register: "", any: onStack ? "stack" : "any", fixed: locationName(machine, register), tied: "" };
    const where = constraint === "tied" ? `tied(${valueName(input, uses[tiedTo].value)})` : words[constraint];
    const when = uses.includes(operand) ? "late" : "early";
    return [frameState ? "" : where, throughout ? when : ""].filter(Boolean).join(":");
  };
  return format(input, machine, describe, []);
}

/** Each operand is shown with its location. The allocation need not be right. */
export function printAllocation(input: AllocationInput, machine: Machine, { locations, moves }: Allocation): string {
  return format(input, machine, ({ id }) => locationName(machine, locations[id] ?? NOWHERE), moves);
}
