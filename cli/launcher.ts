#!/usr/bin/env node
/**
 * The installed command, built as CommonJS so that a plain run or rewrite starts without Node.js's loader of ES modules. It comes
 * from cached scripts. All else comes from the modules, which a user's allocator must share with the command.
 */

import { isPlainRewrite, namesRun, withCommand } from "./command-line.ts";
import { loadScript, startRun } from "./run-script.ts";
import { withUsualFlags } from "./run-tuning.ts";

/** An option of `run`, with the word after it, that loads parts which the scripts lack. */
const PART_OPTION = /^--(allocator|passes|machine|target(?![= ]native\b))\b/;

const args = withCommand(process.argv.slice(2));
const isPlainRun = namesRun(args) && !args.some((word, index) => PART_OPTION.test(`${word} ${args[index + 1]}`));
if (isPlainRun || isPlainRewrite(args)) startRun(require, (name) => withUsualFlags(() => loadScript(__dirname, name)));
else import("./main.ts");
