/** Headless Chromium: `$CHROMIUM`, or else the first on PATH. */

import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { type Browser, type BrowserContextOptions, chromium, type Page } from "playwright-core";
import { scratchFolder } from "../bench/measure.ts";
import { root } from "./workspace.ts";

const BROWSER_FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

function findBrowser(): string {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const path = process.env.CHROMIUM ?? names.flatMap((name) => folders.map((it) => join(it, name))).find(existsSync);
  if (path === undefined) throw new Error("Chromium is not on PATH. Install it, or set CHROMIUM to its path.");
  return path;
}

/** Scroll bars are shown, since they take room from the panes in a user's browser too. */
export async function withBrowser(use: (browser: Browser) => Promise<void>): Promise<void> {
  const options = { executablePath: findBrowser(), args: BROWSER_FLAGS, ignoreDefaultArgs: ["--hide-scrollbars"] };
  const browser = await chromium.launch(options);
  await use(browser).finally(() => browser.close());
}

/** Has the build in dist/ write a page with these arguments, and opens it. */
export async function withPage(
  args: readonly string[],
  options: BrowserContextOptions,
  use: (page: Page) => Promise<unknown>,
): Promise<void> {
  const html = join(scratchFolder(), "page.html");
  execFileSync(process.execPath, ["dist/spillway.cjs", ...args, "--html", html], { cwd: root, stdio: "inherit" });
  await withBrowser(async (browser) => {
    const page = await browser.newPage({ offline: true, ...options });
    await page.goto(pathToFileURL(html).href);
    await use(page);
  });
}
