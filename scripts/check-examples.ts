/** Runs the shell examples of the README and docs/ on the build, each page in a folder with the files that it names. */

import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "../bench/measure.ts";
import { sampleModule } from "../lab/fuzz/generate/sample-module.ts";
import { bundledPrograms } from "../lab/programs.ts";
import { loadModule } from "../lab/wasm/load.ts";
import { root } from "./workspace.ts";

const scratch = scratchFolder();
const TIMEOUT_MS = 300_000;
const APP = `const bytes = require("node:fs").readFileSync("app.wasm");
WebAssembly.instantiate(bytes, { host: { log() {}, base: 0 } });`;
const WASI_COMMAND = `(module
  (memory (export "memory") 1)
  (func (export "_start") (i32.store (i32.const 0) (i32.add (i32.load (i32.const 4)) (i32.const 1)))))`;

function examplesIn(page: string): string[] {
  const blocks = readFileSync(join(root, page), "utf8").matchAll(/^```sh\n(.*?)^```/gms);
  return [...blocks]
    .flatMap(([, block]) => block.split("\n"))
    .map((line) => line.replace(/^npm ci && /, "").replace(/^npx /, ""))
    .filter((line) => /^(spillway|node --import spillway|node docs)\b/.test(line));
}

/** Small stand-ins keep the check short. */
async function newFolder(): Promise<string> {
  const folder = mkdtempSync(join(scratch, "page-"));
  for (const name of ["programs", "node_modules", "bin"]) mkdirSync(join(folder, name));
  symlinkSync(root, join(folder, "node_modules/spillway"));
  symlinkSync(join(root, "node_modules/sql.js"), join(folder, "node_modules/sql.js"));
  symlinkSync(join(root, "dist/spillway.cjs"), join(folder, "bin/spillway"));
  cpSync(join(root, "docs"), join(folder, "docs"), { recursive: true });
  for (const name of ["program.lox", "app.lox"]) cpSync(join(root, "docs/sample.lox"), join(folder, name));
  writeFileSync(join(folder, "app.wasm"), (await sampleModule()).bytes);
  writeFileSync(join(folder, "app.js"), APP);
  writeFileSync(join(folder, "tool.wasm"), (await loadModule(Buffer.from(WASI_COMMAND), "tool.wat")).bytes);
  writeFileSync(join(folder, "data.txt"), "input\n");
  for (const { name, format, source } of bundledPrograms())
    writeFileSync(join(folder, "programs", `${name}.${format}`), source("small"));
  return folder;
}

const docs = readdirSync(join(root, "docs")).filter((name) => name.endsWith(".md"));
let count = 0;
for (const page of ["README.md", ...docs.map((name) => `docs/${name}`)]) {
  const examples = examplesIn(page);
  if (examples.length === 0) continue;
  const cwd = await newFolder();
  const env = { ...process.env, PATH: `${join(cwd, "bin")}:${process.env.PATH}` };
  for (const example of examples) {
    const { status, stderr } = spawnSync(example, { shell: true, cwd, env, timeout: TIMEOUT_MS, encoding: "utf8" });
    console.log(`${status === 0 ? "ok  " : "FAIL"} ${page}: ${example}${status === 0 ? "" : `\n${stderr}`}`);
    if (status !== 0) process.exitCode = 1;
    count++;
  }
}
if (count === 0) throw new Error("no examples were found");
