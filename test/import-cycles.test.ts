import { existsSync, readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { expect, test } from "vitest";

const root = new URL("..", import.meta.url);

/** `sources` maps each file to its text. Imports of types count, and lazy `import()` does not. */
function findCycles(sources) {
  const cycles = [];
  const path = [];
  const finished = new Set();
  const visit = (file) => {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(" -> "));
    if (path.includes(file) || finished.has(file) || !sources.has(file)) return;
    path.push(file);
    for (const [, specifier] of sources.get(file).matchAll(/\b(?:from|import) "(\.[^"]+)"/g)) {
      visit(posix.join(posix.dirname(file), specifier));
    }
    finished.add(path.pop());
  };
  for (const file of sources.keys()) visit(file);
  return cycles;
}

test("no file imports itself through others", () => {
  const files = ["vm", "jit", "targets", "runtime", "lab", "cli", "bench"]
    .filter((folder) => existsSync(new URL(folder, root)))
    .flatMap((folder) => readdirSync(new URL(folder, root), { recursive: true }).map((name) => `${folder}/${name}`))
    .map((file) => file.replaceAll("\\", "/"))
    .filter((file) => file.endsWith(".ts"));
  expect(files.length).toBeGreaterThan(10);
  expect(findCycles(new Map(files.map((file) => [file, readFileSync(new URL(file, root), "utf8")])))).toEqual([]);
});

test("a cycle through an import of a type is found", () => {
  const sources = new Map([
    ["vm/a.ts", 'import { b } from "./heap/b.ts";'],
    ["vm/heap/b.ts", 'import type { A } from "../a.ts";'],
  ]);
  expect(findCycles(sources)).toEqual(["vm/a.ts -> vm/heap/b.ts -> vm/a.ts"]);
});
