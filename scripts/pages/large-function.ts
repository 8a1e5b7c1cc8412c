/** SQLite's largest function must make a page of few elements. The times are printed, and not judged. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import type { Page } from "playwright-core";
import { sqlitePath } from "../../bench/sqlite-workload.ts";
import { loadModule } from "../../lab/wasm/load.ts";
import { type Harness, TWO_ALLOCATORS } from "./harness.ts";

const MAX_ELEMENTS = 8000;

/** From a click on the last element that the selector finds to the end of the next frame. */
function timeClick(page: Page, selector: string): Promise<number> {
  return page
    .locator(selector)
    .last()
    .evaluate(async (node) => {
      const start = performance.now();
      node.dispatchEvent(new MouseEvent("click", { bubbles: true }));
      await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
      return performance.now() - start;
    });
}

export async function measureLargePage(page: Page): Promise<void> {
  const loadMs = await page.evaluate(() => performance.now());
  const clicks: number[] = [];
  for (const share of [0.1, 0.3, 0.5, 0.7, 0.9]) {
    for (const [pane, target] of [
      ["#ir", ".token.v"],
      ["#allocation-0", ".assembly .token.v"],
      ["#source", ".line"],
    ]) {
      await page
        .locator(`${pane} .code:visible`)
        .first()
        .evaluate(async (list, part) => {
          list.scrollTop = part * list.scrollHeight;
          await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
        }, share);
      clicks.push(await timeClick(page, `${pane} ${target}`));
    }
  }
  const elements = await page.locator("*").count();
  assert.ok(elements < MAX_ELEMENTS, `the page has ${elements} elements`);
  const [median, slowest] = [7, 14].map((rank) => Math.round(clicks.toSorted((a, b) => a - b)[rank]));
  console.log(
    `  ${elements} elements; loaded in ${Math.round(loadMs)} ms; a click takes ${median} ms, at most ${slowest}`,
  );
}

export async function checkLargeFunction(harness: Harness): Promise<void> {
  const { functions } = await loadModule(readFileSync(sqlitePath), sqlitePath);
  const { name } = functions.reduce((largest, fn) => (fn.body.length > largest.body.length ? fn : largest));
  await harness.check("inspect-large", ["inspect", sqlitePath, "--method", name, ...TWO_ALLOCATORS], measureLargePage);
}
