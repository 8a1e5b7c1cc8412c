import { dirname } from "node:path";
import { describe, expect, test } from "vitest";
import { someOf } from "../../bench/arguments.ts";
import { measureCommand, measureNode, RunError } from "../../bench/measure.ts";
import { COLUMNS, timePrograms } from "../../bench/program-times.ts";
import { race } from "../../bench/race.ts";
import { geometricMean, median } from "../../lab/aggregate.ts";
import { bundledPrograms } from "../../lab/programs.ts";
import { built, folderWith } from "../cli/helpers.ts";

describe("measuring", () => {
  test("medians and means", () => {
    expect([median([9, 1, 20]), median([4, 1, 10, 2])]).toEqual([9, 3]);
    expect(geometricMean([2, 8])).toBeCloseTo(4);
  });

  test("peak memory is the measured process's own", () => {
    const peakWith = (megabytes) => measureNode(["-e", `Buffer.alloc(${megabytes} << 20, 1)`]).peakMegabytes;
    expect(peakWith(100) - peakWith(0)).toBeGreaterThan(90);
  });

  test("a peer gets its file as one word, and its failure is told", () => {
    expect(measureCommand("printf '<%s>'", "a b; $HOME").output).toBe("<a b; $HOME>");
    expect(() => measureCommand("echo oops >&2; exit 3;", "")).toThrow("ended with status 3: oops");
  });

  test("an unknown name is refused", () => {
    expect(() => someOf(["fft", "lu"])("lu, ftt")).toThrow('"ftt" is not among fft, lu');
  });
});

test("a race takes turns, and gives no figures to one that is ever wrong", () => {
  const turns = [];
  const scripted = (name, ...results) => ({
    name,
    runs: results.length,
    run() {
      turns.push(name);
      const result = results.shift();
      if (result instanceof Error) throw result;
      return typeof result === "number" ? { milliseconds: result, output: "1\n2\n" } : { output: result };
    },
  });
  const { figures, failures } = race(
    [scripted("a", 30, 10, 500), scripted("b", 7), scripted("c", 1, "1\n3\n", 1), scripted("d", new RunError("no"), 1)],
    "1\n2\n",
  );
  expect(turns.join("")).toBe("abcdaca");
  expect(figures).toEqual({ a: { runs: 3, milliseconds: 30 }, b: { runs: 1, milliseconds: 7 } });
  expect(failures).toEqual({ c: 'wrong output: line 2 is "3", not "2"', d: "no" });
});

test("programs run in every column; assembly has no translation, and a peer's failure is a remark", () => {
  const { table, data, faults } = timePrograms({
    dist: dirname(built("spillway.cjs")),
    scratch: folderWith(),
    runs: 1,
    interpreterRuns: 1,
    programs: bundledPrograms().filter(({ name }) => name === "collatz" || name === "queens"),
    size: "small",
    columns: COLUMNS,
    peers: ["echo"],
  });
  expect(faults).toEqual([]);
  const [collatz, queens] = data.rows.map(({ figures }) => figures);
  expect(Object.keys(collatz)).toEqual(["default", "interpreter"]);
  expect(Object.keys(queens).sort()).toEqual(COLUMNS.toSorted());
  expect(data.time[0].ratios).toEqual({ queens: queens.default.milliseconds / queens.javascript.milliseconds });
  expect(table).toMatch(/^queens .*FAILED.*^queens, peer 1: wrong output/ms);
});
