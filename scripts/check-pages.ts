/**
 * Builds the package, has it write its pages, and drives them in Chromium.
 *
 *   tsx scripts/check-pages.ts [--screenshots FOLDER] [compare] [inspect] [large] [playground]
 */

import assert from "node:assert/strict";
import { parseArgs } from "node:util";
import { bundledPrograms } from "../lab/programs.ts";
import { withBrowser } from "./browser.ts";
import { checkCompare } from "./pages/compare.ts";
import { Harness } from "./pages/harness.ts";
import { checkInspect } from "./pages/inspect.ts";
import { checkLargeFunction } from "./pages/large-function.ts";
import { checkPlayground } from "./pages/playground.ts";
import { temporaryPackage } from "./workspace.ts";

const checks: Readonly<Record<string, (harness: Harness, program: string) => Promise<void>>> = {
  compare: checkCompare,
  inspect: checkInspect,
  large: checkLargeFunction,
  playground: checkPlayground,
};

const { values, positionals } = parseArgs({ options: { screenshots: { type: "string" } }, allowPositionals: true });
for (const name of positionals)
  assert.ok(Object.hasOwn(checks, name), `the checks are ${Object.keys(checks).join(", ")}`);

await withBrowser(async (browser) => {
  const harness = new Harness(browser, temporaryPackage(), values.screenshots);
  const [nbody] = bundledPrograms().filter(({ name }) => name === "nbody");
  const program = harness.file("nbody.lox", nbody.source("small"));
  for (const name of positionals.length > 0 ? positionals : Object.keys(checks)) await checks[name](harness, program);
  console.log("The pages work.");
});
