import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Checker } from "../../../lab/fuzz/check/check.ts";
import { assertSoundHeap } from "../../../lab/fuzz/check/heap.ts";
import { checkProgram } from "../../../lab/fuzz/check/program.ts";
import { runReference } from "../../../lab/fuzz/check/run.ts";
import { fuzz } from "../../../lab/fuzz/fuzz.ts";
import { randomCase } from "../../../lab/fuzz/generate/cases.ts";
import { shrink } from "../../../lab/fuzz/shrink.ts";
import { Engine } from "../../../runtime/engine.ts";
import { Tag } from "../../../vm/heap/values.ts";
import { compileLox } from "../../../vm/lox/compiler.ts";
import { folderWith, spillway } from "../../cli/helpers.ts";

const textOf = ({ bytes }) => Buffer.from(bytes).toString();
const caseOf = (format, text, setup = {}) => ({ format, bytes: Buffer.from(text), setup });
const run = (kind, runs) =>
  fuzz({
    seed: 1,
    runs,
    kinds: [kind],
    milliseconds: Infinity,
    setup: { tier: "eager" },
    timeoutMs: 60_000,
    shrinkMs: 0,
  });

describe("cases", () => {
  test("a seed decides the case, and a given option holds", async () => {
    const [first, again, other] = await Promise.all([5, 5, 6].map((seed) => randomCase("lox", seed, { registers: 7 })));
    expect(again).toEqual(first);
    expect(textOf(other)).not.toBe(textOf(first));
    expect([first.setup.registers, other.setup.registers]).toEqual([7, 7]);
  });

  test.each(["lox", "kernel", "bytecode"])("%s programs are valid, get compiled and deoptimize", async (kind) => {
    const { tallies, failure } = await run(kind, 2);
    expect(failure).toBeUndefined();
    expect(tallies.get(kind).passed).toBe(2);
    expect(tallies.get(kind).compiles).toBeGreaterThan(0);
    expect(tallies.get(kind).deopts).toBeGreaterThan(0);
  });

  test("of mutated files, some are refused and some still work", async () => {
    const { tallies, failure } = await run("parsers", 30);
    expect(failure).toBeUndefined();
    expect(tallies.get("parsers").refused).toBeGreaterThan(0);
    expect(tallies.get("parsers").passed).toBeGreaterThan(0);
  });
});

describe("checks", () => {
  test("a program goes on in `resume` after an error, and the trace is part of what is compared", () => {
    const { transcript } = runReference(compileLox("fun resume() { print 2; }\nprint 1;\n-nil;"));
    expect(transcript).toBe("1\nOperand must be a number.\n[line 3] in script\n2\n");
  });

  test("a program without end is skipped", async () => {
    expect(await new Checker(60_000).check(caseOf("lox", "while (true) {}"))).toMatchObject({ status: "skipped" });
  });

  test("a miscompile is a difference", () => {
    const stage = (name, graph) => {
      if (name !== "lift") return;
      for (const { nodes } of graph.blocks) for (const it of nodes) if (it.op.name === "f64_sub") it.inputs.reverse();
    };
    const module = compileLox("fun f(a, b) { return a - b; } print f(3, 1);");
    expect(checkProgram(module, { tier: "eager" })).toMatchObject({ status: "passed" });
    expect(checkProgram(module, { tier: "eager", observer: { stage } }).details).toMatch(/gives\n {2}2\n.*\n {2}-2/s);
  });

  test("the translation to JavaScript is a second oracle", () => {
    const verdict = checkProgram(compileLox("print 1;"), {}, "print 2;");
    expect(verdict.symptom).toBe("JavaScript and the interpreter differ");
  });

  test("a reference of the wrong kind is a corrupt heap", () => {
    const engine = new Engine({ tier: "interpreter", streams: {} });
    engine.run(compileLox("var a = [[1]];"));
    const { memory, lists, program } = engine.vm;
    assertSoundHeap(engine.vm);
    const inner = lists.element(memory.payload(program.global("a").address), 0);
    memory.setBox(inner, Tag.closure, memory.payload(inner));
    expect(() => assertSoundHeap(engine.vm)).toThrow("the heap is corrupt");
  });
});

describe("shrinking", () => {
  const shrinkWhile = async (given, fails) => {
    const failed = { status: "failed", symptom: "wanted", details: "" };
    const check = async (it) => ((await fails(it)) ? failed : { ...failed, symptom: "another" });
    return (await shrink({ case: given, verdict: failed }, check, 60_000)).case;
  };
  const prints = (wanted) => async (it) => {
    const verdict = await new Checker(60_000).check({ ...it, setup: { tier: "interpreter" } });
    return verdict.status === "passed" && textOf(it).includes(wanted);
  };

  test("Lox loses blocks, statements and operands, and the setup its needless options", async () => {
    const source = "fun f(a) {\n  print a;\n}\nif (true) {\n  f(2);\n  print abs((4 + sqrt(9)) * 5);\n}\n";
    const setup = { registers: 3, stress: ["gc", "deopt"] };
    const small = await shrinkWhile(
      caseOf("lox", source, setup),
      (it) => it.setup.stress.includes("gc") && prints("sqrt(")(it),
    );
    expect(textOf(small)).toBe("print sqrt(9);\n");
    expect(small.setup).toEqual({ stress: ["gc"] });
  });

  test("assembly loses runs of instructions that leave the stack as it was", async () => {
    const lines = (text) => `.function script\n${text.replaceAll(/([^,]+),?/g, "  $1\n")}`;
    const source = lines("true,not,print,constant 20,constant 30,add,negate,print,nil,return");
    expect(textOf(await shrinkWhile(caseOf("sasm", source), prints("negate")))).toBe(lines("constant 1,negate,return"));
  });
});

describe("the command", () => {
  /** It keeps every value in memory, but forgets to reload one for a call. */
  const forgetful = `import { completeAssignment, computeLiveness, SPILLED } from "spillway/regalloc";
    export default { name: "forgetful", allocate(input, machine, budget) {
      const result = completeAssignment(computeLiveness(input, budget), machine, budget, input.values.map(() => SPILLED));
      return { ...result, moves: result.moves.filter((move) => input.instructions[move.before].name !== "call") };
    } };`;

  test("finds, shrinks and replays a fault in a user's allocator", () => {
    const cwd = folderWith({ "my allocator.js": forgetful });
    const allocator = ["--allocator", "./my allocator.js"];
    const found = spillway(["fuzz", ...allocator, "--kinds", "ssa", "--shrink-time", "1s"], { cwd });
    expect(found.status).toBe(70);
    const [, file, flags] = /spillway fuzz --replay (\S+) --allocator '\.\/my allocator\.js'(.*)\n/.exec(found.stdout);
    expect(JSON.parse(readFileSync(join(cwd, file), "utf8")).features).toContain("calls");
    const replay = ["fuzz", "--replay", file, ...flags.split(" ").filter(Boolean)];
    expect(spillway([...replay, ...allocator], { cwd }).stdout).toContain("fails, because the allocation is wrong");
    expect(spillway(replay, { cwd })).toMatchObject({ status: 0, stdout: `${file}: passed\n` });
  });

  test("a wrong option is no finding", () => {
    expect(spillway(["fuzz", "--budget", "lots"])).toMatchObject({ status: 64, stdout: "" });
  });
});
