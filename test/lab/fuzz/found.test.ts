import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { Checker } from "../../../lab/fuzz/check/check.ts";
import { loadCase } from "../../../lab/fuzz/files.ts";

const folder = fileURLToPath(new URL("../../fixtures/fuzz/", import.meta.url));

/** A case's first line is a comment that holds the setup under which it failed, as JSON. */
test.each(readdirSync(folder))("%s", async (name) => {
  const setup = JSON.parse(/\{.*\}/.exec(readFileSync(folder + name, "utf8"))[0]);
  const verdict = await new Checker(60_000).check(loadCase(folder + name, setup));
  expect(verdict).toMatchObject({ status: "passed" });
  expect(verdict.compiles).toBeGreaterThan(0);
});
