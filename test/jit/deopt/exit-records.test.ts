/** Frame states through lowering and back: IR text is lowered, its exit is taken by hand, and the frames are read. */

import { describe, expect, test, vi } from "vitest";
import { restoreFrames } from "../../../jit/deopt/restore.ts";
import { parseGraph } from "../../../jit/ir/parse.ts";
import { validateGraph } from "../../../jit/ir/validate.ts";
import { lower } from "../../../jit/lower/lower.ts";
import { Budget } from "../../../jit/support/budget.ts";
import { SizeLimitExceeded } from "../../../jit/support/size-limit.ts";
import { Engine } from "../../../runtime/engine.ts";
import { EXIT_VALUES, MAX_EXIT_VALUES } from "../../../vm/heap/layout.ts";
import { CELL_HEADER, CELL_VALUE } from "../../../vm/heap/object-layout.ts";
import { Tag } from "../../../vm/heap/values.ts";
import { compileLox } from "../../../vm/lox/compiler.ts";
import { formatValue } from "../../../vm/objects/format.ts";
import { Vm } from "../../../vm/vm.ts";
import { run } from "../../run.ts";

const lowerGraph = (graph, safepointBranches = []) =>
  lower(graph, { firstExit: 0, entrySite: 0, safepointBranches, stress: false, budget: new Budget() });

/** The parameters are `n`, which is -2, and `x`, which is 1.5. Gives the addresses of the slots of each frame. */
function takeExit(body) {
  const graph = parseGraph(`function f(i32, f64) {
    entry:
      n: i32 = parameter
      x: f64 = parameter index=1
      ${body}
    }`);
  const { frames } = lowerGraph(graph).at(-1);
  validateGraph(graph, { lowered: true });
  const vm = new Vm({ streams: {}, heap: { maxBytes: Infinity }, timeLimit: Infinity });
  vm.program.load(compileLox("fun f(a, b, c, d, e, f, g, h) {}"));
  const { inputs } = graph.blocks[0].terminator;
  inputs.forEach(({ type }, index) => {
    if (type === "f64") vm.memory.setNumber(EXIT_VALUES + 8 * index, 1.5);
    else vm.memory.setWord(EXIT_VALUES + 8 * index, -2);
  });
  restoreFrames(vm, frames);
  const restored = [];
  for (; vm.stack.depth > 0; vm.stack.depth--) {
    const { base, top, pc } = vm.stack.current;
    restored.unshift({ pc, slots: Array.from({ length: (top - base) / 8 }, (_, slot) => base + 8 * slot) });
  }
  return { vm, restored, written: inputs.length, show: ({ slots }) => slots.map((at) => formatValue(vm, at)) };
}

test("each kind of slot is boxed on the way out, and a value is written once", () => {
  const { restored, written, show } = takeExit(`
    signed = f64_convert_i32_s n
    unsigned = f64_convert_i32_u n
    a = box_number signed
    b = box_number unsigned
    c = box_number x
    d = box_boolean n
    state s = [a, b, _, c, d, tagged(0x4008000000000000), a] method=1 pc=1
    exit state=s`);
  expect(restored.map(show)).toEqual([["-2", "4294967294", "nil", "1.5", "true", "3", "-2"]]);
  expect(written).toBe(2);
});

test("inlined frames come back outermost first, and share an object that was never allocated", () => {
  const { vm, restored, show } = takeExit(`
    boxed = box_number x
    recipe object = new_object ${CELL_HEADER}, 0, boxed identity=7
    recipe cell = box_object object tag=${Tag.cell}
    state caller = [cell, boxed] method=1 pc=1
    state earlier = [boxed] method=1 pc=0 parent=caller
    guard n state=earlier
    state callee = [_, cell] method=1 pc=0 parent=caller
    exit state=callee`);
  const [outer, inner] = restored;
  const cell = vm.memory.payload(outer.slots[0]);
  expect([outer.pc, inner.pc, show(outer)[1], show(inner)[0]]).toEqual([1, 0, "1.5", "nil"]);
  expect([vm.memory.tag(inner.slots[1]), vm.memory.payload(inner.slots[1])]).toEqual([Tag.cell, cell]);
  expect(formatValue(vm, cell + CELL_VALUE)).toBe("1.5");
});

test("an exit with more values than fit is a size limit, which no budget lifts", () => {
  const graph = parseGraph("function f() {\n entry:\n state s = [] method=0 pc=0\n exit state=s\n}");
  const exit = graph.blocks[0].terminator;
  const { op } = parseGraph("function f(i32) {\n entry:\n p: i32 = parameter\n return\n}").blocks[0].nodes[0];
  for (let i = 0; i <= MAX_EXIT_VALUES; i++) exit.state.stack.push(graph.newNode(op, "tagged", [], i));
  expect(() => lowerGraph(graph)).toThrow(SizeLimitExceeded);
});

describe("a frame with many live locals", () => {
  const each = (count, line) => Array.from({ length: count }, (_, i) => line(i)).join("\n");
  /** Numbers and fresh lists, read under guards before and in a loop. The last call fails one of each. */
  const program = (count, hasLists = true) => `fun f(items) {
      ${each(count, (i) => `var v${i} = ${hasLists && i % 3 === 0 ? `[items[${i}]]` : `items[${i}] * ${i}`}; items[${i}] = ${i};`)}
      for (var i = 0; i < 3; i = i + 1) { ${each(6, (i) => `v1 = v1 + items[i + ${i}] / items[${count} + i];`)} }
      return [${each(count, (i) => `v${i},`).slice(0, -1)}];
    }
    for (var i = 0; i < 5; i = i + 1) f(list(${count + 3}, i + 0.5));
    print f(list(${count + 3}, 2));
    print f(list(${count + 2}, 2));`;

  test.each([1, 2])("is rebuilt from saved slots, with collections in between (seed %i)", (seed) => {
    const { text, deopts } = run(program(80), { tier: "eager", verify: true, stress: ["deopt", "gc"], seed });
    expect(text).toBe(run(program(80), { tier: "interpreter" }).text);
    expect(deopts.length).toBeGreaterThan(2);
  });

  test("takes work in proportion to its size", () => {
    const work = (count) =>
      run(program(count, false), { tier: "eager" }).compiles.findLast((it) => it.method === "f").units;
    expect(work(400) / work(40)).toBeLessThan(15);
  });

  const LOAD = "v: tagged = i64_load n";
  const GUARD = "guard n state=wide";
  const inArm = (i) =>
    `branch n -> arm${i}, join${i}\n arm${i}: frequency=0.5\n ${GUARD}\n jump -> join${i}\n join${i}:`;
  const inLoop = `jump -> loop\n loop: frequency=100\n ${LOAD}\n ${GUARD}\n branch n -> loop, done\n done:`;

  test.each([
    ["before the first branch", `${LOAD}\n ${inArm("First")}`, true, 1],
    ["in an arm, if the branches are no safepoints", `${LOAD}\n ${inArm("First")}`, false, 0.5],
    ["after a loop that has ended", inLoop, true, 1],
  ])("is saved %s", (_, first, areSafepoints, frequency) => {
    const graph = parseGraph(`function f(i32) {
      entry:
        n: i32 = parameter
        state wide = [${Array(60).fill("v")}] method=0 pc=0
        ${first}
        ${each(7, inArm)}
        return
      }`);
    lowerGraph(graph, areSafepoints ? graph.blocks.map(({ terminator }) => terminator) : []);
    const saving = graph.blocks.filter(({ nodes }) => nodes.some(({ op }) => op.name === "allocate"));
    expect(saving.map((block) => block.frequency)).toEqual([frequency]);
  });

  describe("each of which has a branch of its own", () => {
    const load = (i) => `var v${i} = items[${i}];`;
    const branch = (i) => `if (flip) v${i} = v${i} + 1;`;
    const bodies = {
      "after its load": (count) => each(count, (i) => load(i) + branch(i)),
      "after all loads": (count) => each(count, load) + each(count, branch),
      "in a polymorphic call": (count) =>
        `var reader = flip and Plus() or Minus(); ${each(count, (i) => `var v${i} = reader.read(items, ${i});`)}`,
    };
    /** The last call fails a guard in the last arm. */
    const branching = (body, count) => `class Plus { read(items, i) { return items[i] + 1; } }
      class Minus { read(items, i) { return items[i] - 1; } }
      fun f(items, flip) {
        ${body(count)}
        return [${each(count, (i) => `v${i},`).slice(0, -1)}];
      }
      fun numbers(first) { var all = []; while (len(all) < ${count}) push(all, first + len(all)); return all; }
      for (var i = 0; i < 8; i = i + 1) print f(numbers(i + 0.5), i % 2 == 0);
      var mixed = numbers(0.5);
      mixed[${count - 1}] = nil;
      print f(numbers(1), false);
      print f(mixed, true);`;

    /** The compile is stopped after lowering. */
    function workBeforeSelection(source) {
      const stage = (name, graph) => {
        if (name === "lower" && graph.name === "f") throw new Error("lowered");
      };
      const engine = new Engine({ streams: { write() {} }, budget: "none", observer: { stage } });
      engine.run(compileLox(source.slice(0, source.indexOf("var mixed"))));
      const charge = vi.spyOn(Budget.prototype, "charge");
      const method = engine.vm.program.methods.find(({ name }) => name === "f");
      expect(() => engine.jit.compileForShow(method)).toThrow("lowered");
      const { spent } = charge.mock.contexts[0];
      charge.mockRestore();
      return spent;
    }

    test.each(Object.keys(bodies))("%s, is rebuilt from slots that were saved before a branch", (name) => {
      const source = branching(bodies[name], 80);
      const expected = run(source, { tier: "interpreter" }).text;
      for (const stress of [["gc"], ["deopt", "gc"]]) {
        const { text, deopts } = run(source, { tier: "eager", verify: true, stress });
        expect(text).toBe(expected);
        expect(deopts.length).toBeGreaterThan(0);
      }
    });

    test.each(Object.keys(bodies))("%s, is lifted, optimized and lowered in proportion to its size", (name) => {
      const work = (count) => workBeforeSelection(branching(bodies[name], count));
      expect(work(400) / work(40)).toBeLessThan(15);
    });
  });
});
