/**
 * The SQLite workload as an application, to profile or to time. It prints the answers and the time of each round.
 *
 *   node --import tsx bench/sqlite-app.ts [MODULE] [--orders N] [--rounds N] [--native OPTIONS]
 *
 * With `--native`, SQLite runs as machine code from the build. The options are those of `instantiate`, as JSON.
 */

import { readFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { runWorkload, sqlitePath, startNativeSqlite, startSqlite } from "./sqlite-workload.ts";

const { values, positionals } = parseArgs({
  options: {
    orders: { type: "string", default: "20000" },
    rounds: { type: "string", default: "1" },
    native: { type: "string" },
  },
  allowPositionals: true,
});
const build = new URL("../dist/native.js", import.meta.url).href;
const sqlite =
  values.native === undefined
    ? await startSqlite(readFileSync(positionals[0] ?? sqlitePath))
    : await startNativeSqlite((await import(build)).instantiate, JSON.parse(values.native));
const milliseconds: number[] = [];
let answers: unknown;
while (milliseconds.length < Number(values.rounds)) {
  const start = performance.now();
  answers = runWorkload(sqlite, Number(values.orders));
  milliseconds.push(performance.now() - start);
}
// The answers have a line of their own, so that `compare --measure` can check them.
console.log(`{ "milliseconds": ${JSON.stringify(milliseconds)},\n"answers": ${JSON.stringify(answers)} }`);
