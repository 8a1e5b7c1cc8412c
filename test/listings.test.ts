import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { listingsFrom, PAGES_WITH_LISTINGS, repeatableListings } from "../scripts/listings.ts";
import { built, root } from "./cli/helpers.ts";

const refresh = listingsFrom(built("spillway.cjs"));

test.each(PAGES_WITH_LISTINGS)("the listings in %s are current; `npm run docs:listings` rewrites them", (name) => {
  const page = readFileSync(join(root, name), "utf8");
  const shown = repeatableListings(page);
  expect(shown).toHaveLength(page.match(/<!-- listing/g).length);
  expect(shown).toEqual(repeatableListings(refresh(page)));
});
