/** A release's names may be added to, but never removed or renamed. scripts/released-types.ts holds its types. */

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { built } from "../cli/helpers.ts";
import { library } from "../run.ts";
import { fixtures, interfaceOf } from "./interface.ts";

const released = JSON.parse(readFileSync(join(fixtures, "interface.json"), "utf8"));
const current = await interfaceOf(built("."));

test.each(Object.keys(released))("the released %s are all there", (subject) => {
  expect(released[subject].length).toBeGreaterThan(0);
  expect(released[subject].filter((name) => !current[subject].includes(name))).toEqual([]);
});

test("the released entries and command are all there", () => {
  expect(Object.keys(manifest.exports)).toEqual(expect.arrayContaining([".", "./regalloc", "./lab", "./profile"]));
  expect(manifest.bin).toHaveProperty("spillway");
});

test("the released natives are all there", () => {
  const natives = `clock list len push pop sqrt floor abs sin cos exp log pow bitAnd bitOr bitXor shiftLeft shiftRight
    str chr ord substring getc print_error exit`.split(/\s+/);
  const runtime = library.createRuntime();
  expect(natives.filter((name) => runtime.getGlobal(name) === undefined)).toEqual([]);
});
