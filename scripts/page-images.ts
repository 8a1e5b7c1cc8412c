/** Takes the screenshots in docs/images/ with the build in dist/. They show times, so use a quiet machine. */

import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { Page } from "playwright-core";
import { launchBrowser } from "./browser.ts";

const WIDTH = 1360;
const ALLOCATORS = "spill-all,poletto,linear-scan,tree-scan,chaitin,iterated,priority,greedy";

const root = fileURLToPath(new URL("..", import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "spillway-images-"));
const browser = await launchBrowser();

/** The image ends below the element that `last` selects. */
async function shoot(args: readonly string[], last: string, prepare?: (page: Page) => Promise<void>): Promise<void> {
  const [command] = args;
  const html = join(folder, `${command}.html`);
  execFileSync(process.execPath, ["dist/spillway.cjs", ...args, "--html", html], { cwd: root });
  const page = await browser.newPage({ offline: true, viewport: { width: WIDTH, height: 1400 } });
  await page.goto(pathToFileURL(html).href);
  await prepare?.(page);
  const bottom = await page.locator(last).evaluate((node) => node.getBoundingClientRect().bottom);
  const clip = { x: 0, y: 0, width: WIDTH, height: Math.ceil(bottom) + 12 };
  await page.screenshot({ path: join(root, "docs/images", `${command}.png`), clip });
}

try {
  await shoot(["compare", "--allocators", ALLOCATORS, "--registers", "4,6,8,16"], "#ranking");
  const setting = ["--allocators", "tree-scan,linear-scan", "--machine", "x86-64", "--registers", "6"];
  await shoot(["inspect", "programs/nbody.lox", ...setting], ".allocations", (page) =>
    page.locator("#ir .line", { hasText: "f64_sub" }).locator(".token").first().click(),
  );
} finally {
  await browser.close();
  rmSync(folder, { recursive: true, force: true });
}
