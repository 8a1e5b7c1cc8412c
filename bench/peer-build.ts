/** Finds or makes the build that `--against` names. */

import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { RunError } from "./measure.ts";

const root = fileURLToPath(new URL("..", import.meta.url));

function step(folder: string, command: string, ...args: string[]): void {
  const { status, error, stderr } = spawnSync(command, args, { cwd: folder, encoding: "utf8" });
  if (status !== 0) throw new RunError(`"${command} ${args.join(" ")}" failed: ${error?.message ?? stderr.trim()}`);
}

/** Gives the dist folder of a built checkout, or of a commit, which it builds with this checkout's packages. */
export function peerBuild(folderOrCommit: string, scratch: string): string {
  if (existsSync(folderOrCommit)) {
    const dist = resolve(folderOrCommit, "dist");
    if (existsSync(join(dist, "index.js"))) return dist;
    throw new RunError(`${folderOrCommit} has no dist/index.js. Run "npm run build" there first.`);
  }
  if (spawnSync("git", ["cat-file", "-e", `${folderOrCommit}^{commit}`], { cwd: root }).status !== 0) {
    throw new RunError(`"${folderOrCommit}" is neither a folder nor a commit.`);
  }
  const [folder, archive] = [join(scratch, "peer"), join(scratch, "peer.tar")];
  mkdirSync(folder);
  step(root, "git", "archive", "--output", archive, folderOrCommit);
  step(folder, "tar", "-xf", archive);
  symlinkSync(join(root, "node_modules"), join(folder, "node_modules"), "junction");
  step(folder, "npm", "run", "build", "--", "--no-types");
  return join(folder, "dist");
}
