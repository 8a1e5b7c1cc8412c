import { expect, test } from "vitest";
import { decodeHints, encodeHints } from "../../../../jit/tiering/hints/section.ts";

const values = new Map([
  [1, 4],
  [0xfffffffe, 9],
  [2, 4],
]);
const hints = new Map([["m", new Map([[0x04030201, values]])]]);
/** As docs/bound.md lays it out. */
const VERSION_1 = Buffer.from(
  "01 01 016d 01 01020304 02 09 01 feffffff 04 02 01000000 02000000".replaceAll(" ", ""),
  "hex",
);

test("version 1 has one list of names for each register count", () => {
  expect([...encodeHints(hints)]).toEqual([...VERSION_1]);
  expect(decodeHints(VERSION_1)).toEqual(hints);
});

test("a section that is cut off, too long or newer gives the reason", () => {
  for (let length = 0; length < VERSION_1.length; length++) {
    expect(decodeHints(VERSION_1.subarray(0, length))).toContain("damaged");
  }
  expect(decodeHints(Uint8Array.of(...VERSION_1, 0))).toContain("damaged");
  expect(decodeHints(Uint8Array.of(1, 0xff, 0xff, 0xff, 0xff, 0x07))).toContain("damaged");
  expect(decodeHints(Uint8Array.of(2))).toContain("version 2");
});
