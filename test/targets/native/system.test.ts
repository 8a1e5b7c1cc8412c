import { cpSync, readFileSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { SizeLimitExceeded } from "../../../jit/support/size-limit.ts";
import { CodeSpace } from "../../../targets/native/code-space.ts";
import { loadSystem } from "../../../targets/native/system.ts";
import { createNativeTarget } from "../../../targets/native/target.ts";
import { nativeMachine } from "../../../targets/native/x64/machine.ts";
import { built, folderWith, node } from "../../cli/helpers.ts";
import { method, simulate } from "../sim/helpers.ts";
import { describeNative } from "./helpers.ts";

const linux = { arch: "x64", platform: "linux" };

test.each([
  [undefined, "it needs Node.js"],
  [{ ...linux, arch: "arm64" }, "it needs Linux on x86-64, and this is linux on arm64"],
  [{ ...linux, platform: "win32" }, "it needs Linux on x86-64, and this is win32 on x64"],
  [linux, "it needs Node.js 20.16 or later"],
])("the host %o is told why native code cannot run", (host, cause) => {
  expect(() => loadSystem(host)).toThrow(`native code cannot run here: ${cause}`);
});

function accessAt(address) {
  const mappings = readFileSync("/proc/self/maps", "utf8").matchAll(/^(\w+)-(\w+) (...)/gm);
  return [...mappings].find(([, start, end]) => Number(`0x${start}`) <= address && address < Number(`0x${end}`))?.[3];
}

/** Runs an ES module that can use `instantiate`, and `bytes` of a module whose `load(address)` reads its one page. */
function runWithModule(code, flags = []) {
  const hex = "0061736d0100000001060160017f017f030201000503010001070801046c6f616400000a0901070020002802000b";
  const prelude = `import { instantiate } from ${JSON.stringify(built("native.js"))};
    const bytes = Buffer.from("${hex}", "hex");`;
  return node([...flags, "--input-type=module", "-e", `${prelude}\n${code}`]);
}

describeNative("the loader", () => {
  test("keeps code and data apart, and unmaps both", () => {
    const space = new CodeSpace(8, 100_000);
    for (let i = 0; i < 3; i++) space.append(new Uint8Array(3000));
    const places = [-8, 0, 9000, 50_000].map((offset) => space.origin + offset);
    expect(places.map(accessAt)).toEqual(["rw-", "r-x", "r-x", "---"]);
    space.dispose();
    expect(accessAt(space.origin)).not.toBe("r-x");
  });

  test("frees the code of runtimes and instances that were collected", () => {
    const { stdout } = runWithModule(
      `import { readFileSync } from "node:fs";
      import { createRuntime } from ${JSON.stringify(built("index.js"))};
      const count = () => readFileSync("/proc/self/maps", "utf8").match(/r-xp 00000000 00:00 0 *$/gm).length;
      async function make() {
        const runtime = createRuntime({ target: "native", tier: "eager" });
        runtime.run("var x = 1;");
        return [runtime, await instantiate(bytes)];
      }
      const first = await make();
      const before = count();
      let kept = await Promise.all(Array.from({ length: 10 }, make));
      const added = count() - before;
      kept = undefined;
      for (let i = 0; i < 50 && count() > before; i++) {
        gc();
        await new Promise((done) => setTimeout(done, 5));
      }
      console.log(added, count() - before <= 0, first.length);`,
      ["--expose-gc"],
    );
    expect(stdout).toBe("20 true 2\n");
  });

  test("leaves V8 its own faults, in every thread", () => {
    const both = `const native = (await instantiate(bytes)).exports;
      const engine = (await WebAssembly.instantiate(bytes)).instance.exports;
      const outcomes = [native, engine, native].map(({ load }) => { try { load(65533); } catch (e) { return e.name; } });`;
    const worker = `(async () => {
      const { parentPort, workerData: { bytes, entry } } = await import("node:worker_threads");
      const { instantiate } = await import(entry);
      ${both}
      parentPort.postMessage(outcomes);
    })();`;
    const { stdout } = runWithModule(`import { once } from "node:events";
      import { Worker } from "node:worker_threads";
      const workerData = { bytes, entry: ${JSON.stringify(built("native.js"))} };
      const worker = new Worker(${JSON.stringify(worker)}, { eval: true, workerData });
      const [[fromWorker]] = await Promise.all([once(worker, "message"), once(worker, "exit")]);
      ${both}
      console.log([...fromWorker, ...outcomes].join());`);
    expect(stdout).toBe(`${new Array(6).fill("RuntimeError")}\n`);
  });

  test("refuses a memory without a guard region", () => {
    const code = "await instantiate(bytes).catch(({ message }) => console.log(message));";
    expect(runWithModule(code, ["--disable-wasm-trap-handler"]).stdout).toContain("has no guard region");
  });

  test("names koffi if that is missing, and other targets do without it", () => {
    const cwd = folderWith({ "p.lox": "print 1;" });
    cpSync(built("."), cwd, { recursive: true });
    const run = (...options) => node(["spillway.cjs", "run", "p.lox", ...options], { cwd, env: {} });
    expect(run("--tier", "eager")).toMatchObject({ status: 0, stdout: "1\n" });
    expect(run("--target", "native")).toMatchObject({
      status: 64,
      stderr: expect.stringContaining("npm install koffi"),
    });
  });
});

describeNative("a full code space", () => {
  test("is a size limit, since no larger budget would help", () => {
    const { install } = simulate({ createTarget: createNativeTarget, whole: nativeMachine() });
    const room = vi.spyOn(CodeSpace.prototype, "hasRoomFor").mockReturnValue(false);
    onTestFinished(() => room.mockRestore());
    expect(() => install(method("f", "return x"), 0)).toThrow(SizeLimitExceeded);
  });
});
