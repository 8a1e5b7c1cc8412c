import { existsSync, readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { describe, expect, test } from "vitest";

const root = new URL("..", import.meta.url);

/** The first row whose folder holds a file says what that file may import. */
const layers = [
  { folder: "vm/", mayImport: ["vm/"], portable: true },
  { folder: "jit/ir/", mayImport: ["jit/ir/"], portable: true },
  { folder: "jit/regalloc/", mayImport: ["jit/ir/", "jit/regalloc/"], portable: true },
  { folder: "jit/", mayImport: ["vm/", "jit/"], portable: true },
  { folder: "targets/", mayImport: ["jit/ir/", "jit/regalloc/", "jit/target.ts", "targets/"], portable: true },
  { folder: "runtime/", mayImport: ["vm/", "jit/", "targets/", "runtime/"], portable: true },
  { folder: "lab/", mayImport: ["vm/", "jit/", "targets/", "runtime/", "index.ts", "lab/"], portable: false },
  { folder: "cli/", mayImport: [""], portable: false },
];

function violations(file, text) {
  const layer = layers.find(({ folder }) => file.startsWith(folder));
  const specifiers = [...text.matchAll(/\b(?:from |import |import\()"([^"]+)"/g)].map((match) => match[1]);
  return specifiers
    .filter((specifier) => {
      if (!specifier.startsWith(".")) return layer.portable && specifier.startsWith("node:");
      const imported = posix.join(posix.dirname(file), specifier);
      return !layer.mayImport.some((prefix) => imported.startsWith(prefix));
    })
    .map((specifier) => `${file} imports ${specifier}`);
}

describe("layers", () => {
  test("no import crosses them the wrong way", () => {
    const files = ["vm", "jit", "targets", "runtime", "lab", "cli"]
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
    ["jit/a.ts", 'import "node:fs";'],
  ])("a wrong import in %s is found", (file, text) => {
    expect(violations(file, text)).toHaveLength(1);
  });
});
