/** Inspects an `.ssa.json` case of the fuzzer. It is an allocator's input with no IR behind it. */

import { runAllocator } from "../../jit/backend/backend.ts";
import { kindOfMove, type ListingLine } from "../../jit/backend/listing.ts";
import { CONSTANT, isSlot, type Location } from "../../jit/machine/location.ts";
import { locationName } from "../../jit/machine/machine.ts";
import type { BasicBlock, Instruction, Move, Operand } from "../../jit/regalloc/contract.ts";
import { printInput } from "../../jit/regalloc/testing/print.ts";
import type { InputFile } from "../../runtime/node/files.ts";
import { compileError } from "../../vm/errors.ts";
import { qualityOfPlacement } from "../compare/figures.ts";
import { inputOf, parseRecipe, type Recipe } from "../fuzz/generate/ssa.ts";
import { check } from "./checked-allocation.ts";
import { describeMachine, type InspectionSettings } from "./inspect-function.ts";
import type { Inspection } from "./inspection.ts";
import type { Placement } from "./positions.ts";
import { interferenceOf, viewPlacement } from "./views.ts";

function listPlacement({ fn, machine, allocation }: Placement): ListingLine[] {
  const place = (location: Location, value: number): string => {
    if (location === CONSTANT) return `v${value}`;
    return isSlot(location) ? `[${locationName(machine, location)}]` : locationName(machine, location);
  };
  const places = (operands: readonly Operand[]): string =>
    operands.map(({ id, value }) => place(allocation.locations[id], value)).join(", ");
  const names = (items: readonly { value: number }[]): string => items.map(({ value }) => `v${value}`).join(", ");

  const label = ({ id, phis, instructions }: BasicBlock): ListingLine => {
    const comment = phis.length > 0 ? `phis ${names(phis)}` : "";
    return { kind: "label", text: `b${id}:`, comment, instruction: instructions[0].id, values: [] };
  };
  const move = ({ before, value, from, to }: Move): ListingLine => {
    const kind = kindOfMove({ from, to });
    const text = `${place(to, value)} = ${kind} ${place(from, value)}`;
    return { kind, text, comment: `v${value}`, instruction: before, values: [value] };
  };
  const instruction = ({ id, name, defs, uses }: Instruction, targets: readonly BasicBlock[]): ListingLine => {
    const edges = targets.length > 0 && `-> ${targets.map((block) => `b${block.id}`).join(", ")}`;
    const text = [defs.length > 0 && `${places(defs)} =`, name, places(uses), edges].filter(Boolean).join(" ");
    const comment = [names(defs), names(uses)].filter(Boolean).join(" from ");
    return { kind: "instruction", text, comment, instruction: id, values: [] };
  };

  const moveLines = fn.instructions.map((): ListingLine[] => []);
  for (const each of allocation.moves) moveLines[each.before].push(move(each));
  return fn.blocks.flatMap((block) => [
    label(block),
    ...block.instructions.flatMap((each) => [
      ...moveLines[each.id],
      instruction(each, each === block.instructions.at(-1) ? block.successors : []),
    ]),
  ]);
}

function readRecipe({ name, bytes }: InputFile): Recipe {
  try {
    return parseRecipe(bytes);
  } catch (error) {
    throw error instanceof SyntaxError ? compileError(`${name} is not JSON: ${error.message}`) : error;
  }
}

export function inspectRandomInput(input: InputFile, { file, machine, entries }: InspectionSettings): Inspection {
  const recipe = readRecipe(input);
  const fn = inputOf(recipe, machine);
  const allocations = entries.map((entry) => {
    const placement = { fn, machine, allocation: runAllocator(fn, { ...entry, machine }) };
    const { errors } = check(placement);
    const view = viewPlacement(entry.label, placement, errors, () => listPlacement(placement));
    return errors.length > 0 ? view : { ...view, quality: qualityOfPlacement(placement) };
  });
  return {
    file,
    method: fn.name,
    facts: [describeMachine(machine), `random input from seed ${recipe.seed}`],
    origins: [],
    originOf: {},
    stages: [{ name: "generation", text: printInput(fn, machine) }],
    guards: [],
    allocations,
    interference: interferenceOf(fn),
  };
}
