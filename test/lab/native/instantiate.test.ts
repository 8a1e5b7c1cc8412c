import { deserialize, serialize } from "node:v8";
import { expect, test } from "vitest";
import { allocatorNamed } from "../../../jit/regalloc/registry.ts";
import { compileModule } from "../../../lab/native/compile.ts";
import { instantiateImage } from "../../../lab/native/instance.ts";
import { formatProfile, hashModule } from "../../../lab/wasm/profile-file.ts";
import { folderWith, spillway } from "../../cli/helpers.ts";
import { builtRegalloc } from "../../run.ts";
import { describeNative } from "../../targets/native/helpers.ts";
import { fromText } from "../wasm/helpers.ts";
import { inEngine, instantiate, native, outcome } from "./helpers.ts";

/** Plays the same steps on an instance of V8's and on a native one. Each step gives a result, or throws. */
async function compare(text, makeImports, steps, options) {
  const play = async (make) => {
    const state = {};
    const exports = await make(text, makeImports(state), options);
    state.exports = exports;
    return steps.map((step) => outcome(() => step(exports, state)));
  };
  const expected = await play(inEngine);
  expect(await play(native)).toEqual(expected);
  return expected;
}

const nameOfError = (work) => String(outcome(work)).split(":")[0];

describeNative("instantiate", () => {
  test.each([3, undefined])("passes many values of every type both ways, with %s registers", async (registers) => {
    const types = "i32 f64 i64 f32 externref ".repeat(5);
    const gets = Array.from({ length: 25 }, (_, index) => `local.get ${index}`).join(" ");
    const text = `(module (type $t (func (param ${types}) (result ${types})))
      (import "host" "echo" (func $echo (type $t))) (export "again" (func $echo)) (table funcref (elem $echo $f))
      (func $f (type $t) ${gets} i32.const 0 call_indirect (type $t) call $echo)
      (func (export "f") (type $t) ${gets} call $f))`;
    const given = [-0, null, undefined, {}, "s"].flatMap((ref, i) => [`${-i}`, i / 3, -(2n ** 63n) - 1n, i / 3, ref]);
    const steps = [
      (e) => e.f(...given),
      (e) => e.again(...given),
      (e) => nameOfError(e.f),
      (e) => [e.f.length, e.f.name],
    ];
    const [results] = await compare(text, () => ({ host: { echo: (...values) => values } }), steps, { registers });
    expect(results).toHaveLength(25);
  });

  test("throws from an import through running code, and re-enters it", async () => {
    const text = `(module (import "host" "visit" (func $visit (param i32) (result i32)))
      (func (export "f") (param i32) (result i32)
        (i32.add (i32.mul (local.get 0) (i32.const 3)) (call $visit (local.get 0)))))`;
    const imports = (state) => ({
      host: {
        visit(n) {
          if (n === 0) throw new Error("the bottom");
          return n === 5 ? outcome(() => state.exports.f(4)).length : state.exports.f(n - 1);
        },
      },
    });
    const steps = [(e) => e.f(4), (e) => e.f(500), (e) => e.f(-1), (e) => e.f(6)];
    expect((await compare(text, imports, steps))[2]).toBe("RangeError: Maximum call stack size exceeded");
  });

  test("survives traps and stack overflow", async () => {
    const text = `(module (memory (export "memory") 1 2) (table 2 funcref) (elem (i32.const 0) $deep)
      (func $deep (export "deep") (call $deep))
      (func $copying (export "copying") (memory.copy (i32.const 0) (i32.const 9) (i32.const 999)) (call $copying))
      (func (export "stop") unreachable)
      (func (export "call") (param i32) (call_indirect (param i32) (local.get 0) (local.get 0)))
      (func (export "fill") (param i32 i32) (memory.fill (local.get 0) (i32.const 7) (local.get 1)))
      (func (export "grow") (result i32 i32) (memory.grow (i32.const 1)) (memory.size)))`;
    const lastByte = (e) => new Uint8Array(e.memory.buffer).at(-1);
    const steps = [
      ...["deep", "copying", "stop", "deep"].map((name) => (e) => e[name]()),
      ...[0, 1, 2].map((index) => (e) => e.call(index)),
      ...[(e) => e.fill(65530, 7), lastByte, (e) => e.fill(65536, 0), (e) => e.fill(65537, 0)],
      ...[(e) => e.grow(), (e) => e.grow(), (e) => e.fill(65530, 65542), lastByte],
    ];
    expect((await compare(text, () => ({}), steps)).at(-1)).toBe(7);
  });

  test("shares an imported memory, reads constant globals, and exports its own", async () => {
    const text = `(module (import "host" "memory" (memory 0)) (import "host" "at" (global $at i32))
      (import "host" "big" (global $big i64))
      (global $sum (export "sum") (mut i64) (global.get $big)) (global (export "half") f32 (f32.const 0.5))
      (func (export "add") (global.set $sum (i64.add (global.get $sum) (i64.load (global.get $at))))))`;
    const imports = (state) => {
      state.memory = new WebAssembly.Memory({ initial: 0 });
      return { host: { memory: state.memory, at: 8, big: new WebAssembly.Global({ value: "i64" }, 2n ** 40n) } };
    };
    const steps = [
      (e) => e.add(),
      (_, { memory }) => memory.grow(1) + new Uint8Array(memory.buffer).fill(1, 8, 9).length,
      (e) => [e.add(), e.sum.value, e.half.value, e.half instanceof WebAssembly.Global],
      (e) => [Reflect.set(e.sum, "value", 4n), e.add(), e.sum.valueOf()],
    ];
    expect((await compare(text, imports, steps)).at(-1)).toEqual([true, undefined, 5n]);
  });

  test("keeps functions of other modules in an exported table", async () => {
    const OTHER = `(module (func (export "inc") (param i32) (result i32) (i32.add (local.get 0) (i32.const 1)))
      (func (export "wide") (param i64) (result i32) (i32.const 0)))`;
    const { inc, wide } = await inEngine(OTHER);
    const text = `(module (table (export "table") 2 4 funcref) (elem (i32.const 0) $call)
      (func $call (export "call") (param i32) (result i32) (call_indirect (param i32) (result i32) (i32.const 41) (local.get 0))))`;
    const results = await compare(text, () => ({}), [
      (e) => [e.table.length, e.table.get(0) === e.call, e.table.get(1)],
      (e) => [e.table.set(1, inc), e.call(1), e.table.get(1) === inc],
      (e) => [e.table.grow(1, wide), e.table.length, outcome(() => e.call(2))],
      (e) => [e.table.set(1, null), outcome(() => e.call(1))],
      (e) => [() => e.table.set(1, () => 1), () => e.table.get(3), () => e.table.grow(2)].map(nameOfError),
    ]);
    expect(results[1]).toEqual([undefined, 42, true]);
    const [first, second] = [await native(text), await native(OTHER, {}, { registers: 3 })];
    first.table.set(1, second.inc);
    expect(first.call(1)).toBe(42);
    const importer = '(module (import "m" "inc" (func (param f32) (result i32))))';
    await expect(native(importer, { m: second })).rejects.toThrow(WebAssembly.LinkError);
  });

  test.each([
    ['(import "a" "b" (table 1 funcref))', "does not support an imported table (a.b)"],
    ['(import "a" "b" (global (mut i32)))', "does not support an imported mutable global (a.b)"],
    ["(func (drop (v128.const i64x2 0 0)))", "SIMD"],
    ["(memory 1 1 shared)", "threads"],
    ['(import "a" "b" (func))', "function import requires a callable"],
    ['(memory 1) (data (i32.const 65536) "x")', "data segment 0 is out of bounds"],
    ["(func $f unreachable) (start $f)", "unreachable"],
  ])("refuses %s", async (text, message) => {
    await expect(native(`(module ${text})`, { a: {} })).rejects.toThrow(message);
  });

  test("checks its options, a user's allocator, and tells allocators the profile", async () => {
    const { bytes } = await fromText('(module (func (export "f") (param i32) (result i32) (local.get 0)))');
    await expect(instantiate(bytes, {}, { register: 4 })).rejects.toThrow('unknown option "register"');
    await expect(instantiate("app.wasm")).rejects.toThrow("needs the bytes of a module");
    const seen = [];
    const allocate = (input, machine) => {
      seen.push(input.blocks[0].frequency, machine.classes[0].registers.length);
      const allocator = builtRegalloc.allocatorNamed("spill-all");
      return { ...builtRegalloc.runAllocator(input, { machine, allocator }), moves: [] };
    };
    const profile = Buffer.from(formatProfile({ modules: new Map([[hashModule(bytes), new Map([[0, [17]]])]]) }));
    const options = { allocator: { name: "forgetful", allocate }, registers: 5, profile };
    await expect(instantiate(bytes, {}, options)).rejects.toThrow(builtRegalloc.AllocationError);
    expect(seen).toEqual([17, 5]);
  });

  test("makes separate instances of an image that was serialized", async () => {
    const module = await fromText(`(module (global (mut i32) (i32.const 0))
      (func (export "next") (result i32) (global.set 0 (i32.add (global.get 0) (i32.const 1))) (global.get 0)))`);
    const image = deserialize(serialize(compileModule(module, { allocator: allocatorNamed("tree-scan") })));
    const [a, b] = [instantiateImage(image).exports, instantiateImage(image).exports];
    expect([a.next(), a.next(), b.next()]).toEqual([1, 2, 1]);
  });
});

describeNative("wasm run", () => {
  const ECHO = `(module
    (import "wasi_snapshot_preview1" "args_sizes_get" (func $sizes (param i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "args_get" (func $args (param i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
    (memory (export "memory") 1) (data (i32.const 0) "\\80")
    (func (export "_start")
      (drop (call $sizes (i32.const 8) (i32.const 4))) (drop (call $args (i32.const 16) (i32.const 128)))
      (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 12)))
      (call $exit (i32.div_u (i32.const 6) (i32.sub (i32.load (i32.const 8)) (i32.const 1))))))`;

  test.each(["native", "wasm"])("runs a command on %s, and reports its trap", (target) => {
    const cwd = folderWith({ "echo.wat": ECHO });
    const run = (...args) => spillway(["wasm", "run", "echo.wat", "--target", target, "--", ...args], { cwd });
    expect(run("a", "--b")).toEqual({ status: 3, stdout: "echo.wat\0a\0--b\0", stderr: "" });
    expect(run()).toMatchObject({ status: 70, stderr: "error: echo.wat trapped: divide by zero\n" });
  });

  test("refuses what is no command", () => {
    const cwd = folderWith({ "a.wat": '(module (import "env" "f" (func)))' });
    const stderr = "a.wat is not a WASI command: it imports env.f\n";
    expect(spillway(["wasm", "run", "a.wat"], { cwd })).toMatchObject({ status: 65, stderr });
  });
});
