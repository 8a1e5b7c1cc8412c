import { describe, expect, test } from "vitest";
import { applicationPrograms } from "../lab/programs.ts";
import { TIERS } from "../runtime/choices.ts";
import { runBundled } from "./run.ts";

describe.each(applicationPrograms())("$name", (program) => {
  test.each([...TIERS])("gives the output of its JavaScript translation with the tier %s", (tier) => {
    const { text, compiles } = runBundled(program, { tier });
    expect(text).toBe(program.expected("small"));
    if (tier === "eager") expect(compiles.length).toBeGreaterThan(20);
  });
});
