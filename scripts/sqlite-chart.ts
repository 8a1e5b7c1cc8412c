/**
 * `npm run docs:chart`: draws docs/images/sqlite.png, the chart of compile time against measured run time on SQLite.
 * It takes about three minutes, and needs a quiet machine. Further arguments go to `spillway compare`.
 */

import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { sqlitePath } from "../bench/sqlite-workload.ts";
import { launchBrowser } from "./browser.ts";

const ALLOCATORS = "spill-all,poletto,linear-scan,tree-scan,briggs,iterated,ssa-coloring,greedy";
const APPLICATION = "node --import tsx bench/sqlite-app.ts";

const root = fileURLToPath(new URL("..", import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "spillway-chart-"));
try {
  const html = join(folder, "sqlite.html");
  const options = ["--measure", "--command", APPLICATION, "--allocators", ALLOCATORS, "--check", "--html", html];
  execFileSync(process.execPath, ["dist/spillway.cjs", "compare", sqlitePath, ...options, ...process.argv.slice(2)], {
    cwd: root,
    stdio: "inherit",
  });
  const browser = await launchBrowser();
  try {
    const page = await browser.newPage({ offline: true, viewport: { width: 900, height: 900 }, deviceScaleFactor: 2 });
    await page.goto(pathToFileURL(html).href);
    await page.locator("#run-time").screenshot({ path: join(root, "docs/images/sqlite.png") });
  } finally {
    await browser.close();
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
