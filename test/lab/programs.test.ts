import { createHash } from "node:crypto";
import { describe, expect, test } from "vitest";
import { bundledPrograms } from "../../lab/programs.ts";
import { assemble } from "../../vm/bytecode/assembler.ts";
import { verifyModule } from "../../vm/bytecode/verifier.ts";
import { compileLox } from "../../vm/lox/compiler.ts";
import { runTranslation } from "./translate/run-translation.ts";

const programs = Object.fromEntries(bundledPrograms().map((program) => [program.name, program]));
const sizeOf = (name, size) => Number(/(?:var size =|constant) (\d+)/.exec(programs[name].source(size))[1]);
const linesOf = (name, size) => programs[name].expected(size).trimEnd().split("\n");

test.each(Object.values(programs))("$name verifies, and has smaller sizes", ({ name, format, source, expected }) => {
  verifyModule((format === "lox" ? compileLox : assemble)(source("full")));
  expect(sizeOf(name, "small")).toBeLessThan(sizeOf(name, "medium"));
  expect(sizeOf(name, "medium")).toBeLessThan(sizeOf(name, "full"));
  if (format !== "lox") return;
  for (const size of ["small", "medium"]) expect(runTranslation(source(size))).toBe(expected(size));
});

describe("the expected output agrees with an independent source", () => {
  test.each([
    ["nbody", "small", 1000, ["-0.169075164", "-0.169087605"]],
    ["spectral-norm", "full", 3100, ["1.274224153"]],
    ["queens", "small", 8, ["92"]],
    ["queens", "full", 13, ["73712"]],
    ["sieve", "small", 20_000, ["2262", "19997"]],
    ["sieve", "full", 120_000_000, ["6841648"]],
    ["tree-walker", "small", 100, ["97 takes 118 steps"]],
    ["recursion", "full", 37, ["24157817", `${2 ** 23 - 1}`, "9657700"]],
  ])("%s at its %s size has the known values", (name, size, count, lines) => {
    expect(sizeOf(name, size)).toBe(count);
    expect(linesOf(name, size)).toEqual(expect.arrayContaining(lines));
  });

  describe.each(["small", "full"])("at the %s size", (size) => {
    test("sha256 matches node:crypto", () => {
      const digest = (length) =>
        createHash("sha256").update(Buffer.alloc(length, "abcdefghijklmnopqrstuvwxyz")).digest("hex");
      expect(linesOf("sha256", size)).toEqual([digest(3), digest(sizeOf("sha256", size))]);
    });

    test("json matches JSON.stringify", () => {
      const record = { id: 30, name: 'part\t1110 A"', price: 37.5, offsets: [-30, 2.5, 100, []] };
      expect(linesOf("json", size)[2]).toBe(JSON.stringify({ ...record, stock: { open: true, note: null } }));
    });

    test("fft, lu and sor find the answers that their problems were built from", () => {
      expect(linesOf("fft", size)).toEqual(["bin 5: 3", "bin 60: 1.5", "bin 333: 0.25", "1024 samples restored"]);
      expect(linesOf("lu", size)[0]).toBe(`${sizeOf("lu", size)} unknowns correct`);
      expect(linesOf("sor", size)[0]).toBe("25");
    });

    test("binary-trees counts the nodes of perfect trees", () => {
      for (const line of linesOf("binary-trees", size)) {
        const [trees, depth, nodes] = line.match(/\d+/g).map(Number);
        expect(nodes).toBe(trees * (2 ** (depth + 1) - 1));
      }
    });

    test("coprimes matches a sum of Euler's totients", () => {
      const n = sizeOf("coprimes", size);
      const totients = Array.from({ length: n + 1 }, (_, index) => index);
      for (let i = 1; i <= n; i++) for (let j = 2 * i; j <= n; j += i) totients[j] -= totients[i];
      const pairs = 2 * totients.reduce((sum, totient) => sum + totient) - 1;
      expect(linesOf("coprimes", size).map(Number)).toEqual([pairs, Math.sqrt((6 * n * n) / pairs)]);
    });

    test("collatz matches a memoized count", () => {
      const steps = new Int32Array(sizeOf("collatz", size) + 1);
      for (let start = 2; start < steps.length; start++) {
        let n = start;
        for (; n >= start; steps[start]++) n = n % 2 === 0 ? n / 2 : 3 * n + 1;
        steps[start] += steps[n];
      }
      expect(linesOf("collatz", size)).toEqual([`${steps.reduce((sum, count) => sum + count)}`]);
    });
  });
});
