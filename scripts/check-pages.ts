/**
 * Builds the package, has it write both pages, and drives them offline in Chromium.
 *
 *   tsx scripts/check-pages.ts [--screenshots FOLDER]
 */

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import type { Browser, Page } from "playwright-core";
import type { Results } from "../lab/index.ts";
import { bundledPrograms } from "../lab/programs.ts";
import { launchBrowser } from "./browser.ts";

const root = fileURLToPath(new URL("..", import.meta.url));
const { screenshots } = parseArgs({ options: { screenshots: { type: "string" } } }).values;

const BUDGETS = ["1u", "50%", "none"];
const MARKUP_NAME = '</script><!--<b id="from-a-name">&amp;';
const MARKUP_FILE = "<i id=from-a-name>&lt;.ir";
const MARKUP_IR = `function ${JSON.stringify(MARKUP_NAME)}(i32, i32) -> i32 {
entry:
  a: i32 = parameter
  b: i32 = parameter index=1
  product = i32_mul a, b
  sum = i32_add product, a
  return sum
}
`;

/** Fails on any error in the page, and on any request but that for the file itself. */
async function visit(browser: Browser, path: string, check: (page: Page) => Promise<void>): Promise<void> {
  const context = await browser.newContext({ offline: true, viewport: { width: 1440, height: 900 } });
  const page = await context.newPage();
  const url = pathToFileURL(path).href;
  const faults: string[] = [];
  page.on("pageerror", (error) => faults.push(String(error.stack)));
  page.on("console", (message) => faults.push(message.text()));
  page.on("request", (request) => request.url() === url || faults.push(`a request for ${request.url()}`));
  await page.goto(url);
  assert.deepEqual(faults, []);
  await check(page);
  assert.deepEqual(faults, []);
  assert.equal(await page.locator("#from-a-name").count(), 0, "a name became markup");
  if (screenshots !== undefined) {
    await page.screenshot({ path: join(screenshots, path.replace(/^.*[/\\](.*)html$/, "$1png")), fullPage: true });
  }
  await context.close();
}

async function column(page: Page, table: string, heading: string): Promise<string[]> {
  const index = (await page.locator(`${table} th`).allTextContents()).indexOf(heading);
  assert.ok(index >= 0, `${table} has no column ${heading}`);
  return page.locator(`${table} td:nth-child(${index + 1})`).allTextContents();
}

async function checkCompare(page: Page, { rows }: Results): Promise<void> {
  const numbers = async (table: string, heading: string): Promise<number[]> =>
    (await column(page, table, heading)).map((text) => Number(text.replaceAll(",", "")));
  const costsAt = (registers: number): number[] =>
    rows.flatMap((row) => (row.registers === registers && row.verified ? row.cost : [])).sort((a, b) => a - b);

  assert.deepEqual(await numbers("#ranking", "Cost"), costsAt(8));
  assert.equal(await page.locator('#tradeoff [aria-label="dot"] circle').count(), 3);
  assert.equal(await page.locator('#tradeoff [aria-description="Pareto front"] path').count(), 1);
  assert.equal(await page.locator('#registers [aria-label="dot"] circle').count(), 6);

  await page.getByLabel("Machine").selectOption("x86-64, 4 registers");
  await page
    .locator("#ranking")
    .getByRole("button", { name: /^Cost( ↑)?$/ })
    .click();
  assert.deepEqual(await numbers("#ranking", "Cost"), costsAt(4).toReversed());

  await page.getByLabel("A", { exact: true }).selectOption("spill-all");
  await page.getByLabel("B", { exact: true }).selectOption("tree-scan");
  const [a, b] = ["spill-all", "tree-scan"].map((name) =>
    rows.find((row) => row.allocator === name && row.registers === 4),
  );
  assert.ok(a?.verified && b?.verified);
  const widest = Math.max(...a.functionCosts.map((cost, index) => Math.abs(cost - b.functionCosts[index])));
  assert.equal((await numbers("#differences", "Difference"))[0], widest);
}

async function checkInspect(page: Page): Promise<void> {
  assert.deepEqual(await page.locator(".allocation h2").allTextContents(), ["tree-scan", "linear-scan"]);
  assert.ok((await page.locator("#flow .edge.back").count()) > 0, "the graph shows no loop");
  assert.equal(await page.locator(".marked").count(), 0);

  const segment = page.locator("#allocation-0 .segments rect[data-pick^=v]").last();
  const value = await segment.getAttribute("data-pick");
  await segment.dispatchEvent("click");
  const places = [
    "#ir",
    "#flow",
    ...[0, 1].flatMap((id) => [`#allocation-${id} .segments`, `#allocation-${id} .code`]),
  ];
  for (const place of places) {
    assert.ok((await page.locator(`${place} .marked`).count()) > 0, `${value} is not marked in ${place}`);
  }
  assert.deepEqual([...new Set(await page.locator(".token.marked").allTextContents())], [value]);

  await page.getByLabel("Code").first().selectOption("WAT");
  assert.match(await page.locator("#allocation-0 .code").innerText(), /^\(func .*local\.get/s);
  await page.getByLabel("after").selectOption({ index: 0 });
  await page.keyboard.press("Escape");
  assert.equal(await page.locator(".marked").count(), 0);
  await page.locator("#ir .token.v").first().click();
  assert.ok((await page.locator("#allocation-1 .code .marked").count()) > 0);
}

async function checkProgram(page: Page): Promise<void> {
  assert.deepEqual(await page.locator(".stages h2").allTextContents(), ["Source", "Bytecode", "IR", "Control flow"]);
  assert.match(await page.locator("#guards tbody").innerText(), /another type.*line \d+, pc \d+/s);
  await page.locator("#source .line", { hasText: "var pull" }).first().click();
  assert.ok((await page.locator("#allocation-1 .segments .marked").count()) > 0, "a source line marks no values");
  await page.locator("#ir .line", { hasText: "f64_sqrt" }).locator(".token").first().click();
  assert.match(await page.locator("#source .marked").innerText(), /sqrt\(/);
  assert.match(await page.locator("#bytecode .marked").innerText(), /calls sqrt/);
}

async function checkBudgets(page: Page): Promise<void> {
  const budgets = await page.locator('#budgets [aria-label="y-axis tick label"] text').allTextContents();
  assert.deepEqual(budgets, BUDGETS);
  assert.equal(await page.locator('#budgets [aria-label="bar"] rect').count(), 2 * BUDGETS.length);
}

// Below node_modules, the build finds its dependencies as an installed package does, and has no sources beside it.
mkdirSync(join(root, "node_modules/.cache"), { recursive: true });
const folder = mkdtempSync(join(root, "node_modules/.cache/pages-"));
const file = (name: string): string => join(folder, name);
const spillway = (...args: string[]): unknown => execFileSync(process.execPath, [file("dist/spillway.cjs"), ...args]);
const browser = await launchBrowser();
try {
  execFileSync(process.execPath, ["--import", "tsx", "scripts/build.ts", "--no-types", file("dist")], { cwd: root });
  writeFileSync(file("package.json"), '{ "type": "module" }');
  writeFileSync(file(MARKUP_FILE), MARKUP_IR);
  const rust = join(root, "node_modules/source-map/lib/mappings.wasm");
  const two = ["--allocators", "tree-scan,linear-scan"];
  const three = [...two, "--allocator", "spill-all", "--repeats", "2"];

  spillway(
    "compare",
    rust,
    ...three,
    "--registers",
    "4,8",
    "--json",
    file("results.json"),
    "--html",
    file("compare.html"),
  );
  const results: Results = JSON.parse(readFileSync(file("results.json"), "utf8"));
  await visit(browser, file("compare.html"), (page) => checkCompare(page, results));

  spillway("inspect", rust, "--method", "func16", ...two, "--registers", "4", "--html", file("inspect.html"));
  await visit(browser, file("inspect.html"), checkInspect);

  const [nbody] = bundledPrograms().filter(({ name }) => name === "nbody");
  writeFileSync(file("nbody.lox"), nbody.source("small"));
  spillway("compare", file("nbody.lox"), ...three, "--budgets", BUDGETS.join(), "--html", file("compare-program.html"));
  await visit(browser, file("compare-program.html"), checkBudgets);
  spillway("inspect", file("nbody.lox"), ...two, "--registers", "6", "--html", file("inspect-program.html"));
  await visit(browser, file("inspect-program.html"), checkProgram);

  spillway("compare", file(MARKUP_FILE), ...three, "--bound", "--html", file("compare-names.html"));
  await visit(browser, file("compare-names.html"), async (page) => {
    assert.deepEqual(await column(page, "#differences", "Function"), [MARKUP_NAME]);
    assert.deepEqual(await column(page, "#differences", "Workload"), [MARKUP_FILE]);
    for (const multiple of await column(page, "#ranking", "Of bound")) assert.ok(Number.parseFloat(multiple) >= 1);
  });
  spillway("inspect", file(MARKUP_FILE), "--html", file("inspect-names.html"));
  await visit(browser, file("inspect-names.html"), async (page) => {
    assert.equal(await page.locator("h1").textContent(), MARKUP_NAME);
    assert.equal(await page.title(), `${MARKUP_NAME} in ${MARKUP_FILE}`);
  });
  console.log("Both pages work offline.");
} finally {
  await browser.close();
  rmSync(folder, { recursive: true, force: true });
}
