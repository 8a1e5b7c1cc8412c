/** Drives the page of `compare`. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import type { Page } from "playwright-core";
import type { Results } from "../../lab/index.ts";
import { formatCompact } from "../../lab/pages/numbers.ts";
import { column, type Harness, MARKUP_FILE, MARKUP_IR, MARKUP_NAME, RUST_MODULE, TWO_ALLOCATORS } from "./harness.ts";

const BUDGETS = ["1u", "50%", "none"];
const THREE_ALLOCATORS = [...TWO_ALLOCATORS, "--allocator", "spill-all", "--repeats", "2"];

async function checkTables(page: Page, { rows }: Results): Promise<void> {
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

async function checkBudgets(page: Page): Promise<void> {
  const budgets = await page.locator('#budgets [aria-label="y-axis tick label"] text').allTextContents();
  const runs = ["tree-scan", "linear-scan", "spill-all"].flatMap((name) =>
    BUDGETS.map((budget) => `${budget}, ${name}`),
  );
  assert.deepEqual(budgets, runs);
  assert.equal(await page.locator('#budgets [aria-label="bar"] rect').count(), 2 * runs.length);
}

/** The first function opens with the costs of its row. A pair that the page does not carry gives a command. */
async function checkAllocations(page: Page): Promise<void> {
  const first = page.locator("#differences tbody button").first();
  const costs = await Promise.all(
    ["A", "B"].map(async (side) => (await column(page, "#differences", `Cost of ${side}`))[0]),
  );
  const labels = await Promise.all(["A", "B"].map((side) => page.getByLabel(side, { exact: true }).inputValue()));
  await first.click();
  assert.equal(await page.locator("dialog h1").textContent(), await first.textContent());
  assert.deepEqual(await page.locator("dialog .allocation .tab").allTextContents(), labels);
  const rounded = costs.map((cost) => formatCompact(Number(cost.replaceAll(",", ""))));
  assert.deepEqual(await page.locator("dialog .figure.cost b").allTextContents(), rounded);
  await page.getByRole("button", { name: "Close" }).click();

  await page.getByLabel("A", { exact: true }).selectOption(labels[1]);
  await page.locator("#differences th").getByText("Nodes").click();
  await first.click();
  assert.match(
    await page.locator("dialog .remark").innerText(),
    /^spillway inspect mappings.wasm --method \S+ --allocators/,
  );
  await page.keyboard.press("Escape");
  await page.reload();
}

export async function checkCompare(harness: Harness, program: string): Promise<void> {
  const json = harness.file("results.json");
  const args = ["compare", RUST_MODULE, ...THREE_ALLOCATORS, "--registers", "4,8", "--json", json];
  await harness.check("compare", args, async (page) => {
    await checkAllocations(page);
    await checkTables(page, JSON.parse(readFileSync(json, "utf8")));
  });

  const swept = ["compare", program, ...THREE_ALLOCATORS, "--budgets", BUDGETS.join()];
  await harness.check("compare-program", swept, checkBudgets);

  const named = ["compare", harness.file(MARKUP_FILE, MARKUP_IR), ...THREE_ALLOCATORS, "--bound"];
  await harness.check("compare-names", named, async (page) => {
    assert.deepEqual(await column(page, "#differences", "Function"), [MARKUP_NAME]);
    assert.deepEqual(await column(page, "#differences", "Workload"), [MARKUP_FILE]);
    for (const multiple of await column(page, "#ranking", "Of bound")) assert.ok(Number.parseFloat(multiple) >= 1);
  });
}
