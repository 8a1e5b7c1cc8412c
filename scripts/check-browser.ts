/** Bundles the built library as a web application would, and has it compile and run a hot loop in Chromium. */

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import type * as Library from "../index.ts";
import { launchBrowser } from "./browser.ts";

const root = fileURLToPath(new URL("..", import.meta.url));

/** The page's name for the bundle. */
declare const spillway: typeof Library;

/** Allocates, so that the collector runs, and then changes a type, so that a guard fails. */
const PROGRAM = `fun twice(x) { return x + x; }
var total = 0;
var last;
for (var i = 0; i < 300000; i = i + 1) { last = [twice(i)]; total = total + last[0]; }
print total;
print twice("ab");`;

/** With no setting but the platform, so that a stray import of Node.js fails here as it would for a user. */
async function bundleLibrary(): Promise<string> {
  // Below node_modules, the build finds its dependencies as an installed package does.
  mkdirSync(join(root, "node_modules/.cache"), { recursive: true });
  const folder = mkdtempSync(join(root, "node_modules/.cache/browser-"));
  try {
    const dist = join(folder, "dist");
    execFileSync(process.execPath, ["--import", "tsx", "scripts/build.ts", "--no-types", dist], { cwd: root });
    copyFileSync(join(root, "package.json"), join(folder, "package.json"));
    const entryPoints = [join(dist, "index.js")];
    const settings = { bundle: true, minify: true, write: false, platform: "browser", globalName: "spillway" } as const;
    return (await build({ entryPoints, ...settings })).outputFiles[0].text;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

const content = await bundleLibrary();
const browser = await launchBrowser();
try {
  const page = await (await browser.newContext({ offline: true })).newPage();
  const printed: string[] = [];
  page.on("console", (message) => printed.push(message.text()));
  page.on("pageerror", (error) => printed.push(String(error.stack)));
  await page.addScriptTag({ content });
  for (const target of ["wasm", "sim"] as const) {
    const { compilations, collections, deopts } = await page.evaluate(
      ({ target, source }) => {
        const runtime = spillway.createRuntime({ target, budget: "none", timeLimit: 60_000 });
        runtime.run(source);
        return runtime.stats();
      },
      { target, source: PROGRAM },
    );
    assert.deepEqual(printed.splice(0), [String(300_000 * 299_999), "abab"]);
    assert.ok(
      compilations.some(({ osr }) => osr),
      `the loop was not compiled for ${target}`,
    );
    assert.ok(collections.minor > 0 && deopts > 0, `no collection or no deoptimization on ${target}`);
  }
  console.log(`The library, bundled into ${Math.round(content.length / 1024)} KB, compiles and runs in Chromium.`);
} finally {
  await browser.close();
}
