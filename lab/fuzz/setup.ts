/** The options under which a case runs, as the command line names them. */

import { allocationPasses } from "../../jit/backend/passes/passes.ts";
import { machineNames } from "../../jit/machine/machines.ts";
import { type OptimizationName, optimizationNames } from "../../jit/passes/pipeline.ts";
import type { Allocator } from "../../jit/regalloc/contract.ts";
import { allocators } from "../../jit/regalloc/registry.ts";
import { STRESS_MODES } from "../../runtime/choices.ts";
import type { PlainOptions, RuntimeOptions } from "../../runtime/options.ts";
import type { Swarm } from "./generate/swarm.ts";

export interface Setup extends PlainOptions, Pick<RuntimeOptions, "passes" | "target"> {
  readonly allocator?: string;
  readonly disable?: readonly OptimizationName[];
  readonly machine?: string;
}

/** `withAllocator` names one in every setup; otherwise most leave the choice to the JIT. */
export function randomSetup(random: Swarm, withAllocator: boolean): Setup {
  const maybe = <Value>(chance: number, value: Value): Value | undefined =>
    random.percent(chance) ? value : undefined;
  const some = <Item>(items: readonly Item[], chance: number): Item[] => items.filter(() => random.percent(chance));
  const target = maybe(35, "sim" as const);
  return {
    tier: random.percent(10) && !withAllocator ? "baseline" : random.percent(60) ? "auto" : "eager",
    allocator: maybe(withAllocator ? 100 : 45, randomAllocator(random)),
    passes: maybe(25, some(allocationPasses, 40))?.map(({ name }) => name),
    disable: maybe(20, some(optimizationNames, 20)),
    target,
    machine: maybe(target === "sim" || withAllocator ? 80 : 10, random.pick(machineNames)),
    registers: maybe(60, random.pick([3, 3, 4, 5, 6, 8])),
    budget: maybe(10, `${random.pick([3, 10, 30])}000u`),
    verify: maybe(30, true),
    stress: some(STRESS_MODES, 30),
    seed: random.below(1000),
  };
}

/** An allocator that needs preparing runs a solver, which takes a hundred times as long as the others. */
function randomAllocator(random: Swarm): string {
  const allocator: Allocator = random.pick(allocators);
  if (allocator.prepare !== undefined && random.percent(90)) return randomAllocator(random);
  const settings = Object.entries(allocator.options ?? {}).flatMap(([name, { choices, default: usual }]) => {
    const values = typeof usual === "boolean" ? [String(!usual)] : choices;
    return values !== undefined && random.percent(30) ? `${name}=${random.pick(values)}` : [];
  });
  return [allocator.name, ...settings].join(":");
}

function entriesOf(setup: Setup): [string, string | number | true | readonly string[]][] {
  return Object.entries(setup).filter(([, value]) => value !== undefined && value.length !== 0);
}

/** The options of `over` that are there replace those of `setup`. */
export function overridden(setup: Setup, over: Setup): Setup {
  return { ...setup, ...Object.fromEntries(Object.entries(over).filter(([, value]) => value !== undefined)) };
}

/** The setups that have one option, or one item of a list, less. */
export function simplerSetups(setup: Setup): Setup[] {
  return entriesOf(setup).flatMap(([name, value]) =>
    typeof value === "object"
      ? value.map((item) => ({ ...setup, [name]: value.filter((other) => other !== item) }))
      : { ...setup, [name]: undefined },
  );
}

export function flagsOf(setup: Setup): string[] {
  return entriesOf(setup).flatMap(([name, value]) => (value === true ? `--${name}` : [`--${name}`, String(value)]));
}
