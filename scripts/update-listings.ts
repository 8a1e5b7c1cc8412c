/** `npm run docs:listings`: puts the output of the build into the manual's listings. */

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { listingsFrom, PAGES_WITH_LISTINGS } from "./listings.ts";
import { root } from "./workspace.ts";

const refresh = listingsFrom(join(root, "dist/spillway.cjs"));
for (const page of PAGES_WITH_LISTINGS) {
  const path = join(root, page);
  writeFileSync(path, refresh(readFileSync(path, "utf8")));
}
