/** Constrained SSA has no text form, so a case is the recipe from which `randomInput` makes it. */

import { JsonField } from "../../../jit/machine/json-field.ts";
import type { Machine } from "../../../jit/machine/machine.ts";
import type { AllocationInput } from "../../../jit/regalloc/contract.ts";
import { RANDOM_FEATURES } from "../../../jit/regalloc/testing/random/features.ts";
import { randomInput } from "../../../jit/regalloc/testing/random-input.ts";
import { decodeText } from "../../../vm/text.ts";
import type { Swarm } from "./swarm.ts";

export interface Recipe {
  readonly seed: number;
  readonly size: number;
  readonly variables: number;
  /** Those that are on. */
  readonly features: readonly string[];
}

const MAX_SIZE = 100_000;

export function randomRecipe(random: Swarm): Recipe {
  const share = random.pick([50, 85, 100]);
  return {
    seed: random.below(2 ** 31),
    size: random.pick([8, 20, 40, 40, 80, 200]),
    variables: random.pick([2, 4, 6, 9, 14, 24, 40]),
    features: RANDOM_FEATURES.filter(() => random.percent(share)),
  };
}

export function inputOf({ seed, size, variables, features }: Recipe, machine: Machine): AllocationInput {
  const switches = Object.fromEntries(RANDOM_FEATURES.map((name) => [name, features.includes(name)]));
  return randomInput(machine, seed, { size, variables, features: switches });
}

export function formatRecipe(recipe: Recipe): Uint8Array {
  return new TextEncoder().encode(`${JSON.stringify(recipe)}\n`);
}

export function parseRecipe(bytes: Uint8Array): Recipe {
  const root = new JsonField(JSON.parse(decodeText(bytes)), "the recipe");
  return {
    seed: root.get("seed").integer(0, 2 ** 32),
    size: root.get("size").integer(1, MAX_SIZE),
    variables: root.get("variables").integer(1, MAX_SIZE),
    features: root
      .get("features")
      .items()
      .map((item) => item.name()),
  };
}
