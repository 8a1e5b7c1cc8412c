/**
 * Runs a program through the built `run` script, and saves the bytecode that V8 made on the way.
 *
 *   tsx scripts/cache-run-script.ts FOLDER PROGRAM
 */

import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { cachePathIn, loadRunScript } from "../cli/run-script.ts";

const [folder, program] = process.argv.splice(2);
const { script, start } = loadRunScript(folder);
process.argv.push("run", program);
process.on("exit", () => writeFileSync(cachePathIn(folder), script.createCachedData()));
start(createRequire(join(folder, "spillway.cjs")));
