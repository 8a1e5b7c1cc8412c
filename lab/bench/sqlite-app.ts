/** The SQLite workload as an application to profile: `node --import spillway/profile sqlite-app.js [ORDERS]`. */

import { runWorkload, startSqlite } from "./sqlite-workload.ts";

console.log(JSON.stringify(runWorkload(await startSqlite(), Number(process.argv[2] ?? 20_000))));
