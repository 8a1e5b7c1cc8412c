/** Drives the playground, as a file and from the command's own server. */

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import type { Page } from "playwright-core";
import { column, type Harness, isThere, settle, WRONG_ALLOCATOR } from "./harness.ts";
import { checkWrongAllocation } from "./inspect.ts";

const MARKUP = "<b id=from-a-name>&amp;";
const PROGRAM = `fun square(x) { return x * x; }
var total = 0;
for (var i = 0; i < 50000; i = i + 1) total = total + square(i);
print total;
print "${MARKUP}";`;
const OUTPUT = `41665416675000\n${MARKUP}\n`;
/** It leaves a trace in the output as soon as its module is evaluated. */
const TELLTALE_ALLOCATOR = 'throw new Error("the allocator has run");';

function status(page: Page, text: string): Promise<void> {
  return page.locator("#status", { hasText: text }).waitFor();
}

/** Does something that starts a job, and waits for the job's end. */
async function finish(page: Page, start: () => Promise<unknown>): Promise<void> {
  await page.locator("#status").evaluate((node) => node.replaceChildren());
  await start();
  await status(page, "Done");
  await settle(page);
}

async function type(page: Page, tab: "Program" | "Allocator", text: string): Promise<void> {
  await page.getByRole("tab", { name: tab, exact: true }).click();
  await page.locator("#editors .cm-content:visible").press("ControlOrMeta+a");
  await page.keyboard.insertText(text);
}

async function output(page: Page): Promise<string> {
  await settle(page);
  return (await page.getByRole("log", { includeHidden: true }).textContent()) ?? "";
}

function choose(page: Page, control: string, choice: string): Promise<void> {
  return finish(page, () => page.getByLabel(control, { exact: true }).selectOption(choice));
}

async function checkFirstExample(page: Page): Promise<void> {
  await status(page, "Done");
  assert.match(await output(page), /#{20}/);
  for (const kind of ["baseline", "optimized", "compile", "deoptimization"]) {
    assert.ok(await isThere(page.locator(`#timeline [aria-label="${kind}"]`)), `the timeline has no ${kind}`);
  }
  assert.equal(await page.getByLabel("Function").inputValue(), "orbit");
  await page.locator(".cm-line", { hasText: "var next" }).click();
  await page.locator("#ir .line", { hasText: "f64_" }).locator(".marked").first().waitFor();

  const cost = page.locator("#allocation-0 .figure.cost");
  const before = await cost.textContent();
  await choose(page, "Registers", "3");
  assert.notEqual(await cost.textContent(), before);
  await choose(page, "Machine", "native");
  await page.getByLabel("Code", { exact: true }).selectOption("machine code");
  await page.locator("#allocation-0 .line", { hasText: /mov / }).first().waitFor();
  await finish(page, () => page.locator("#timeline .units text", { hasText: /^row, line/ }).click());
  assert.match(await page.getByLabel("Function").inputValue(), /^row/);
}

async function checkEditing(page: Page): Promise<void> {
  await finish(page, () => type(page, "Program", "print 1 +;"));
  assert.match(await output(page), /^\[line 1\] Error at ';': Expect expression/);
  await finish(page, () => type(page, "Program", 'print "before";\nprint -"text";'));
  assert.equal(await output(page), "before\nOperand must be a number.\n[line 2] in script\n");
  await finish(page, () => type(page, "Program", PROGRAM));
  assert.equal(await output(page), OUTPUT);
}

async function checkStop(page: Page): Promise<void> {
  const stop = page.getByRole("button", { name: "Stop" });
  await type(page, "Program", 'while (true) print "again";');
  await page.getByRole("log").getByText("the rest of its output is not shown").waitFor();
  await stop.click();
  await status(page, "Stopped");
  await finish(page, () => type(page, "Program", PROGRAM));
  assert.equal(await output(page), OUTPUT);

  await type(page, "Allocator", 'export default { name: "endless", allocate() { for (;;); } };');
  await page.getByRole("button", { name: "Check and rank" }).click();
  await page.getByText("Checking your allocator").waitFor();
  await stop.click();
  await status(page, "Stopped");
}

async function checkAllocators(page: Page): Promise<void> {
  const rank = (): Promise<void> => finish(page, () => page.getByRole("button", { name: "Check and rank" }).click());
  const verdict = page.locator(".verdict").first();
  await finish(page, () => type(page, "Program", PROGRAM));
  await page.getByRole("tab", { name: "Allocator" }).click();
  await rank();
  assert.match(await verdict.innerText(), /^my-greedy passes the checker, and ranks \d+ of \d\d by cost/);
  const names = await column(page, ".ranking", "Allocator");
  assert.ok(names.includes("tree-scan") && names.indexOf("my-greedy") < names.indexOf("spill-all"));

  await type(page, "Allocator", 'export default {\n  name: "broken",\n  allocate() { return null.moves; },\n};');
  await rank();
  assert.match(await verdict.innerText(), /^broken crashed in .*TypeError.*at line 3 of your allocator/);

  await type(page, "Allocator", WRONG_ALLOCATOR);
  await rank();
  assert.match(await verdict.innerText(), /^forgetful is wrong in /);
  await finish(page, () => page.getByRole("button", { name: "Show the failing instruction" }).click());
  await checkWrongAllocation(page);
}

/** Gives a link to a program with an allocator of its own. */
async function makeLink(page: Page): Promise<string> {
  await finish(page, () => type(page, "Program", PROGRAM));
  await choose(page, "Registers", "4");
  await type(page, "Allocator", TELLTALE_ALLOCATOR);
  await choose(page, "Allocator", "yours");
  assert.match(await output(page), /the allocator has run/);
  await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
  await page.getByRole("button", { name: "Copy link" }).click();
  await status(page, "Link copied");
  return page.evaluate(() => navigator.clipboard.readText());
}

async function checkReopenedLink(page: Page): Promise<void> {
  await status(page, "Done");
  assert.equal(await page.getByLabel("Registers").inputValue(), "4");
  assert.equal((await page.locator(".cm-line:visible").allTextContents()).join("\n"), PROGRAM);
  await page.getByRole("button", { name: "Read it" }).click();
  await finish(page, () => page.getByRole("button", { name: "Check and rank" }).click());
  await finish(page, () => page.getByRole("button", { name: "Run", exact: true }).click());
  assert.match(await output(page), /does not run until you allow it/);
  assert.doesNotMatch((await page.locator("#results, .views").allTextContents()).join(), /the allocator has run/);
  await finish(page, () => page.getByRole("button", { name: "Allow and run" }).click());
  assert.match(await output(page), /the allocator has run/);
}

export async function checkPlayground(harness: Harness): Promise<void> {
  const file = harness.write("playground", ["playground"]);
  await harness.visit("playground", file, checkFirstExample);
  await harness.visit("playground-stop", file, async (page) => {
    await checkEditing(page);
    await checkStop(page);
  });
  await harness.visit("playground-allocator", file, checkAllocators);

  const server = spawn(process.execPath, [harness.command, "playground", "--port", "0", "--no-open"]);
  try {
    const served = String((await once(server.stdout, "data"))[0]).trim();
    assert.match(served, /^http:\/\/127\.0\.0\.1:\d+\/$/);
    let link = "";
    await harness.visit("playground-served", served, async (page) => {
      link = await makeLink(page);
    });
    await harness.visit("playground-link", link, checkReopenedLink);
    await harness.visit("playground-damaged-link", link.slice(0, -40), async (page) => {
      await page.getByText("This link cannot be opened, because it is cut short").waitFor();
    });
  } finally {
    server.kill();
  }
}
