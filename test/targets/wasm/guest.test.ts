import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { allOps } from "../../../jit/ir/ops.ts";
import { ByteWriter } from "../../../jit/support/wasm/byte-writer.ts";
import { ModuleBuilder } from "../../../jit/support/wasm/module-builder.ts";
import { typeCodeOf } from "../../../targets/wasm/encoding.ts";
import { encodeGuestFunction } from "../../../targets/wasm/guest.ts";
import { allocate, disassemble, linearScan, spillAll } from "./helpers.ts";

function moduleOf(texts, settings) {
  const module = new ModuleBuilder();
  for (const text of texts) {
    const allocated = allocate(text, settings);
    const { name, parameters, results } = allocated.fn.graph;
    const signature = { parameters: parameters.map(typeCodeOf), results: results.map(typeCodeOf) };
    module.exportFunction(name, module.addFunction(name, signature, { bytes: encodeGuestFunction(allocated) }));
  }
  return module.finish();
}

function instantiate(texts, settings) {
  return new WebAssembly.Instance(new WebAssembly.Module(moduleOf(texts, settings))).exports;
}

const STEPS = 60;
const mix = (hash, block) => Math.imul(hash ^ block, 0x9e3779b1) + 1;

/** Each block stirs its number into a hash, which picks the successor. The walk ends after `STEPS` blocks. */
function walkText(blocks) {
  const reached = new Set([0]);
  for (const id of reached) for (const next of blocks[id].successors) reached.add(next);
  const lines = ["function walk(i32) -> i32 {", "entry:", "seed: i32 = parameter", "jump -> n0"];
  for (const id of reached) {
    const { successors, viaSwitch, frequency = 1 } = blocks[id];
    const sources = [...reached].filter((from) => blocks[from].successors.includes(id));
    const phi = (name, first) => [
      ...(id === 0 ? [`entry: ${first}`] : []),
      ...sources.map((s) => `m${s}: ${name}${s}`),
    ];
    lines.push(
      `n${id}: frequency=${frequency}`,
      `a${id}: i32 = phi ${phi("h", "seed")}`,
      `b${id}: i32 = phi ${phi("left", STEPS)}`,
    );
    lines.push(`x${id} = i32_xor a${id}, ${id}`, `y${id} = i32_mul x${id}, 0x9e3779b1`, `h${id} = i32_add y${id}, 1`);
    lines.push(
      `left${id} = i32_sub b${id}, 1`,
      `branch left${id} -> m${id}, r${id}`,
      `r${id}: frequency=${frequency}`,
      `return h${id}`,
    );
    lines.push(`m${id}:`, `top${id} = i32_shr_u h${id}, 16`, `k${id} = i32_rem_u top${id}, ${successors.length}`);
    const names = successors.map((next) => `n${next}`);
    if (viaSwitch || names.length > 2) lines.push(`switch k${id} cases=[${[...names.keys()]}] -> ${names}`);
    else if (names.length === 2) lines.push(`c${id} = i32_lt_s k${id}, 1`, `branch c${id} -> ${names}`);
    else lines.push(`jump -> ${names}`);
  }
  return `${lines.join("\n")}\n}`;
}

function walkDirectly(blocks, seed) {
  let hash = seed;
  for (let id = 0, left = STEPS; left > 0; left--) {
    hash = mix(hash, id) | 0;
    id = blocks[id].successors[(hash >>> 16) % blocks[id].successors.length];
  }
  return hash;
}

describe("structured control flow", () => {
  const graphs = fc.integer({ min: 1, max: 14 }).chain((count) => {
    const successors = fc.uniqueArray(fc.nat(count - 1), { minLength: 1, maxLength: Math.min(count, 3) });
    return fc.array(fc.record({ successors, viaSwitch: fc.boolean(), frequency: fc.constantFrom(0, 1, 50) }), {
      minLength: count,
      maxLength: count,
    });
  });

  test.each([
    ["linear-scan", { allocator: linearScan }, 150],
    ["spill-all", { allocator: spillAll, registers: 3 }, 60],
  ])("random graphs, irreducible ones too, run as they read under %s", (_, settings, numRuns) => {
    const agrees = fc.property(graphs, (blocks) => {
      const { walk } = instantiate([walkText(blocks)], settings);
      const seeds = Array.from({ length: 12 }, (_, seed) => seed);
      expect(seeds.map((seed) => walk(seed))).toEqual(seeds.map((seed) => walkDirectly(blocks, seed)));
    });
    fc.assert(agrees, { seed: 3, numRuns });
  });

  test("a long ladder of cycles, each entered from the side, needs no recursion", () => {
    const count = 600;
    const blocks = Array.from({ length: count }, (_, id) => ({
      successors: [...new Set([Math.max(0, id - 1), (id + 1) % count, (id + 2) % count])],
    }));
    const { walk } = instantiate([walkText(blocks)]);
    expect(walk(5)).toBe(walkDirectly(blocks, 5));
  });

  test("a reducible loop is a plain loop", () => {
    const text = `function count(i32) -> i32 {
      entry:
        n: i32 = parameter
        jump -> head
      head:
        i: i32 = phi entry: 0, head: next
        next = i32_add i, 3
        more = i32_lt_s next, n
        branch more -> head, done
      done:
        return next
      }`;
    expect(disassemble(moduleOf([text])).match(/\b(block|loop|if|br_if|br)\b/g)).toEqual(["loop", "br_if"]);
    expect(instantiate([text]).count(10)).toBe(12);
  });

  test.each([
    ["rare, usual", "i32.eq"],
    ["usual, rare", "i32.ne"],
  ])("the br_if of a branch to %s is taken for the rare arm, which stands first", (arms, comparison) => {
    const text = `function f(i32) -> i32 {
      entry: frequency=100
        n: i32 = parameter
        c = i32_eq n, 7
        branch c -> ${arms}
      rare:
        return 1
      usual: frequency=99
        return 2
      }`;
    expect(disassemble(moduleOf([text]))).toMatch(new RegExp(`${comparison}\\s+br_if.*const 1.*const 2`, "s"));
  });

  test("a comparison decides a branch as it does a value", () => {
    const samples = { i32: [-1, 0, 1], i64: [-1n, 0n, 1n], f32: [0, 1, NaN], f64: [0, 1, NaN] };
    for (const { name, inputs } of allOps.filter((op) => op.compares && !op.highLevel)) {
      const [type] = inputs;
      const opening = (fn) => `function ${fn}(${type}, ${type}) -> i32 {
        entry:
          a: ${type} = parameter
          b: ${type} = parameter index=1
          c = ${name} ${["a", "b"].slice(0, inputs.length)}`;
      const { value, branch } = instantiate([
        `${opening("value")}\nreturn c\n}`,
        `${opening("branch")}\nbranch c -> yes, no\nyes:\nreturn 1\nno:\nreturn 0\n}`,
      ]);
      const table = (fn) => samples[type].flatMap((a) => samples[type].map((b) => fn(a, b)));
      expect(table(branch), name).toEqual(table(value));
    }
  });
});

describe("guest functions", () => {
  test.each([linearScan, spillAll])("pass several results and references under $name", (allocator) => {
    const texts = [
      `function pick(i32, externref) -> externref, f32, i64 {
      entry:
        c: i32 = parameter
        r: externref = parameter index=1
        chosen: externref = select r, externref(null), c
        return chosen, f32(1.5), i64(-0x123456789)
      }`,
      `function reverse(externref, i32) -> i64, f32, externref {
      entry:
        r: externref = parameter
        c: i32 = parameter index=1
        all: void = call c, r function=0
        x: externref = result all
        y: f32 = result all index=1
        z: i64 = result all index=2
        return z, y, x
      }`,
    ];
    const { reverse } = instantiate(texts, { allocator, registers: 3 });
    expect([reverse("r", 1), reverse("r", 0)]).toEqual([
      [-0x123456789n, 1.5, "r"],
      [-0x123456789n, 1.5, null],
    ]);
  });

  test("cannot exit", () => {
    expect(() => moduleOf(["function f() {\nb0:\nexit\n}"])).toThrow("f uses exit, which needs the JIT's runtime");
  });
});

test("64-bit numbers are written in their shortest signed form", () => {
  const anyWidth = fc.tuple(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.bigInt(0n, 63n)).map(([n, by]) => n >> by);
  const decodes = fc.property(anyWidth, (value) => {
    const bytes = new ByteWriter(1).s64(Number(BigInt.asIntN(32, value)), Number(value >> 32n)).view();
    const bits = bytes.reduceRight((sum, byte) => (sum << 7n) | BigInt(byte & 0x7f), 0n);
    expect(BigInt.asIntN(7 * bytes.length, bits)).toBe(value);
    expect(bytes.length === 1 || BigInt.asIntN(7 * (bytes.length - 1), value) !== value).toBe(true);
    expect([...bytes].map((byte) => byte >> 7)).toEqual([...bytes].map((_, i) => Number(i < bytes.length - 1)));
  });
  fc.assert(decodes, { seed: 4, numRuns: 500 });
});
