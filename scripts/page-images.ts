/**
 * Takes the screenshots in docs/images/ with the build in dist/. They show times, so use a quiet machine.
 *
 *   tsx scripts/page-images.ts [compare] [inspect] [playground]
 */

import { join } from "node:path";
import type { Page } from "playwright-core";
import { withPage } from "./browser.ts";
import { settle } from "./pages/harness.ts";
import { root } from "./workspace.ts";

const WIDTH = 1440;
const HEIGHT = 900;
const ALLOCATORS = "spill-all,poletto,linear-scan,tree-scan,chaitin,iterated,priority,greedy";

const wanted = process.argv.slice(2);

/** The image ends below the element that `last` selects. Without one, it shows a laptop's window. */
async function shoot(args: string[], last?: string, prepare?: (page: Page) => Promise<void>): Promise<void> {
  const [command] = args;
  if (wanted.length > 0 && !wanted.includes(command)) return;
  const viewport = { width: WIDTH, height: last === undefined ? HEIGHT : 2 * HEIGHT };
  await withPage(args, { viewport }, async (page) => {
    await settle(page);
    await prepare?.(page);
    await settle(page);
    const bottom = await page.locator(last ?? "main").evaluate((node) => node.getBoundingClientRect().bottom);
    const clip = { x: 0, y: 0, width: WIDTH, height: Math.ceil(bottom) + (last === undefined ? 0 : 12) };
    await page.screenshot({ path: join(root, "docs/images", `${command}.png`), clip });
  });
}

await shoot(["compare", "--allocators", ALLOCATORS, "--registers", "4,6,8,16"], "#ranking");
const setting = ["--allocators", "tree-scan,linear-scan", "--machine", "x86-64", "--registers", "6"];
await shoot(["inspect", "programs/nbody.lox", ...setting], undefined, async (page) => {
  const subtraction = page.locator("#allocation-0 .assembly .line", { hasText: "f64_sub" });
  while ((await subtraction.count()) === 0) await page.keyboard.press("ArrowDown");
  await subtraction.first().locator(".token").first().click();
});
await shoot(["playground"], undefined, async (page) => {
  await page.locator("#status", { hasText: "Done" }).waitFor();
  await page.locator(".cm-line", { hasText: "var next" }).click();
});
