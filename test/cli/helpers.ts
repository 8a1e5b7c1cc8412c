import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

export const root = fileURLToPath(new URL("../..", import.meta.url));

let dist: string | undefined;

/** The path of a file of the real build, which is made once in each test process. */
export function built(file) {
  if (dist === undefined) {
    const folder = join(root, "node_modules/.cache", `${basename(root)}-build-${process.env.VITEST_POOL_ID}`);
    rmSync(folder, { recursive: true, force: true });
    execFileSync(process.execPath, ["--import", "tsx", "scripts/build.ts", "--no-types", folder], { cwd: root });
    writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
    dist = folder;
  }
  return join(dist, file);
}

export function node(args, options = {}) {
  const { status, stdout, stderr } = spawnSync(process.execPath, args, {
    encoding: "utf8",
    timeout: 100_000,
    ...options,
  });
  return { status, stdout, stderr };
}

export function spillway(args, options = {}) {
  return node([built("spillway.cjs"), ...args], options);
}

/** A folder outside the checkout that holds these files until the test ends. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "spillway test "));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}
