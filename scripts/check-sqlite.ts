/**
 * Sends SQLite through a rewriting command, and requires the original's answers from the result.
 *
 *   tsx scripts/check-sqlite.ts COMMAND [ARG...]      (gets: FILE --out-dir FOLDER)
 */

import { deepStrictEqual, notDeepStrictEqual, ok } from "node:assert";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { scratchFolder } from "../bench/measure.ts";
import { runWorkload, sqlitePath, startSqlite } from "../bench/sqlite-workload.ts";

const ORDERS = 2000;

const [command, ...args] = process.argv.slice(2);
ok(command, "usage: check-sqlite.ts COMMAND [ARG...]");
const folder = scratchFolder();
execFileSync(command, [...args, sqlitePath, "--out-dir", folder], { stdio: "inherit" });
const rewritten = readFileSync(join(folder, basename(sqlitePath)));
notDeepStrictEqual(rewritten, readFileSync(sqlitePath), "the command only copied SQLite");

const expected = runWorkload(await startSqlite(), ORDERS);
deepStrictEqual(expected.at(-1), [["ok"]], "the original fails its own integrity check");
deepStrictEqual(runWorkload(await startSqlite(rewritten), ORDERS), expected);
console.log(`SQLite gave the right ${expected.flat().length} rows`);
