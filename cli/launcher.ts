#!/usr/bin/env node
/**
 * The installed command, built as CommonJS so that a plain run starts without Node.js's loader of ES modules. It comes
 * from cached scripts. All else comes from the modules, which a user's allocator must share with the command.
 */

import { namesRun, withCommand } from "./command-line.ts";
import { loadScript, startRun } from "./run-script.ts";

/** The options of `run` that load further parts. */
const PART_OPTION = /^--(allocator|passes|target|machine)\b/;

const args = withCommand(process.argv.slice(2));
if (namesRun(args) && !args.some((word) => PART_OPTION.test(word)))
  startRun(require, (name) => loadScript(__dirname, name));
else import("./main.ts");
