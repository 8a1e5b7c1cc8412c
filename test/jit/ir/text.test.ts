import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Graph } from "../../../jit/ir/graph.ts";
import { ops } from "../../../jit/ir/ops.ts";
import { IrSyntaxError, parseGraph, parseGraphs } from "../../../jit/ir/parse.ts";
import { printGraph, printGraphs } from "../../../jit/ir/print.ts";
import { validateGraph } from "../../../jit/ir/validate.ts";

const sample = `function "a \\"b\\"; c"(i32, tagged) -> f64, i32 {
b0:
  v7: i32 = parameter
  v1: tagged = parameter index=1
  v20: void = call v7, i64(-5) function=3 site=4
  v21: f32 = result v20
  v22: i32 = result v20 index=1
  jump -> b1
b1: frequency=12.5 from b2, b0
  v2: i32 = phi b2: v3, b0: 0
  recipe v30 = f64_convert_i32_s v2
  recipe v31: tagged = i64_reinterpret_f64 v30
  state s0 = [v1, _, v31] method=1 pc=9
  state s1 = [-0.0, v31] method=2 pc=0 parent=s0
  guard v2 exit=2 state=s1
  v3 = i32_load v2 offset=8 state=s0
  switch v3 cases=[1, 0, 1] -> b2, b3
b2: frequency=1e-7
  branch v3 -> b1, b3
b3: frequency=0
  return 1.5e+300, v22
}
`;

describe("the text form", () => {
  test("prints what it parsed", () => {
    const graph = parseGraph(sample);
    expect(graph.name).toBe('a "b"; c');
    expect(graph.blocks[1].predecessors.map((block) => block.id)).toEqual([2, 0]);
    expect(printGraph(graph)).toBe(sample);
  });

  test("reads files with a version, comments, CRLF and tabs", () => {
    const file = printGraphs([parseGraph(sample), parseGraph(sample)]);
    const untidy = file.replaceAll("\n", " ; note\r\n").replaceAll("  ", "\t").replaceAll(" -> ", "->");
    expect(printGraphs(parseGraphs(untidy))).toBe(file);
  });

  test("reads the example in the manual", () => {
    const [, example] = readFileSync(new URL("../../../docs/ir.md", import.meta.url), "utf8").split("```");
    expect(parseGraph(example).blocks.map((block) => block.frequency)).toEqual([1, 100, 1]);
  });

  test("keeps every bit of a constant", () => {
    const word = fc.oneof(fc.integer(), fc.constantFrom(0, -1, 1 << 31, 0x7ff00000, 0x7f800000, 0x7ff80000, -0x100000));
    const type = fc.constantFrom("i32", "i64", "f32", "f64", "tagged", "pointer");
    const roundTrip = fc.property(type, word, word, fc.string({ unit: "binary" }), (type, low, high, name) => {
      const graph = new Graph(name, [], [type]);
      const constant = graph.constant(type, low, /64|tagged/.test(type) ? high : 0);
      graph.addBlock().append(graph.newNode(ops.return, "void", [constant]));
      const parsed = parseGraph(printGraph(graph));
      const [back] = parsed.blocks[0].terminator.inputs;
      expect([parsed.name, back.type, back.imm, back.aux]).toEqual([name, type, constant.imm, constant.aux]);
    });
    fc.assert(roundTrip, { seed: 1, numRuns: 1000 });
  });

  test("mutated text is refused by line, or else round-trips", () => {
    const pieces = sample.match(/\w+|\W/g);
    const edit = fc.tuple(fc.nat(pieces.length - 1), fc.constantFrom("", "99999999999", "constructor", ...pieces));
    const survives = fc.property(fc.array(edit, { minLength: 1, maxLength: 2 }), (edits) => {
      const mutated = pieces.slice();
      for (const [index, piece] of edits) mutated[index] = piece;
      let printed = "";
      try {
        printed = printGraphs(parseGraphs(mutated.join("")));
      } catch (error) {
        expect(error).toBeInstanceOf(IrSyntaxError);
        return;
      }
      expect(printGraphs(parseGraphs(printed))).toBe(printed);
    });
    fc.assert(survives, { seed: 2, numRuns: 1500 });
  });

  test.each([
    ["function", "spillway-ir 2\nfunction", "line 1: this is version 2"],
    ["i32_load", "i32_lode", "line 16: unknown operation 'i32_lode'"],
    ["offset=8", "align=8", "line 16: i32_load has no immediate 'align'"],
    ["guard v2", "guard v99", "line 15: unknown value 'v99'"],
    ["guard v2", "guard 4294967296", "line 15: expected a constant of type i32"],
    ["b2: v3, b0: 0", "b2: v3", "line 10: each predecessor"],
    ["b0: 0", "b0: 0.0", "line 10: a phi of type i32 has an input of type f64"],
    ["b0: 0", "b0: v3", "line 10: its input v3 does not dominate it"],
    ["guard v2", "guard v3", "line 15: its input v3 does not dominate it"],
    ["guard v2", "guard v1", "line 15: input 0 of guard must be i32, not tagged"],
    ["i32_load v2", "i32_trunc_f64_s v30\n  i32_load v2", "line 16: it uses v30, which is in no block"],
    ["i32_s v2", "i32_s v3", "line 15: v3 in its frame state does not dominate it"],
    ["f64_convert_i32_s v2", "f64_reinterpret_i64 v31", "the recipe depends on itself"],
    ["[1, 0, 1]", "[1, 2]", "line 17: its cases must use"],
    ["-> b1, b3", "-> b1", "line 19: branch needs 2 successors"],
    ["v20 index=1", "v20 index=2", "line 7: results must follow"],
    ["e+300, v22", "e+300", "line 21: the function returns 2 values, not 1"],
    ["  return 1.5e+300, v22\n", "", "line 20: the block does not end in a terminator"],
    ["}", "b4:\n  unreachable\n}", "line 22: the block is unreachable"],
  ])("%j changed to %j is refused", (before, after, message) => {
    expect(() => parseGraph(sample.replace(before, after))).toThrow(message);
  });
});

describe("the validator", () => {
  test("refuses frame states after lowering", () => {
    expect(() => validateGraph(parseGraph(sample), { lowered: true })).toThrow("must be flattened");
  });

  test.each([
    ["is in no block", (graph) => graph.blocks[0].nodes.shift()],
    ["predecessors are not", (graph) => graph.blocks[3].predecessors.pop()],
    ["1 inputs for 2 predecessors", (graph) => graph.blocks[1].phis[0].inputs.pop()],
    ["in the graph twice", (graph) => graph.blocks[2].nodes.unshift(graph.blocks[1].nodes[0])],
  ])("finds an edit after which: %s", (message, edit) => {
    const graph = parseGraph(sample);
    edit(graph);
    expect(() => validateGraph(graph)).toThrow(message);
  });
});
