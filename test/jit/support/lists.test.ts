import { expect, test } from "vitest";
import { appended, EMPTY_LIST } from "../../../jit/support/lists.ts";

test.each([0, 1, 2, 3, 20])("lists of %i keep their order, and the shared empty one stays empty", (length) => {
  const items = Array.from({ length }, (_, i) => i);
  expect(items.reduce(appended, EMPTY_LIST)).toEqual(items);
  expect(EMPTY_LIST).toEqual([]);
});
