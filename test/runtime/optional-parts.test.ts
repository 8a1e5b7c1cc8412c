import { readdirSync, readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { built, folderWith, node } from "../cli/helpers.ts";
import { library, run } from "../run.ts";

const urlOf = (file) => JSON.stringify(pathToFileURL(built(file)));

/** V8's coverage lists every script that was loaded. */
function runListingSources(code, flags = []) {
  const folder = folderWith();
  const input = `import { createRuntime } from ${urlOf("index.js")}; ${code}`;
  const result = node([...flags, "--input-type=module"], { input, env: { ...process.env, NODE_V8_COVERAGE: folder } });
  const scripts = JSON.parse(readFileSync(`${folder}/${readdirSync(folder)[0]}`, "utf8")).result;
  const files = scripts.map(({ url }) => url).filter((url) => url.startsWith("file:") && /\.c?js$/.test(url));
  return { ...result, sources: files.map((url) => readFileSync(new URL(url), "utf8")).join("") };
}

const WITH_GREEDY = `const onEvent = ({ allocator }) => console.log(allocator);
  createRuntime({ allocator: "greedy", tier: "eager", target: "sim", passes: ["share-slots"], onEvent }).run("1;");`;

test("the entry loads the other allocators only when one is named", () => {
  const plain = runListingSources('createRuntime({ tier: "eager" }).run("print 1;");');
  expect(plain.stdout).toBe("1\n");
  expect(plain.sources.match(/^\/\/ (lab|targets\/sim|jit\/regalloc\/allocators\/greedy)\/.*/gm)).toBeNull();
  expect(plain.sources.includes('name: "greedy"')).toBe(false);
  const named = runListingSources(WITH_GREEDY);
  expect([named.stdout, named.stderr]).toEqual(["greedy\n", ""]);
  expect(named.sources.includes('name: "greedy"')).toBe(true);
});

test("a named allocator also works as a bundler resolves it", () => {
  expect(runListingSources(WITH_GREEDY, ["--no-addons"]).stdout).toBe("greedy\n");
});

test("an allocator that was loaded on demand shares its error classes with the entry", () => {
  const { lines, overruns } = run("fun f(a) { return a + a; } for (var i = 0; i < 9; i = i + 1) print f(i);", {
    allocator: "greedy",
    tier: "eager",
    stress: ["budget"],
  });
  expect([lines.length, overruns.length > 0]).toEqual([9, true]);
  expect(() => run("", { allocator: "gredy" })).toThrow(library.OptionError);
});
