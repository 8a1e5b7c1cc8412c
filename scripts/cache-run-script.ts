/**
 * Runs a program through the built `run` scripts, and saves the bytecode that V8 made on the way.
 *
 *   tsx scripts/cache-run-script.ts FOLDER PROGRAM [OPTION...]
 */

import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { cachePath, loadScript, startRun } from "../cli/run-script.ts";

const [folder, program, ...options] = process.argv.splice(2);
// An option brings in the option parser.
process.argv.push("run", program, "--seed", "1", ...options);
startRun(createRequire(join(folder, "spillway.cjs")), (name) => {
  const script = loadScript(folder, name);
  process.on("exit", () => writeFileSync(cachePath(folder, name), script.createCachedData()));
  return script;
});
