import { describe, expect, test } from "vitest";
import { allocateGraph } from "../../../jit/backend/backend.ts";
import { listingLines } from "../../../jit/backend/listing.ts";
import { selectInstructions } from "../../../jit/backend/select/select.ts";
import { printGraph } from "../../../jit/ir/print.ts";
import { validateGraph } from "../../../jit/ir/validate.ts";
import { limitRegisters, machineNamed, machineNames } from "../../../jit/machine/machines.ts";
import { linearScan } from "../../../jit/regalloc/allocators/linear-scan/linear-scan.ts";
import { spillAll } from "../../../jit/regalloc/allocators/spill-all/spill-all.ts";
import { AllocationError } from "../../../jit/regalloc/checker/checker.ts";
import { Budget, BudgetExceeded } from "../../../jit/support/budget.ts";
import { liftFunction } from "../../../lab/wasm/lift.ts";
import { fromPackage } from "../../lab/wasm/helpers.ts";
import { graphOf, selected } from "./helpers.ts";

describe("rules", () => {
  test.each([
    ["x86-64", "i32_add 5, v0", ["register = i32_add(register, 5)"]],
    ["x86-64", "i32_sub 5, v0", ["register = constant()", "tied = i32_sub(register, any)"]],
    ["x86-64", "i32_shl v0, v0", ["tied = i32_shl(register, rcx)"]],
    ["x86-64", "i32_shl v0, 4", ["tied = i32_shl(register, 4)"]],
    ["x86-32", "i32_rem_s v0, v0", ["edx = i32_rem_s(eax, late any) clobbers"]],
    ["x86-64", "i64_eq v1, i64(-1)", ["register = i64_eq(any, i64(-1))"]],
    ["x86-64", "i64_eq v1, i64(2147483648)", ["register = i64_eq(i64(0x0000000080000000), register)"]],
    ["arm64", "i32_add v0, 4095", ["register = i32_add(register, 4095)"]],
    ["arm64", "i32_add v0, 4096", ["register = constant()", "register = i32_add(register, register)"]],
  ])("%s: %s", (name, operation, expected) => {
    expect(selected(name, `r = ${operation}\nreturn r`).lines.slice(0, -1)).toEqual(expected);
  });

  test("calls follow the convention, and every parameter is defined", () => {
    const body = "s = f64_sin 1.0\nr: i32 = call_dynamic v0, v1, s, 7\nreturn r";
    expect(selected("x86-64", body)).toMatchObject({
      parameters: "rdi, rsi, xmm0 = parameters()",
      lines: [
        "register = constant()",
        "xmm0 = f64_sin(xmm0) clobbers",
        "register = constant()",
        "rax = call_dynamic(any, rdi, xmm0, rsi) clobbers",
        "return(rax)",
      ],
    });
    expect(selected("wasm", body).lines).toEqual([
      "any = f64_sin(1.0)",
      "any = call_dynamic(any, any, any, 7) clobbers",
      "return(any)",
    ]);
  });

  test("several results are all definitions of the call", () => {
    const results = [0, 1, 2].map((index) => `r${index}: i32 = result c index=${index}`).join("\n");
    const { lines } = selected("x86-32", `c: void = call_indirect v1, v0\n${results}\nreturn r2`);
    expect(lines[0]).toBe("eax, edx, stack = call_indirect(stack, any) clobbers");
  });

  test("a comparison is fused only if the test is its one use", () => {
    const guarded = (state) => selected("arm64", `c = i32_lt_s v0, 3\nguard c, ${state}\nreturn v0`);
    const { fn, lines } = guarded("v0, 2.5, v1, v0");
    expect(lines[0]).toBe("guard(i32_lt_s(register, 3), state, 2.5, state, state)");
    expect(fn.instructions[1].uses).toHaveLength(3);
    expect(guarded("c").lines.slice(0, 2)).toEqual(["register = i32_lt_s(register, 3)", "guard(register, state)"]);
  });
});

describe("blocks", () => {
  const diamond = `jump -> top
    top:
      one: i32 = phi entry: v0
      branch one -> left, join
    left:
      branch v0 -> far, join
    far:
      jump -> join
    join:
      r: i32 = phi top: v0, left: 9, far: 9
      return r`;
  const constantsOf = ({ fn }) =>
    fn.blocks.flatMap((block) => (block.instructions[0].name === "constant" ? [block.instructions[1].name] : []));

  test.each([
    ["i32_sub v0, 100000", "arm64", 0],
    ["i32_sub 100000, v0", "x86-64", 1],
  ])("the constant of %s in a loop on %s is made at loop depth %i", (operation, machine, depth) => {
    const body = `jump -> loop\nloop: frequency=10\nr = ${operation}\nbranch r -> loop, done\ndone:\nreturn r`;
    const { blocks } = selected(machine, body).fn;
    const home = blocks.find(({ instructions }) => instructions.some(({ name }) => name === "constant"));
    expect(home.loopDepth).toBe(depth);
  });

  test("a constant is made where its uses meet, but on wasm just before each jump", () => {
    expect(constantsOf(selected("arm64", diamond))).toEqual(["branch"]);
    expect(constantsOf(selected("wasm", diamond))).toEqual(["jump", "jump"]);
  });

  describe("on wasm, a read of a loop variable", () => {
    const loopWith = (statements) =>
      selected("wasm", `jump -> loop\nloop:\ni: i32 = phi entry: v0, loop: next\n${statements}\ndone:\nreturn v0`)
        .lines;

    test("is not folded past the variable's update", () => {
      const lines = loopWith("a = i32_shl i, 2\nb = i32_add a, v0\nnext = i32_add i, 1\nbranch b -> loop, done");
      expect(lines.slice(1, 4)).toEqual([
        "register = i32_shl(register, 2)",
        "register = i32_add(register, 1)",
        "branch(i32_add(register, register))",
      ]);
    });

    test("is folded into a use before the update", () => {
      const lines = loopWith("a = i32_shl i, 2\nb = i32_add a, v0\nnext = i32_add b, b\nbranch next -> loop, done");
      expect(lines[1]).toBe("register = i32_add(i32_shl(register, 2), register)");
    });
  });

  test("a graph is prepared once, and stays valid", () => {
    const graph = graphOf(diamond);
    const [first, second] = ["arm64", "wasm"].map((name) => {
      const { blocks } = selectInstructions(graph, machineNamed(name), new Budget());
      expect(blocks.map(({ phis }) => phis.length)).toEqual([0, 0, 0, 0, 0, 0, 1]);
      return printGraph(graph);
    });
    expect(second).toBe(first);
    validateGraph(graph, { lowered: true });
  });

  test("the work is charged", () => {
    const select = () => selectInstructions(graphOf(diamond), machineNamed("wasm"), new Budget({ units: 20 }));
    expect(select).toThrow(BudgetExceeded);
  });
});

describe("the back end", () => {
  test("real code fits in three registers on every machine", () => {
    const module = fromPackage("source-map/lib/mappings.wasm");
    const graphs = module.functions.filter((_, i) => i % 3 === 0).map((fn) => liftFunction(module, fn).graph);
    for (const [index, name] of machineNames.entries()) {
      const settings = { machine: limitRegisters(machineNamed(name), 3), allocator: [linearScan, spillAll][index % 2] };
      for (const graph of graphs) expect(() => allocateGraph(graph, { ...settings, verify: true })).not.toThrow();
    }
  });

  test("an allocator gets its defaults, and a malformed result is an AllocationError", () => {
    const options = { a: { default: 1 }, b: { default: 2 } };
    const seen = [];
    const allocator = { name: "empty", options, allocate: (...given) => seen.push(given[3]) };
    const settings = { machine: machineNamed("wasm"), allocator, options: { b: 3 }, verify: true };
    expect(() => allocateGraph(graphOf("call_runtime\nreturn v0"), settings)).toThrow(AllocationError);
    expect(seen).toEqual([{ a: 1, b: 3 }]);
  });

  test("the listing shows locations, values, frame states and roots", () => {
    const graph = graphOf("call_runtime helper=2\nv2 = i32_lt_s v0, 3\nguard v2, v1, 0.5 exit=1\nreturn 7");
    const [slot0, slot1, eax] = [128, 129, 0];
    const moves = [{ before: 4, value: 3, from: -2, to: eax }];
    const allocate = () => ({ locations: [slot0, slot1, 32, slot0, slot1, -2, eax], moves, slotCount: 2 });
    const allocated = allocateGraph(graph, { machine: machineNamed("x86-32"), allocator: { allocate }, verify: true });
    expect(listingLines(allocated).map(({ text, comment }) => [text, comment])).toEqual([
      ["b0:", "frequency 1"],
      ["[slot0], [slot1], xmm0 = parameters", expect.stringContaining("v0, v1, v")],
      ["call_runtime helper=2 site=0", "roots [slot1]"],
      ["guard i32_lt_s([slot0], 3) exit=1 state([slot1], 0.5)", "v0, v1"],
      ["eax = move 7", ""],
      ["return eax", "7"],
    ]);
  });
});
