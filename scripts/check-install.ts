/**
 * Installs the package into an empty folder, from `npm pack` and from a git URL, and uses it as a newcomer would.
 *
 *   tsx scripts/check-install.ts [pack] [git]
 */

import assert from "node:assert/strict";
import { execFileSync, execSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { scratchFolder } from "../bench/measure.ts";
import type { Results } from "../lab/index.ts";
import { bundledPrograms } from "../lab/programs.ts";
import manifest from "../package.json" with { type: "json" };
import { root, TSC } from "./workspace.ts";

const scratch = mkdtempSync(join(scratchFolder(), "with spaces "));
// If the command were missing, npx would offer to fetch a package of its name.
const env = { ...process.env, npm_config_yes: "false" };

const HOT_LOOP = "var n = 0; for (var i = 0; i < 200000; i = i + 1) n = n + i % 3; print n;";

/** An entry without types would be `any`, which the expected errors tell from the real thing. */
const CONSUMER = `import { createRuntime, Handle } from "spillway";
import { compileIr } from "spillway/backend";
import { compare } from "spillway/lab";
import { instantiate } from "spillway/native";
import { type Allocator, allocatorNamed } from "spillway/regalloc";
import "spillway/profile";

const allocator: Allocator = allocatorNamed("linear-scan");
createRuntime({ allocator, tier: "eager" }).run("print 6 * 7;");
// By name, it is loaded on demand.
const runtime = createRuntime({ allocator: "greedy", tier: "eager" });
runtime.run("class Box { init(o) { this.n = o.n[0]; } map(f) { return f(this.n); } }");
const box = runtime.call("Box", { n: Int32Array.of(4) });
if (!(box instanceof Handle) || box.call("map", (n: number) => n + 1) !== 5) throw new Error("A handle failed.");
const { rows } = await compare(["hot.lox"], { allocators: [allocator], registers: [4], repeats: 1 });
console.log(rows.map((row) => row.verified).join());
await WebAssembly.compile((await compileIr("function f() {\\nentry:\\nreturn\\n}")).wasm);

export function mistakes(): void {
  // @ts-expect-error: no such tier
  createRuntime({ tier: "fast" });
  // @ts-expect-error: not a module's bytes
  instantiate(1, {});
  // @ts-expect-error: not a list
  compare("hot.lox");
  // @ts-expect-error: not a name
  allocatorNamed(1);
}
`;

function run(cwd: string, command: string, ...args: string[]): string {
  return execFileSync(command, args, { cwd, env, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
}

function packedFile(): string {
  run(root, "npm", "pack", "--silent", "--pack-destination", scratch);
  return join(scratch, `${manifest.name}-${manifest.version}.tgz`);
}

/** A repository of the files as they are now, so that changes are checked before they are committed. */
function gitUrl(): string {
  const repository = join(scratch, "repository");
  const files = run(root, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard").split("\0");
  for (const file of files) {
    if (file !== "" && existsSync(join(root, file))) cpSync(join(root, file), join(repository, file));
  }
  run(repository, "git", "init", "--quiet");
  run(repository, "git", "add", ".");
  run(repository, "git", "-c", "user.name=check", "-c", "user.email=", "commit", "--quiet", "--message=Snapshot");
  return `git+${pathToFileURL(repository).href}`;
}

function checkEverydayUse(folder: string, spillway: (...args: string[]) => string): void {
  assert.equal(spillway("hot.lox", "--trace-json", "trace.json"), "199999\n");
  assert.match(readFileSync(join(folder, "trace.json"), "utf8"), /"name":"compile script"/);
  assert.equal(spillway("run", "-e", "write(num(args()[0]) + 1);", "--", "41"), "42");
  assert.equal(spillway("-v"), `${manifest.version}\n`);

  const PATH = `${join(folder, "node_modules/.bin")}${delimiter}${process.env.PATH}`;
  const options = { cwd: folder, env: { ...env, PATH }, encoding: "utf8" } as const;
  assert.equal(execFileSync("spillway", ["repl"], { ...options, input: "var a = 6\na *\n7\n" }), "42\n");
  writeFileSync(join(folder, "script"), "#!/usr/bin/env spillway\nprint args();", { mode: 0o755 });
  assert.equal(execFileSync("./script", ["a b", "c"], options), "[a b, c]\n");
}

function checkCommand(folder: string): void {
  const spillway = (...args: string[]): string => run(folder, "npx", "spillway", ...args);
  assert.equal(spillway("run", "hot.lox"), "199999\n");
  checkEverydayUse(folder, spillway);

  spillway("playground", "--html", "playground.html");
  assert.match(readFileSync(join(folder, "playground.html"), "utf8"), /my-greedy/);

  const quickly = ["--allocators", "tree-scan", "--registers", "8", "--repeats", "1", "--max-cycles", "1000000"];
  const { rows }: Results = JSON.parse(spillway("compare", ...quickly, "--json", "-"));
  assert.deepEqual(
    rows.map(({ workload, verified }) => [workload, verified]),
    bundledPrograms().map(({ name, format }) => [`${name}.${format}`, true]),
  );

  const greedy = readFileSync(join(root, "docs/tutorial/greedy.ts"), "utf8");
  writeFileSync(join(folder, "mine.ts"), greedy.replace('name: "my-greedy"', 'name: "mine"'));
  const withMine = ["--allocator", "./mine.ts", "--budget", "none", "--stats-json", "stats.json"];
  assert.equal(spillway("run", "hot.lox", ...withMine), "199999\n");
  assert.equal(JSON.parse(readFileSync(join(folder, "stats.json"), "utf8")).compilations[0].allocator, "mine");
}

function checkEntryPoints(folder: string): void {
  for (const [entry, files] of Object.entries(manifest.exports)) {
    if (typeof files === "string") continue;
    assert.ok(CONSUMER.includes(`"${manifest.name}${entry.slice(1)}"`), `${entry} is not checked`);
    assert.ok(existsSync(join(folder, "node_modules", manifest.name, files.types)), `${entry} has no types`);
  }
  writeFileSync(join(folder, "consumer.ts"), CONSUMER);
  // The library's declarations are checked too, and with no types of Node.js at hand.
  const compilerOptions = { strict: true, module: "nodenext", target: "es2023", types: [], skipLibCheck: false };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions, files: ["consumer.ts", "mine.ts"] }));
  execFileSync(process.execPath, [TSC], { cwd: folder, stdio: "inherit" });
  assert.equal(run(folder, process.execPath, "consumer.js"), "42\ntrue\n");
}

/** They are written for a clone, so the folders that they name are copied out of the package. */
function checkReadmeExamples(folder: string): void {
  const installed = join(folder, "node_modules", manifest.name);
  for (const name of ["programs", "docs"]) cpSync(join(installed, name), join(folder, name), { recursive: true });
  const examples = readFileSync(join(installed, "README.md"), "utf8").match(/npx spillway [^#`\n]*/g) ?? [];
  assert.ok(examples.length > 0, "the README has no examples");
  for (const example of examples) {
    console.log(`  ${example}`);
    const output = execSync(example, { cwd: folder, env, encoding: "utf8", stdio: "pipe" });
    const program = bundledPrograms().find(({ name, format }) => example.includes(` run programs/${name}.${format}`));
    if (program !== undefined) assert.equal(output, program.expected("full"));
    const page = /--html (\S+)/.exec(example)?.[1];
    if (page !== undefined) assert.match(readFileSync(join(folder, page), "utf8"), /^<!doctype html>/i);
  }
}

const sources: Record<string, () => string> = { pack: packedFile, git: gitUrl };

for (const source of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(sources)) {
  assert.ok(Object.hasOwn(sources, source), `the sources are pack and git, not ${source}`);
  const folder = join(scratch, source);
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  run(folder, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", sources[source]());
  writeFileSync(join(folder, "hot.lox"), HOT_LOOP);
  checkCommand(folder);
  checkEntryPoints(folder);
  if (source === "pack") checkReadmeExamples(folder);
  console.log(`The package works when installed from ${source}.`);
}
