/**
 * Runs a command through the built `run` scripts, and saves the bytecode that V8 made on the way.
 *
 *   tsx scripts/cache-run-script.ts FOLDER COMMAND [ARGUMENT...]
 */

import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { cachePath, loadScript, startRun } from "../cli/run-script.ts";

const [folder] = process.argv.splice(2, 1);
const require = createRequire(join(folder, "spillway.cjs"));
// V8 accepts saved bytecode only under the flags with which it was saved, and the scripts are loaded before any is set.
require("node:v8").setFlagsFromString = () => undefined;
startRun(require, (name) => {
  const script = loadScript(folder, name);
  process.on("exit", () => writeFileSync(cachePath(folder, name), script.createCachedData()));
  return script;
});
