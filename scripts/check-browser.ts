/** Bundles the built library as a web application would, and has it compile and run a hot loop in Chromium. */

import assert from "node:assert/strict";
import { join } from "node:path";
import { build } from "esbuild";
import type * as Library from "../index.ts";
import { withBrowser } from "./browser.ts";
import { temporaryPackage } from "./workspace.ts";

/** The page's name for the bundle. */
declare const spillway: typeof Library;

/** Allocates, so that the collector runs, and then changes a type, so that a guard fails. */
const PROGRAM = `fun twice(x) { return x + x; }
var total = 0;
var last;
for (var i = 0; i < 300000; i = i + 1) { last = [twice(i)]; total = total + last[0]; }
print total;
print twice("ab");`;

// With no setting but the platform, a stray import of Node.js fails here as it would for a user.
const settings = { bundle: true, minify: true, write: false, platform: "browser", globalName: "spillway" } as const;
const { outputFiles } = await build({ entryPoints: [join(temporaryPackage(), "dist/index.js")], ...settings });
const content = outputFiles[0].text;

await withBrowser(async (browser) => {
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
    const hasCompiledLoop = compilations.some(({ osr }) => osr);
    assert.ok(hasCompiledLoop, `the loop was not compiled for ${target}`);
    assert.ok(collections.minor > 0 && deopts > 0, `no collection or no deoptimization on ${target}`);
  }
  console.log(`The library, bundled into ${Math.round(content.length / 1024)} KB, compiles and runs in Chromium.`);
});
