import { dirname } from "node:path";
import { expect, test } from "vitest";
import { compareCompiles, measureAgainst } from "../../bench/against.ts";
import { timeApplications, timeFiles } from "../../bench/applications.ts";
import { breakdownOf, formatBreakdowns } from "../../bench/breakdown.ts";
import { peerBuild } from "../../bench/peer-build.ts";
import { commandLine, library, writeProgram } from "../../bench/race.ts";
import { applicationPrograms } from "../../lab/programs.ts";
import { built, folderWith } from "../cli/helpers.ts";

const dist = dirname(built("spillway.cjs"));
const settingsWith = (more) => ({ dist, scratch: folderWith(), runs: 1, interpreterRuns: 1, ...more });
const programOf = (source, expected) => ({
  name: "one",
  format: "lox",
  source: () => source,
  expected: () => expected,
});

test("every application has three different sizes", () => {
  const programs = applicationPrograms();
  expect(programs).toHaveLength(6);
  for (const { source, expected } of programs) {
    for (const textAt of [source, expected]) expect(new Set(["small", "medium", "full"].map(textAt)).size).toBe(3);
  }
});

test("an application is interpreted at the medium size, but not at the full one", () => {
  const applications = [programOf("print 1;", "1\n")];
  const { data, faults } = timeApplications(
    settingsWith({ applications, applicationSizes: ["medium", "full"], columns: ["default", "interpreter"] }),
  );
  expect(faults).toEqual([]);
  const { default: compiled, interpreter } = data.rows[0].figures;
  expect(data.time[0].ratios).toEqual({ "one medium": compiled.milliseconds / interpreter.milliseconds });
});

test("a translation that recurses deeply gets a larger stack, and a bad file does not stop the others", () => {
  const files = [
    { path: "bad.lox", source: "print;" },
    { path: "deep.lox", source: "fun down(n) { if (n == 0) return 0; return 1 + down(n - 1); } print down(30000);" },
  ];
  const { data, faults } = timeFiles(settingsWith({ files, columns: ["javascript"] }));
  expect(faults).toEqual([expect.stringMatching(/^bad.lox, .*Expect expression/)]);
  expect(data.largeStacks).toEqual(["deep"]);
  expect(Object.keys(data.rows[0].figures)).toEqual(["javascript"]);
});

test.each([commandLine, library])("the target reaches the process", (contestant) => {
  const settings = settingsWith({ target: "abacus" });
  expect(contestant(settings, writeProgram(settings, "one.lox", "print 1;")).run).toThrow("abacus");
});

test("the breakdown shows the share of compile time that was thrown away, and each phase", () => {
  const stats = { totalMs: 90, compileMs: 40, deopts: 0, compilations: [], overruns: [] };
  const breakdown = breakdownOf({ ...stats, discardedCompileMs: 10, time: { startupMs: 7, parseMs: 3 } });
  expect(breakdown.discardedShare).toBe(0.25);
  expect(formatBreakdowns([{ name: "p", breakdown }])).toMatch(/total +start-up +parse.*\np +90 +7 +3 /);
});

test("two builds are compared on the medians of the compiles that both made", () => {
  const compiles = (key, bytes, ...times) => times.map((ms) => ({ key, ms, bytes }));
  const peer = [...compiles("a", 10, 4, 90, 6), ...compiles("b", 10, 2), ...compiles("c", 10, 50)];
  const own = [...compiles("a", 5, 1), ...compiles("b", 25, 1), ...compiles("d", 10, 70)];
  expect(compareCompiles(peer, own)).toEqual({
    compared: 2,
    leftOut: 2,
    peerMs: 8,
    ms: 2,
    ratio: 0.25,
    bytesRatio: 1.5,
  });
});

test("a build makes the same compiles as itself", () => {
  const applications = [programOf("fun twice(x) { return 2 * x; } print twice(4);")];
  const { data, faults } = measureAgainst(settingsWith({ peerDist: dist, brief: true, programs: [], applications }));
  expect(faults).toEqual([]);
  expect(data.rows).toMatchObject([
    { compared: 2, leftOut: 0, bytesRatio: 1 },
    { compared: 1, leftOut: 0, bytesRatio: 1 },
  ]);
  for (const { ms } of data.rows) expect(ms).toBeGreaterThan(0);
});

test("a peer must be a built checkout or a commit", () => {
  expect(() => peerBuild(folderWith(), folderWith())).toThrow("has no dist/index.js");
  expect(() => peerBuild("no-such-commit", folderWith())).toThrow("neither a folder nor a commit");
});
