/**
 * Builds the package, has it write its pages, and drives them in Chromium.
 *
 *   tsx scripts/check-pages.ts [--screenshots FOLDER] [compare] [inspect] [large] [playground]
 */

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { bundledPrograms } from "../lab/programs.ts";
import { launchBrowser } from "./browser.ts";
import { checkCompare } from "./pages/compare.ts";
import { Harness, root } from "./pages/harness.ts";
import { checkInspect } from "./pages/inspect.ts";
import { checkLargeFunction } from "./pages/large-function.ts";
import { checkPlayground } from "./pages/playground.ts";

const checks: Readonly<Record<string, (harness: Harness, program: string) => Promise<void>>> = {
  compare: checkCompare,
  inspect: checkInspect,
  large: checkLargeFunction,
  playground: checkPlayground,
};

const { values, positionals } = parseArgs({ options: { screenshots: { type: "string" } }, allowPositionals: true });
for (const name of positionals)
  assert.ok(Object.hasOwn(checks, name), `the checks are ${Object.keys(checks).join(", ")}`);

// Below node_modules, the build finds its dependencies as an installed package does, and has no sources beside it.
mkdirSync(join(root, "node_modules/.cache"), { recursive: true });
const folder = mkdtempSync(join(root, "node_modules/.cache/pages-"));
const browser = await launchBrowser();
try {
  const harness = new Harness(browser, folder, values.screenshots);
  const build = ["--import", "tsx", "scripts/build.ts", "--no-types", harness.file("dist")];
  execFileSync(process.execPath, build, { cwd: root });
  for (const name of ["package.json", "programs", "docs"])
    cpSync(join(root, name), harness.file(name), { recursive: true });
  const [nbody] = bundledPrograms().filter(({ name }) => name === "nbody");
  const program = harness.file("nbody.lox", nbody.source("small"));
  for (const name of positionals.length > 0 ? positionals : Object.keys(checks)) await checks[name](harness, program);
  console.log("The pages work.");
} finally {
  await browser.close();
  rmSync(folder, { recursive: true, force: true });
}
