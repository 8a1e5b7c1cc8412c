import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test, vi } from "vitest";
import { runWorkload, startSqlite } from "../../../bench/sqlite-workload.ts";
import { ops } from "../../../jit/ir/ops.ts";
import { instrumentModule } from "../../../lab/wasm/instrument.ts";
import { liftFunction } from "../../../lab/wasm/lift.ts";
import { countsFor, formatProfile, hashModule, parseProfile } from "../../../lab/wasm/profile-file.ts";
import { built, folderWith, node } from "../../cli/helpers.ts";
import { fromPackage, fromText } from "./helpers.ts";

/** `count(n)` loops n times, and takes the table's first label when the counter is a multiple of 4. */
const COUNTER = `(module
  (func (export "count") (param $n i32) (result i32) (local $sum i32)
    (loop
      (block (block (br_table 0 1 1 (i32.and (local.get $n) (i32.const 3))))
        (local.set $sum (i32.add (local.get $sum) (local.get $n))))
      (br_if 0 (local.tee $n (i32.sub (local.get $n) (i32.const 1)))))
    (local.get $sum))
  (func (export "idle")))`;

const PRELUDE = `
  import { readFileSync } from "node:fs";
  const bytes = readFileSync(new URL("m.wasm", import.meta.url));`;

const EVERY_ROUTE = `${PRELUDE}
  const response = (body = bytes, type = "application/wasm") => new Response(body, { headers: { "content-type": type } });
  class Mine extends WebAssembly.Instance {}
  const module = new WebAssembly.Module(bytes);
  const instances = [
    new WebAssembly.Instance(module),
    new Mine(await WebAssembly.compile(new Uint8Array(bytes).buffer)),
    await WebAssembly.instantiate(module),
    (await WebAssembly.instantiate(bytes)).instance,
    (await WebAssembly.instantiateStreaming(Promise.resolve(response()))).instance,
    await WebAssembly.instantiate(await WebAssembly.compileStreaming(response())),
  ];
  for (const instance of instances) {
    const { exports } = instance;
    console.log(exports.count(8), exports, Object.isFrozen(exports), exports === instance.exports, instance);
  }
  console.log(WebAssembly.Module.exports(module), module.constructor === WebAssembly.Module, Object.keys(WebAssembly));
  for (const fail of [
    () => new WebAssembly.Module(bytes.subarray(0, 20)),
    () => new WebAssembly.Instance(7),
    () => WebAssembly.Module(bytes),
    () => WebAssembly.instantiate(bytes.subarray(0, 20)),
    () => WebAssembly.instantiate(bytes, 5),
    () => WebAssembly.compile("text"),
    () => WebAssembly.instantiateStreaming(response(bytes, "text/html")),
    () => WebAssembly.instantiateStreaming(response("junk")),
  ]) await (async () => fail())().catch((error) => console.log(error.name, error.message));
  process.exit(3);`;

const FAMILY = `${PRELUDE}
  import { spawnSync } from "node:child_process";
  import { isMainThread, Worker } from "node:worker_threads";
  new WebAssembly.Instance(new WebAssembly.Module(bytes)).exports.count(1);
  if (isMainThread && process.argv[2] !== "child") {
    spawnSync(process.execPath, [...process.execArgv, process.argv[1], "child"], { cwd: ".." });
    new Worker(new URL(import.meta.url));
  }`;

const POOL = `${PRELUDE}
  import { once } from "node:events";
  import { isMainThread, parentPort, Worker } from "node:worker_threads";
  if (isMainThread) {
    const module = await WebAssembly.compile(bytes);
    async function start(calls, options) {
      const worker = new Worker(new URL(import.meta.url), options);
      worker.postMessage({ module, calls });
      await once(worker, "message");
      return worker;
    }
    await start(1, { env: {} });
    await start(10, { execArgv: [] });
    await (await start(100)).terminate();
    (await start(1000)).unref();
  } else {
    parentPort.on("message", ({ module, calls }) => {
      const { count } = new WebAssembly.Instance(module).exports;
      for (let i = 0; i < calls; i++) count(1);
      parentPort.postMessage("done");
      if (calls < 100) parentPort.close();
    });
  }`;

const OUT_OF_REACH = `${PRELUDE}
  import { isMainThread, parentPort, Worker } from "node:worker_threads";
  new WebAssembly.Instance(new WebAssembly.Module(bytes)).exports.count(1);
  if (isMainThread) {
    new Worker("", { eval: true });
    new Worker(new URL(import.meta.url)).on("message", () => process.exit());
  } else {
    parentPort.postMessage("busy");
    for (;;);
  }`;

/** Node.js 20 ignores compile options, so this stands between the hook and the engine and insists on them. */
const OPTION_SPY = `
  new Response(); // Node.js compiles its HTTP parser now, and not through the spy.
  const check = (options) => require("node:assert").deepEqual(options?.builtins, ["js-string"]);
  const { Module, compile, compileStreaming } = WebAssembly;
  WebAssembly.Module = new Proxy(Module, { construct: (_, args) => (check(args[1]), new Module(...args)) });
  WebAssembly.compile = (bytes, options) => (check(options), compile(bytes));
  WebAssembly.compileStreaming = (response, options) => (check(options), compileStreaming(response));`;

const WITH_OPTIONS = `${PRELUDE}
  const options = { builtins: ["js-string"] };
  const response = () => new Response(bytes, { headers: { "content-type": "application/wasm" } });
  new WebAssembly.Instance(new WebAssembly.Module(bytes, options));
  await WebAssembly.instantiate(structuredClone(await WebAssembly.compile(bytes, options)));
  await WebAssembly.instantiate(await WebAssembly.compileStreaming(response(), options));
  await WebAssembly.instantiate(bytes, {}, options);
  await WebAssembly.instantiateStreaming(response(), {}, options);`;

async function application(script, given) {
  const module = given ?? (await fromText(COUNTER));
  const cwd = folderWith({ "m.wasm": module.bytes, "app.mjs": script });
  const hook = pathToFileURL(built("profile.js")).href;
  return {
    module,
    cwd,
    profile: (env = {}) => node(["--import", hook, "app.mjs"], { cwd, env: { ...process.env, ...env } }),
    counts: (name = "spillway-profile.json") => countsFor(parseProfile(readFileSync(join(cwd, name)), name), module),
  };
}

describe("spillway/profile", () => {
  test("counts every route through the API, and the application sees no difference", async () => {
    const { module, cwd, profile, counts } = await application(EVERY_ROUTE);
    const plain = node(["app.mjs"], { cwd });
    expect(plain.status).toBe(3);
    expect(profile()).toEqual(plain);
    expect(counts()).toEqual(new Map([[0, [1, 8, 2, 6, 7, 1].map((count) => 6 * count)]]));

    const { graph, estimated } = liftFunction(module, module.functions[0], counts());
    const frequencyOf = (op) => graph.blocks.find((block) => block.nodes.some((node) => node.op === op)).frequency;
    expect([ops.switch, ops.i32_add, ops.branch, ops.return].map(frequencyOf)).toEqual([48, 12, 48, 6]);
    expect(estimated).toBe(false);
  });

  test("children and workers add to the run's counts, and a new run starts from zero", async () => {
    const { profile, counts } = await application(FAMILY);
    for (let run = 0; run < 2; run++) {
      expect(profile({ SPILLWAY_PROFILE: "out/my counts.json" })).toMatchObject({ status: 0, stderr: "" });
      expect(counts("out/my counts.json").get(0)[0]).toBe(3);
    }
  });

  test("a function with an unsupported feature runs without counters among the others, and the hook says so", async () => {
    const script = `${PRELUDE} console.log((await WebAssembly.instantiate(bytes)).instance.exports.f());`;
    const module = await fromText(`(module (tag)
      (func $lane (result i32) (i32x4.extract_lane 1 (v128.const i32x4 4 5 6 7)))
      (func (export "f") (result i32) (i32.add (call $lane) (call $lane))))`);
    const { profile, counts } = await application(script, module);
    const stderr = expect.stringMatching(/1 of 2 functions uses an unsupported feature \(SIMD\) and is not counted/);
    expect(profile()).toEqual({ status: 0, stdout: "10\n", stderr });
    expect(counts()).toEqual(new Map([[1, [1]]]));
  });

  test("a Module that is posted to workers is counted there, however they start and end", async () => {
    const { profile, counts } = await application(POOL);
    expect(profile()).toEqual({ status: 0, stdout: "", stderr: "" });
    expect(counts().get(0)[0]).toBe(1111);
  });

  test("workers that cannot be counted are reported", async () => {
    const { profile } = await application(OUT_OF_REACH);
    expect(profile().stderr).toMatch(/the counts of 1 worker are missing.*\n.*1 worker started with "eval: true"/);
  });

  test("compile options reach the engine on every route", async () => {
    const { cwd } = await application(WITH_OPTIONS);
    writeFileSync(join(cwd, "spy.cjs"), OPTION_SPY);
    const hook = pathToFileURL(built("profile.js")).href;
    expect(node(["--require", "./spy.cjs", "--import", hook, "app.mjs"], { cwd })).toMatchObject({
      status: 0,
      stderr: "",
    });
  });

  test("instrumented SQLite answers alike, and its counts obey the flow of control", async () => {
    const module = fromPackage("sql.js/dist/sql-wasm.wasm");
    const { bytes, addedExports, readCounts } = instrumentModule(module);
    const instantiate = vi.spyOn(WebAssembly, "instantiate");
    const answers = runWorkload(await startSqlite(bytes), 200);
    const { instance } = await instantiate.mock.results[0].value;
    instantiate.mockRestore();
    expect(answers).toEqual(runWorkload(await startSqlite(), 200));

    const counts = readCounts(addedExports.map((name) => instance.exports[name]));
    expect(counts.size).toBeGreaterThan(300);
    const total = (blocks) => blocks.reduce((sum, block) => sum + block.frequency, 0);
    const unbalanced = module.functions
      .filter((fn) => counts.has(fn.index))
      .flatMap((fn) => liftFunction(module, fn, counts).graph.blocks)
      .filter(({ frequency, predecessors, successors }) =>
        [predecessors, successors].some((others) => others.length > 1 && total(others) !== frequency),
      );
    expect(unbalanced.length).toBe(0);
  });
});

describe("reading a profile", () => {
  const parse = (text) => parseProfile(Buffer.from(text), "p.json");
  const header = '"format": "spillway-profile", "version"';

  test.each([
    ["{", /^p.json: not a profile, or cut off/],
    ["{}", /^p.json: not a profile/],
    [`{${header}: 2}`, /version 2/],
    [
      `{${header}: 1, "modules": {"ab": {"functions": {"3": [1, -2]}}}}`,
      /modules.ab.functions.3\[1\]: expected a whole/,
    ],
    [`{${header}: 1, "modules": {"ab": {"functions": {"x": []}}}}`, /"x" is not a function's index/],
  ])("%s is refused", (text, message) => {
    expect(() => parse(text)).toThrow(message);
  });

  test("counts that do not fit the module are refused, and another module has none", async () => {
    const module = await fromText(COUNTER);
    const profile = parse(formatProfile({ modules: new Map([[hashModule(module.bytes), new Map([[0, [1, 2]]])]]) }));
    expect(() => countsFor(profile, module)).toThrow("function 0 of test.wat needs 6 counts, not 2");
    expect(countsFor(profile, await fromText("(module)"))).toBeUndefined();
  });
});
