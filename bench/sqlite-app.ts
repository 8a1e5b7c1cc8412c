/**
 * The SQLite workload as an application, to profile or to time. It prints the answers and the time of each round.
 *
 *   node --import tsx bench/sqlite-app.ts [MODULE] [--orders N] [--rounds N]
 */

import { readFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { runWorkload, sqlitePath, startSqlite } from "./sqlite-workload.ts";

const { values, positionals } = parseArgs({
  options: { orders: { type: "string", default: "20000" }, rounds: { type: "string", default: "1" } },
  allowPositionals: true,
});
const sqlite = await startSqlite(readFileSync(positionals[0] ?? sqlitePath));
const milliseconds: number[] = [];
let answers: unknown;
while (milliseconds.length < Number(values.rounds)) {
  const start = performance.now();
  answers = runWorkload(sqlite, Number(values.orders));
  milliseconds.push(performance.now() - start);
}
console.log(JSON.stringify({ milliseconds, answers }));
