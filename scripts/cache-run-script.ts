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
const v8 = require("node:v8");
const { setFlagsFromString } = v8;
// V8 accepts saved bytecode only under the flags with which it was saved, and the scripts are loaded before any is set.
v8.setFlagsFromString = () => undefined;

/**
 * Saved bytecode tells which functions Sparkplug had compiled, and V8 then compiles those at their first call. The long
 * warm-up run would mark nearly all, which doubles the time of a first compile. So only the rewrite marks its hot ones.
 */
function withSparkplug<Result>(action: () => Result): Result {
  setFlagsFromString("--sparkplug");
  const result = action();
  if (process.argv[2] === "run") setFlagsFromString("--no-sparkplug");
  return result;
}

startRun(require, (name) => {
  const script = withSparkplug(() => loadScript(folder, name));
  const bytecode = (): Buffer => withSparkplug(() => script.createCachedData());
  process.on("exit", () => writeFileSync(cachePath(folder, name), bytecode()));
  return script;
});
