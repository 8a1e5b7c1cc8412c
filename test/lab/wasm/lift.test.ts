import { describe, expect, test } from "vitest";
import { validateGraph } from "../../../jit/ir/validate.ts";
import { liftFunction } from "../../../lab/wasm/lift.ts";
import { fromPackage, fromText } from "./helpers.ts";

async function lift(text) {
  const module = await fromText(`(module (memory 1) (func ${text}))`);
  const lifted = liftFunction(module, module.functions[0]);
  validateGraph(lifted.graph, { lowered: true });
  return lifted;
}

const phisOf = (graph) => graph.blocks.flatMap((block) => block.phis);

describe("lifting", () => {
  test("what may trap stays in order, and unused pure values go", async () => {
    const { graph } = await lift(`(param i32)
      (drop (i32.div_s (i32.const 1) (local.get 0))) (drop (i32.mul (local.get 0) (local.get 0)))
      (drop (i32.load (local.get 0)))`);
    expect(graph.blocks[0].nodes.map((node) => node.op.name)).toEqual(["parameter", "i32_div_s", "i32_load", "return"]);
  });

  test("only a local that changes and is needed gets a phi", async () => {
    const { graph } = await lift(`(param $n i32) (param $step i32) (local $dead i32)
      (loop (local.set $dead (i32.add (local.get $dead) (i32.const 1)))
        (local.set $step (local.get $step))
        (br_if 0 (local.tee $n (i32.sub (local.get $n) (local.get $step)))))`);
    expect(phisOf(graph).map((phi) => phi.inputs.map((input) => input.op.name))).toEqual([["parameter", "i32_sub"]]);
  });

  test.each([0n, -1n, 2n ** 31n, -(2n ** 31n), 2n ** 34n + 5n, -(2n ** 27n), 2n ** 63n - 1n, -(2n ** 63n)])(
    "the constant %s keeps its bits",
    async (value) => {
      const [constant] = (await lift(`(result i64) (i64.const ${value})`)).graph.blocks[0].terminator.inputs;
      expect((BigInt(constant.aux) << 32n) | BigInt(constant.imm >>> 0)).toBe(value);
    },
  );

  test("without a profile, frequencies are flagged estimates from loop depth", async () => {
    const { graph, estimated } = await lift(
      "(param i32) (loop (loop (br_if 0 (local.get 0))) (br_if 0 (local.get 0)))",
    );
    expect(estimated).toBe(true);
    expect(graph.blocks.map((block) => block.frequency)).toEqual([1, 10, 100, 100, 10, 10, 1]);
  });

  test("many locals across many joins make no needless node", async () => {
    const count = 2000;
    const each = (make) => Array.from({ length: count }, (_, i) => make(i + 1)).join("\n");
    const { graph } = await lift(`(param i32) (local ${each(() => "i32")})
      ${each((i) => `(if (local.get 0) (then (local.set ${i} (i32.const 7))))`)}
      ${each((i) => `(i32.store (i32.const 0) (local.get ${i}))`)}`);
    expect(phisOf(graph)).toHaveLength(count);
    expect(graph.nodeCount).toBeLessThan(6 * count);
  });

  test("Rust's output lifts to valid IR", () => {
    const module = fromPackage("source-map/lib/mappings.wasm");
    expect(module.functions.length).toBeGreaterThan(20);
    for (const fn of module.functions) validateGraph(liftFunction(module, fn).graph, { lowered: true });
  });
});
