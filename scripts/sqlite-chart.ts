/**
 * `npm run docs:chart`: draws docs/images/sqlite.png, the chart of compile time against measured run time on SQLite.
 * It takes about three minutes, and needs a quiet machine. Further arguments go to `spillway compare`.
 */

import { join } from "node:path";
import { sqlitePath } from "../bench/sqlite-workload.ts";
import { withPage } from "./browser.ts";
import { root } from "./workspace.ts";

const ALLOCATORS = "spill-all,poletto,linear-scan,tree-scan,briggs,iterated,ssa-coloring,greedy";
const APPLICATION = "node --import tsx bench/sqlite-app.ts";

const options = ["--measure", "--command", APPLICATION, "--allocators", ALLOCATORS, "--check"];
await withPage(
  ["compare", sqlitePath, ...options, ...process.argv.slice(2)],
  { viewport: { width: 900, height: 900 }, deviceScaleFactor: 2 },
  (page) => page.locator("#run-time").screenshot({ path: join(root, "docs/images/sqlite.png") }),
);
