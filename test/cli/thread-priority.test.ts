import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { getPriority } from "node:os";
import { expect, onTestFinished, test } from "vitest";
import { built } from "./helpers.ts";

const canLower = process.platform === "linux" && getPriority() < 19;

test.runIf(canLower)("once the JIT has started, V8's threads yield to the program", async () => {
  const source = 'var t = 0; while (t < 50000) t = t + 1; print "warm"; getc();';
  const child = spawn(process.execPath, [built("spillway.cjs"), "run", "-e", source]);
  onTestFinished(() => void child.kill());
  await once(child.stdout, "data");
  const others = readdirSync(`/proc/${child.pid}/task`).filter((thread) => Number(thread) !== child.pid);
  expect(others.length).toBeGreaterThan(0);
  expect(getPriority(child.pid)).toBe(getPriority());
  for (const thread of others) expect(getPriority(Number(thread))).toBeGreaterThan(getPriority());
});
