import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { built, node } from "../../cli/helpers.ts";

const PROGRAM = `class Box { init(v) { this.v = v; } }
fun sum(items) {
  var total = 0;
  for (var i = 0; i < len(items); i = i + 1) total = total + Box(items[i]).v + len(str(items));
  return total;
}
for (var i = 0; i < 3000; i = i + 1) sum([1, 2, 3]);`;

test("the instances that are kept do not keep the first runtime's memory", () => {
  const input = `import { createRuntime } from ${JSON.stringify(pathToFileURL(built("index.js")))};
    const memories = [];
    WebAssembly.Memory = new Proxy(WebAssembly.Memory, {
      construct: (Memory, args) => memories[memories.push(new WeakRef(new Memory(...args))) - 1].deref(),
    });
    let compiles = 0;
    const onEvent = ({ type }) => (compiles += type === "compile" ? 1 : 0);
    (() => createRuntime({ budget: "none", onEvent }).run(${JSON.stringify(PROGRAM)}))();
    for (let round = 0; round < 3; round++) {
      await new Promise((resolve) => setTimeout(resolve));
      gc();
    }
    console.log(compiles > 0, memories.length > 0, memories.some((memory) => memory.deref() !== undefined));`;
  // A background compile of V8's may hold any object for a while.
  expect(node(["--expose-gc", "--no-opt", "--input-type=module"], { input }).stdout).toBe("true true false\n");
});

test("the first instance of a class survives a collection, and no other", () => {
  const source = new URL("../../../jit/support/hidden-classes.ts", import.meta.url);
  const input = `import { keepingClass } from ${JSON.stringify(source)};
    class Pass {}
    const instances = [0, 1].map(() => new WeakRef(keepingClass(new Pass())));
    await new Promise((resolve) => setTimeout(resolve));
    gc();
    console.log(instances.map((instance) => instance.deref() !== undefined).join());`;
  const flags = ["--expose-gc", "--import", import.meta.resolve("tsx"), "--input-type=module"];
  expect(node(flags, { input }).stdout).toBe("true,false\n");
});
