/**
 * Keeps the research allocators out of what `import "spillway"` loads, although `createRuntime` must find them
 * synchronously. Node.js loads them on first use, from a CommonJS copy that is handed the modules which it shares with
 * the entry. (To `require` the ES modules themselves fails while another import of them is under way.) Bundlers import
 * them up front. A conditional import chooses.
 */

import { writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { build, type Metafile, type Plugin } from "esbuild";
import { CORE_MODULE } from "./build-core.ts";
import { asFunctionBody, chunksOf, writeChoice } from "./chunks.ts";

export const optionalPartsEntry = { "optional/up-front": "runtime/optional-parts.ts" };

export const chosenOptionalParts: Plugin = {
  name: "chosen-optional-parts",
  setup(plugin) {
    plugin.onResolve({ filter: /\/optional-parts\.ts$/ }, ({ kind }) =>
      kind === "import-statement" ? { path: "./optional/chosen.js", external: true } : undefined,
    );
  },
};

export async function buildOptionalParts(metafile: Metafile, outdir: string): Promise<void> {
  const folder = join(outdir, "optional");
  const loadedByEntry = new Set(Array.from(chunksOf(metafile, "index.ts"), (path) => basename(path)));
  const sharedChunks: Plugin = {
    name: "shared-chunks",
    setup(plugin) {
      plugin.onResolve({ filter: /^\./ }, ({ path, kind }) => {
        if (path.endsWith(CORE_MODULE)) return { path: `../${CORE_MODULE}`, external: true };
        const isShared = kind === "dynamic-import" || loadedByEntry.has(basename(path));
        return isShared ? { path: `../${basename(path)}`, external: true } : undefined;
      });
    },
  };
  const { outputFiles } = await build({
    absWorkingDir: outdir,
    entryPoints: ["optional/up-front.js"],
    bundle: true,
    write: false,
    format: "esm",
    platform: "node",
    packages: "external",
    // The native target gives this to `createRequire`, which also takes a path.
    define: { "import.meta.url": "__filename" },
    plugins: [sharedChunks],
  });
  const shared: string[] = [];
  const body = asFunctionBody(outputFiles[0].text, (specifier) => {
    if (!shared.includes(specifier)) shared.push(specifier);
    return `sharedModules[${shared.indexOf(specifier)}]`;
  });
  const loader = [
    'import { createRequire } from "node:module";',
    ...shared.map((specifier, index) => `import * as shared${index} from "${specifier}";`),
    `const load = () => createRequire(import.meta.url)("./copy.cjs")(${shared.map((_, index) => `shared${index}`)});`,
    "let copy;",
    "export const optionalParts = () => (copy ??= load()).optionalParts();\n",
  ];
  writeFileSync(join(folder, "copy.cjs"), `"use strict";\nmodule.exports = (...sharedModules) => {\n${body}\n};\n`);
  writeFileSync(join(folder, "on-demand.js"), loader.join("\n"));
  writeChoice(folder, "./on-demand.js", "./up-front.js");
}
