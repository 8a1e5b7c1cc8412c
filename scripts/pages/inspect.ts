/** Drives the page of `inspect`. */

import assert from "node:assert/strict";
import type { Page } from "playwright-core";
import {
  type Harness,
  isThere,
  MARKUP_FILE,
  MARKUP_IR,
  MARKUP_NAME,
  RUST_MODULE,
  settle,
  TWO_ALLOCATORS,
  WRONG_ALLOCATOR,
} from "./harness.ts";

const WRONG_STATUS = 65;
const FUZZ_FAILURE_STATUS = 70;

async function search(page: Page, text: string): Promise<void> {
  await page.getByLabel("Search").fill(text);
}

async function checkMarking(page: Page): Promise<void> {
  assert.deepEqual(await page.locator(".allocation .tab").allTextContents(), ["tree-scan", "linear-scan"]);
  assert.ok(await isThere(page.locator("#graphs .edge.back")), "the graph shows no loop");
  assert.equal(await page.locator(".marked").count(), 0);

  const token = page.locator("#allocation-0 .cursor .token.v").first();
  const value = await token.textContent();
  await token.click();
  const places = [
    "#ir",
    "#graphs",
    ...[0, 1].flatMap((id) => [`#allocation-${id} .segments`, `#allocation-${id} .assembly`]),
  ];
  for (const place of places)
    assert.ok(await isThere(page.locator(`${place} .marked`)), `${value} is not marked in ${place}`);
  assert.deepEqual([...new Set(await page.locator(".token.marked").allTextContents())], [value]);
  await page.keyboard.press("Escape");
  assert.equal(await page.locator(".marked").count(), 0);

  await page.getByLabel("Code", { exact: true }).first().selectOption("WAT");
  await page.locator("#allocation-0 .line", { hasText: "(func " }).waitFor();
}

/** Each line that writes a location must show the value of its comment there afterward. */
async function checkStepping(page: Page): Promise<void> {
  const cursor = page.locator("#allocation-0 .cursor");
  const first = Number(await cursor.getAttribute("data-row"));
  const other = await page.locator("#allocation-1 .state p").textContent();
  let writes = 0;
  for (let step = 1; step <= 25; step++) {
    await page.keyboard.press("ArrowDown");
    assert.equal(Number(await cursor.getAttribute("data-row")), first + step);
    const [, location, value] = /^[\s\d]*\[?(\w+)\]? = .*?(v\d+)/.exec((await cursor.textContent()) ?? "") ?? [];
    if (location === undefined) continue;
    const state = await page.locator("#allocation-0 .state .line").allTextContents();
    assert.ok(
      state.some((row) => row.startsWith(`${location} `) && row.endsWith(` ${value}`)),
      `${value} is not in ${location}: ${state}`,
    );
    writes++;
  }
  assert.ok(writes >= 10);
  assert.notEqual(await page.locator("#allocation-1 .state p").textContent(), other);
}

async function checkPanes(page: Page): Promise<void> {
  const widthOf = async (selector: string): Promise<number> => (await page.locator(selector).boundingBox())?.width ?? 0;
  const before = await widthOf("#source");
  const { x = 0, y = 0 } = (await page.locator("#source + .separator").boundingBox()) ?? {};
  await page.mouse.move(x + 3, y + 50);
  await page.mouse.down();
  await page.mouse.move(x + 63, y + 50);
  await page.mouse.up();
  assert.ok(Math.abs((await widthOf("#source")) - before - 60) < 3, "the separator does not follow the mouse");
  await page.locator("#bytecode").getByLabel("Collapse").click();
  assert.ok((await widthOf("#bytecode")) < 40);
  await page.getByRole("tab", { name: "Baseline" }).click();
  await page.locator("#bytecode .line", { hasText: "(func $advance" }).waitFor();
  await page.getByRole("tab", { name: "Bytecode" }).click();

  const drawn = await widthOf("#graphs .zoom:visible > svg");
  await page.locator("#graphs [aria-label='Zoom in']:visible").click();
  assert.ok((await widthOf("#graphs .zoom:visible > svg")) > 1.2 * drawn);
  await page.getByRole("tab", { name: "Guards" }).click();
  await page
    .locator("#graphs .line", { hasText: /line \d+, pc \d+/ })
    .first()
    .waitFor();
}

async function checkOrigins(page: Page): Promise<void> {
  await search(page, "f64_sqrt");
  assert.equal(await page.locator(".search output").textContent(), "1 of 3");
  await page.locator("#ir .match .token").first().click();
  assert.match(await page.locator("#source .marked").innerText(), /sqrt\(/);
  assert.match(await page.locator("#bytecode .marked").innerText(), /calls sqrt/);
  await page.getByLabel("Search").press("Enter");
  assert.match(await page.locator("#allocation-0 .match").innerText(), /f64_sqrt/);
  await search(page, "");
  await page.keyboard.press("Escape");
  await page.locator("#source .line", { hasText: "var pull" }).click();
  assert.ok(await isThere(page.locator("#allocation-1 .segments .marked")), "a source line marks no values");
}

async function checkDiff(page: Page): Promise<void> {
  await page.getByLabel("after").selectOption("hoist");
  await page.getByLabel("diff").selectOption("lift");
  await settle(page);
  const [left, right] = await page.locator("#ir .code").all();
  assert.ok((await isThere(left.locator(".removed"))) && (await isThere(right.locator(".added"))));
  const row = await right.locator(".line:not(.added, .gap, .label)").nth(1).getAttribute("data-row");
  const texts = await Promise.all([left, right].map((side) => side.locator(`[data-row="${row}"]`).innerText()));
  assert.equal(texts[0].replace(/\b[bs]\d+/g, ""), texts[1].replace(/\b[bs]\d+/g, ""));
}

async function checkPicker(page: Page): Promise<void> {
  const source = await page.locator("#source").innerText();
  await page.getByLabel("Function").selectOption({ index: 1 });
  await settle(page);
  assert.notEqual(await page.locator("#source").innerText(), source);
}

/** Also for the playground. */
export async function checkWrongAllocation(page: Page): Promise<void> {
  const message = await page.getByRole("alert").innerText();
  const [, instruction, value, location] =
    /forgetful is wrong.*instruction (\d+) .*reads (v\d+) from (\w+)/s.exec(message) ?? [];
  assert.ok(instruction !== undefined, message);
  await settle(page);
  assert.match(await page.locator(".cursor.wrong").innerText(), new RegExp(location));
  assert.match(await page.locator(".allocation:has(.wrong) .state p").innerText(), new RegExp(` ${instruction}$`));
  assert.match(await page.locator(".state .wrong").innerText(), new RegExp(`^${location} .*not ${value}$`));
}

async function checkInterference(page: Page): Promise<void> {
  await page.getByRole("tab", { name: "Interference" }).click();
  await page.locator("#graphs").getByLabel("Maximize").click();
  await settle(page);
  const [a, b] = ((await page.locator(".interference").first().getAttribute("data-marks")) ?? "").split(" ");
  await page.locator(`.value[data-pick="${a}"] circle`).dispatchEvent("click");
  assert.ok(await isThere(page.locator(`.interference.marked[data-marks="${a} ${b}"]`)));
}

export async function checkInspect(harness: Harness, program: string): Promise<void> {
  const module = ["inspect", RUST_MODULE, "--method", "func16", ...TWO_ALLOCATORS, "--registers", "4"];
  await harness.check("inspect-module", module, checkMarking);

  const setting = [...TWO_ALLOCATORS, "--machine", "x86-64", "--registers", "6"];
  const url = harness.write("program", ["inspect", program, ...setting]);
  await harness.visit("inspect-program", url, async (page) => {
    for (const check of [checkStepping, checkOrigins, checkPanes]) await check(page);
  });
  await harness.visit("inspect-diff", url, checkDiff);
  await harness.visit("inspect-picker", url, checkPicker);

  const allocator = ["--allocator", harness.file("forgetful.mjs", WRONG_ALLOCATOR)];
  const wrong = ["inspect", program, "--allocator", "tree-scan", ...allocator];
  await harness.check("inspect-wrong", wrong, checkWrongAllocation, WRONG_STATUS);

  const report = harness.spillway(["fuzz", "--kinds", "ssa", "--shrink-time", "2s", ...allocator], FUZZ_FAILURE_STATUS);
  const words = /^ {2}spillway (inspect .*) --html/m.exec(report)?.[1].split(" ") ?? [];
  await harness.check("inspect-fuzz", words, checkWrongAllocation, WRONG_STATUS);

  const small = ["inspect", "docs/sample.lox", "--method", "matrix", "--machine", "x86-64"];
  await harness.check("inspect-interference", small, checkInterference);

  await harness.check("inspect-names", ["inspect", harness.file(MARKUP_FILE, MARKUP_IR)], async (page) => {
    assert.equal(await page.getByLabel("Function").innerText(), MARKUP_NAME);
    assert.equal(await page.title(), `${MARKUP_NAME} in ${MARKUP_FILE}`);
  });
}
