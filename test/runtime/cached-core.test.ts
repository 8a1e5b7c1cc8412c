import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { built, node } from "../cli/helpers.ts";

const urlOf = (file) => JSON.stringify(pathToFileURL(built(file)));

const REPORT = `import { createRuntime } from ${urlOf("index.js")};
  import { script } from ${urlOf("core/cached.js")};
  const onEvent = () => console.log(script.cachedDataRejected, /core.(run-core|chunk)/.exec(new Error().stack)[1]);
  createRuntime({ tier: "eager", onEvent }).run("1;");`;
const report = (...flags) => node([...flags, "--input-type=module"], { input: REPORT }).stdout;

test("under Node.js, the library compiles with the bytecode that the build saved", () => {
  expect(report()).toBe("false run-core\n");
});

test("the library works where V8 refuses that bytecode", () => {
  expect(report("--no-opt")).toBe("true run-core\n");
});

test("a bundler gets the ES modules", () => {
  expect(report("--no-addons")).toMatch(/ chunk\n$/);
});
