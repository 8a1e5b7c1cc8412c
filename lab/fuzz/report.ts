/** What the fuzzer prints. */

import { formatNumber } from "../pages/numbers.ts";
import { alignColumns, joinLines, shellCommand } from "../terminal.ts";
import type { Case, Failed } from "./case.ts";
import { COUNTS, type FuzzResult } from "./fuzz.ts";
import { flagsOf, type Setup } from "./setup.ts";

export function formatTallies(tallies: FuzzResult["tallies"]): string {
  const rows = Array.from(tallies, ([kind, tally]) => [
    kind,
    ...COUNTS.map((name) => formatNumber(tally[name])),
    (tally.ms / 1000).toFixed(1),
  ]);
  return joinLines(alignColumns([["kind", ...COUNTS, "seconds"], ...rows]));
}

export function formatVerdict({ symptom, details }: Failed): string {
  return joinLines([`${symptom}:`, ...details.split("\n").map((line) => `  ${line}`)]);
}

export function replayCommand(path: string, setup: Setup): string {
  return shellCommand(["spillway", "fuzz", "--replay", path, ...flagsOf(setup)]);
}

/** The options that `inspect` has and that the check of this format uses. Undefined if the case holds no function. */
function inspectedSetup({ format, setup }: Case): Setup | undefined {
  const { allocator, passes, registers, machine, disable } = setup;
  const common = { allocator, passes, registers, verify: true };
  switch (format) {
    case "lox":
    case "sasm":
    case "sbc": {
      const tier = setup.tier === "eager" ? setup.tier : undefined;
      const place = setup.target === "native" || machine === undefined ? { target: setup.target } : { machine };
      return { ...common, ...place, tier, disable };
    }
    case "ir":
    case "ssa.json":
      return { ...common, machine };
    case "wasm":
      return common;
    case "machine.json":
    case "profile.json":
      return undefined;
  }
}

export function inspectCommand(path: string, failing: Case): string | undefined {
  const setup = inspectedSetup(failing);
  return setup && shellCommand(["spillway", "inspect", path, ...flagsOf(setup), "--html", `${path}.html`]);
}
