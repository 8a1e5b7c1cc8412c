/** Works on the chunks into which esbuild splits a bundle, for where they must be loaded synchronously. */

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Metafile } from "esbuild";

/** The chunk that is made from this source file, and all that it imports statically. */
export function chunksOf({ outputs }: Metafile, file: string): Set<string> {
  const paths = new Set(Object.keys(outputs).filter((path) => outputs[path].entryPoint === file));
  if (paths.size === 0) throw new Error(`${file} starts no chunk.`);
  for (const path of paths) {
    for (const { path: imported, kind, external } of outputs[path].imports) {
      if (kind === "import-statement" && !external) paths.add(imported);
    }
  }
  return paths;
}

/**
 * Turns an ES module into the body of a function that returns its exports. `load` gives the expression for an imported
 * module. An importer gets a copy of each binding, which is right as long as no module exports a `let`. This relies on
 * the regular form in which esbuild writes imports and exports; any other form would then fail to parse.
 */
export function asFunctionBody(module: string, load: (specifier: string) => string): string {
  const exports = /^export \{([^}]*)\};$/m;
  const exported = exports.exec(module)?.[1] ?? "";
  return module
    .replace(
      /^import \{([^}]*)\} from "(.*)";$/gm,
      (_, names, from) => `const {${names.replaceAll(" as ", ": ")}} = ${load(from)};`,
    )
    .replace(/^import \* as (\S+) from "(.*)";$/gm, (_, name, from) => `const ${name} = ${load(from)};`)
    .replace(/^import "(.*)";$/gm, (_, from) => `${load(from)};`)
    .replace(exports, "")
    .concat(`\nreturn {${exported.replace(/([\w$]+) as ([\w$]+)/g, "$2: $1")}};`);
}

/**
 * Writes chosen.js, which stands for one file in Node.js and for another in a bundler. The conditional import is in a
 * package.json of its own, so that dist/ works anywhere. A bundler may claim the condition `node`, but not `node-addons`.
 */
export function writeChoice(folder: string, forNode: string, forBundlers: string, manifest?: object): void {
  const imports = { "#chosen": { "node-addons": forNode, default: forBundlers } };
  writeFileSync(join(folder, "package.json"), JSON.stringify({ type: "module", ...manifest, imports }));
  writeFileSync(join(folder, "chosen.js"), 'export * from "#chosen";\n');
}

/** esbuild escapes other characters in strings, but not in regular expressions. */
export function asAscii(code: string): string {
  return code.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
