import { describe, expect, test } from "vitest";
import { Engine } from "../../../runtime/engine.ts";
import { compileLox } from "../../../vm/lox/compiler.ts";
import { run } from "../../run.ts";

/** What the program prints, and how many of its instructions the interpreter ran. */
function measure(source, options = {}) {
  let text = "";
  const write = (piece) => {
    text += piece;
  };
  const engine = new Engine({ ...options, streams: { write } });
  engine.run(compileLox(source));
  return { text, interpreted: engine.vm.stack.interpreted, stats: engine.statistics() };
}

const sum = "fun sum(n) { if (n == 0) return 0; var box = [n]; return sum(n - 1) + box[0]; }";
const shallowly = (call) => `for (var i = 0; i < 3000; i = i + 1) ${call};`;

describe("recursion far deeper than the host's stack stays compiled", () => {
  test("in baseline code, whose suspended frames are roots", () => {
    const { text, interpreted } = measure(`${sum} print sum(200000); print sum(200000);`);
    expect(text).toBe("20000100000\n20000100000\n");
    expect(interpreted).toBeLessThan(20_000);
  });

  test("in methods that had been optimized", () => {
    const source = `
      class Even { test(n) { if (n == 0) return 0; return 1 + odd(n - 1); } }
      var even = Even().test;
      fun odd(n) { if (n == 0) return 0; return 1 + even(n - 1); }
      ${shallowly("even(20)")} print even(100001); print even(100000);`;
    const { text, interpreted, stats } = measure(source, { budget: "none" });
    expect(text).toBe("100001\n100000\n");
    expect(stats.compilations.map(({ method }) => method)).toEqual(expect.arrayContaining(["test"]));
    expect(interpreted).toBeLessThan(20_000);
  });

  test("and a loop at its bottom is optimized", () => {
    const source = `
      fun dive(n) { if (n > 0) return 1 + dive(n - 1); var t = 0; while (t < 3000000) t = t + 1; return t; }
      print dive(50000);`;
    const { text, stats } = measure(source, { budget: "none" });
    expect(text).toBe("3050000\n");
    expect(stats.compilations.at(-1)).toMatchObject({ method: "dive", osr: true });
  });
});

test("a method is optimized again once its recursion has stayed shallow", () => {
  const { compiles } = run(`${sum} sum(50000); for (var i = 0; i < 100000; i = i + 1) sum(20);`);
  expect(compiles.map(({ method }) => method)).toContain("sum");
});

test.each([
  ["an error below suspended frames", "fun f(n) {\n if (n == 0) return nil + 1;\n return 1 + f(n - 1); }\nf(30000);"],
  [
    "an error in a resumed frame",
    "fun f(n) {\n if (n == 0) return 0;\n return f(n - 1) + [1][floor(n / 20000)]; }\nf(30000);",
  ],
  ["an overflow", "var n = 0; fun f() {\n n = n + 1; if (n > 249990) print n;\n f(); }\nf();"],
])("%s has the interpreter's output and trace", (_, source) => {
  expect(run(source).text).toBe(run(source, { tier: "interpreter" }).text);
});
