/** What the checks of all pages share: a build of the package, and a browser that reports every fault of a page. */

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Browser, Locator, Page } from "playwright-core";
import { root } from "../workspace.ts";

export const RUST_MODULE = join(root, "node_modules/source-map/lib/mappings.wasm");
export const TWO_ALLOCATORS = ["--allocators", "tree-scan,linear-scan"];

export const MARKUP_NAME = '</script><!--<b id="from-a-name">&amp;';
export const MARKUP_FILE = "<i id=from-a-name>&lt;.ir";
export const MARKUP_IR = `function ${JSON.stringify(MARKUP_NAME)}(i32, i32) -> i32 {
entry:
  a: i32 = parameter
  b: i32 = parameter index=1
  product = i32_mul a, b
  sum = i32_add product, a
  return sum
}
`;

export const WRONG_ALLOCATOR = `import { allocatorNamed, isSlot } from "spillway/regalloc";
export default {
  name: "forgetful",
  allocate(input, machine, budget) {
    const result = allocatorNamed("spill-all").allocate(input, machine, budget, {});
    const lost = result.moves.findLast(({ from }) => isSlot(from));
    return { ...result, moves: result.moves.filter((move) => move !== lost) };
  },
};`;

const TIMEOUT_MS = 60_000;

export class Harness {
  readonly command: string;

  /** `folder` holds the build in dist/, and takes the files of the checks. */
  constructor(
    private readonly browser: Browser,
    private readonly folder: string,
    private readonly screenshots: string | undefined,
  ) {
    this.command = join(folder, "dist/spillway.cjs");
  }

  file(name: string, content?: string): string {
    const path = join(this.folder, name);
    if (content !== undefined) writeFileSync(path, content);
    return path;
  }

  /** Runs the command, and gives its standard output. */
  spillway(args: readonly string[], expectedStatus = 0): string {
    const options = { cwd: this.folder, encoding: "utf8", timeout: 10 * TIMEOUT_MS } as const;
    const { status, stdout, stderr } = spawnSync(process.execPath, [this.command, ...args], options);
    assert.equal(status, expectedStatus, `spillway ${args.join(" ")}\n${stderr}`);
    return stdout;
  }

  /** Has the command write a page, and gives its address. */
  write(name: string, args: readonly string[], expectedStatus = 0): string {
    const path = this.file(`${name}.html`);
    this.spillway([...args, "--html", path], expectedStatus);
    return pathToFileURL(path).href;
  }

  /** Writes a page, and checks it. */
  async check(name: string, args: readonly string[], check: (page: Page) => Promise<void>, status = 0): Promise<void> {
    await this.visit(name, this.write(name, args, status), check);
  }

  /** Fails on any error in the page, and on any request but that for the page itself. A file is opened offline. */
  async visit(name: string, url: string, check: (page: Page) => Promise<void>): Promise<void> {
    const context = await this.browser.newContext({
      offline: url.startsWith("file:"),
      viewport: { width: 1440, height: 900 },
    });
    context.setDefaultTimeout(TIMEOUT_MS);
    const page = await context.newPage();
    const faults: string[] = [];
    page.on("pageerror", (error) => faults.push(String(error.stack)));
    page.on("console", (message) => faults.push(message.text()));
    page.on("request", (request) => {
      if (request.url() !== url.split("#")[0] && !request.url().startsWith("blob:"))
        faults.push(`a request for ${request.url()}`);
    });
    await page.goto(url);
    await settle(page);
    assert.deepEqual(faults, []);
    await check(page);
    assert.deepEqual(faults, []);
    assert.equal(await page.locator("#from-a-name").count(), 0, "a name became markup");
    for (const colorScheme of ["light", "dark"] as const) {
      if (this.screenshots === undefined) break;
      await page.emulateMedia({ colorScheme });
      await page.screenshot({ path: join(this.screenshots, `${name}-${colorScheme}.png`), fullPage: true });
    }
    await context.close();
    console.log(`  ${name}`);
  }
}

/** Panes draw themselves in the frame after their size is known. */
export async function settle(page: Page): Promise<void> {
  await page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve))));
}

export async function isThere(locator: Locator): Promise<boolean> {
  return (await locator.count()) > 0;
}

export async function column(page: Page, table: string, heading: string): Promise<string[]> {
  const index = (await page.locator(`${table} th`).allTextContents()).indexOf(heading);
  assert.ok(index >= 0, `${table} has no column ${heading}`);
  return page.locator(`${table} td:nth-child(${index + 1})`).allTextContents();
}
