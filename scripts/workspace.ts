/** The checkout that the scripts work on. */

import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));
export const TSC = join(root, "node_modules/typescript/bin/tsc");

/**
 * Builds the package into a folder that lasts as long as this process. Below node_modules, the build finds its
 * dependencies as an installed package does, and has no sources beside it.
 */
export function temporaryPackage(): string {
  mkdirSync(join(root, "node_modules/.cache"), { recursive: true });
  const folder = mkdtempSync(join(root, "node_modules/.cache/package-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  const build = ["--import", "tsx", "scripts/build.ts", "--no-types", join(folder, "dist")];
  execFileSync(process.execPath, build, { cwd: root });
  for (const name of ["package.json", "programs", "docs"])
    cpSync(join(root, name), join(folder, name), { recursive: true });
  return folder;
}
