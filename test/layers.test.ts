import { existsSync, readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { describe, expect, test } from "vitest";

const root = new URL("..", import.meta.url);

const backEnd = ["jit/support/", "jit/ir/", "jit/machine/", "jit/regalloc/", "jit/backend/"];
const core = ["vm/", "jit/", "targets/", "runtime/"];
const entries = ["index.ts", "regalloc.ts"];

/** The first row whose folder holds a file says what that file may import. */
const layers = [
  { folder: "vm/", mayImport: ["vm/"], portable: true },
  ...backEnd.map((folder, index) => ({ folder, mayImport: backEnd.slice(0, index + 1), portable: true })),
  { folder: "jit/", mayImport: ["vm/", "jit/"], portable: true },
  { folder: "targets/", mayImport: [...backEnd, "jit/target.ts", "targets/"], portable: true },
  { folder: "runtime/node/", mayImport: [...core, ...entries], portable: false },
  { folder: "runtime/", mayImport: core, portable: true },
  { folder: "lab/", mayImport: [...core, ...entries, "lab/"], portable: false },
  { folder: "cli/", mayImport: [...core, ...entries, "lab/", "cli/", "package.json"], portable: false },
  { folder: "bench/", mayImport: [""], portable: false },
];

function violations(file, text) {
  const layer = layers.find(({ folder }) => file.startsWith(folder));
  const specifiers = [...text.matchAll(/\b(?:from |import |import\()"([^"]+)"/g)].map((match) => match[1]);
  return specifiers
    .filter((specifier) => {
      if (!specifier.startsWith(".")) return layer.portable && specifier.startsWith("node:");
      const imported = posix.join(posix.dirname(file), specifier);
      if (layer.portable && imported.startsWith("runtime/node/")) return true;
      return !layer.mayImport.some((prefix) => imported.startsWith(prefix));
    })
    .map((specifier) => `${file} imports ${specifier}`);
}

describe("layers", () => {
  test("no import crosses them the wrong way", () => {
    const files = ["vm", "jit", "targets", "runtime", "lab", "cli", "bench"]
      .filter((folder) => existsSync(new URL(folder, root)))
      .flatMap((folder) => readdirSync(new URL(folder, root), { recursive: true }).map((name) => `${folder}/${name}`))
      .map((file) => file.replaceAll("\\", "/"))
      .filter((file) => file.endsWith(".ts"));
    expect(files.length).toBeGreaterThan(10);
    expect(files.flatMap((file) => violations(file, readFileSync(new URL(file, root), "utf8")))).toEqual([]);
  });

  test.each([
    ["vm/heap.ts", 'import { Graph } from "../jit/ir/graph.ts";'],
    ["jit/regalloc/a.ts", 'import type { Target } from "../target.ts";'],
    ["targets/sim/a.ts", 'await import("../../vm/heap.ts");'],
    ["jit/regalloc/a.ts", 'import "../backend/backend.ts";'],
    ["runtime/a.ts", 'import "./node/files.ts";'],
    ["cli/a.ts", 'import "../bench/main.ts";'],
    ["jit/a.ts", 'import "node:fs";'],
  ])("a wrong import in %s is found", (file, text) => {
    expect(violations(file, text)).toHaveLength(1);
  });
});
