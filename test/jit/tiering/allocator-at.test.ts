import { expect, test } from "vitest";
import { spillway } from "../../cli/helpers.ts";
import { library, run } from "../../run.ts";

const source = "var t = 0; for (var i = 0; i < 20000; i = i + 1) t = t + i % 7 * i; print t;";

test("each optimization level uses its own allocator", () => {
  const used = new Set();
  const allocatorAt = { quick: "spill-all", full: "poletto" };
  for (let seed = 0; seed < 25; seed++) {
    const { events } = run(source, { allocator: "linear-scan", allocatorAt, stress: ["budget"], budget: "none", seed });
    for (const { level, allocator } of events)
      if (level && allocator !== "tree-scan") used.add(`${level}=${allocator}`);
  }
  expect([...used].sort()).toEqual(["basic=linear-scan", "full=poletto", "quick=spill-all"]);
});

test("the command takes the levels as a list", () => {
  const args = ["run", "-e", source, "--budget", "none", "--trace", "--allocator-at"];
  expect(spillway([...args, "quick=spill-all,full=poletto"]).stderr).toMatch(/full with poletto/);
  expect(spillway([...args, "fast=poletto"])).toMatchObject({
    status: 64,
    stderr: expect.stringMatching(/level "fast"/),
  });
  expect(() => library.createRuntime({ allocatorAt: { full: 1 } })).toThrow("allocatorAt.full");
});

test("the command says when a named allocator had nothing to do", () => {
  const { stderr, status } = spillway(["run", "-e", "print 1;", "--allocator", "poletto"]);
  expect([status, stderr]).toEqual([0, expect.stringMatching(/poletto allocated nothing/)]);
  expect(spillway(["run", "-e", "print 1;", "--allocator", "poletto", "--tier", "eager"]).stderr).toBe("");
});
