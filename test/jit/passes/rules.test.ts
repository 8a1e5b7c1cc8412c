/** The single rules of the passes, outside loops. Each row gives IR text, and how many nodes of one operation are left. */

import { describe, expect, test } from "vitest";
import { Alias, globalAlias } from "../../../jit/values/alias.ts";
import { after, count, loop, WIDE_STATE, X } from "./ir-text.ts";

function testRules(passes, rows) {
  test.each(rows)("%s leaves %i %s", (_, left, op, code) => {
    expect(count(after(passes, /return \w+$/.test(code) ? code : `${code}\n return t`), op)).toBe(left);
  });
}

const load = (name, alias = X) => `${name}: tagged = load p offset=8 alias=${alias}`;
const STORE = `store q, t offset=8 alias=${X}`;
const CALL = "r: tagged = call_helper t";
const ifElse = (condition, yes, no) =>
  `branch ${condition} -> yes, no\n yes:\n ${yes}\n jump -> join\n no:\n ${no}\n jump -> join\n join:`;

describe("ranges", () => {
  const BYTE = "m = i32_and n, 255\n k = i32_mul n, n\n";
  const compared = (comparison, guard) => `${BYTE} c = ${comparison} m, k\n ${guard} c state=s\n`;
  const bounds = (length) => `at = check_bounds m, ${length} state=s`;
  testRules("ranges", [
    // The pass skips a graph without checked arithmetic or a loop.
    ...[
      ["a masked index", 0, BYTE + bounds(256)],
      ["a mask that is too wide", 1, BYTE + bounds(255)],
      ["a shifted index", 0, `m = i32_shr_u n, 24\n ${bounds(256)}`],
      ["a guard that the index is less", 0, compared("i32_lt_s", "guard") + bounds("k")],
      ["a guard against another length", 1, compared("i32_lt_s", "guard") + bounds("n")],
      ["an exit if the index is not less", 0, compared("i32_ge_s", "guard_not") + bounds("k")],
      ["an exit if the index is greater", 1, compared("i32_gt_s", "guard_not") + bounds("k")],
      ["a comparison in one arm", 1, `${BYTE} c = i32_lt_s m, k\n ${ifElse("c", "", "")}\n ${bounds("k")}`],
    ].map(([name, left, code]) => [name, left, "check_bounds", `sum = checked_add n, n state=s\n ${code}`]),
    ["a small sum", 0, "checked_add", `${BYTE} r = checked_add m, 1 state=s`],
    ["a sum that may overflow", 1, "checked_add", "r = checked_add n, 1 state=s"],
    ["a difference that may overflow", 1, "checked_sub", "r = checked_sub n, 1 state=s"],
    ["a small product", 0, "checked_mul", `${BYTE} r = checked_mul m, 2 state=s`],
    ["a product that may be negative zero", 1, "checked_mul", `${BYTE} r = checked_mul m, -1 state=s`],
  ]);
});

describe("integers", () => {
  const WHOLE = "w = f64_convert_i32_s n\n";
  const INDEX = "\n i = check_int r state=s";
  testRules("integers", [
    ["a sum that is an index", 1, "checked_add", `r = speculative_add x, 1.0 state=s ${INDEX}`],
    ["a sum that is only boxed", 0, "checked_add", `${WHOLE} r = speculative_add w, 1.0 state=s\n b = box_number r`],
    ["a remainder of integers", 1, "checked_rem", "r = check_remainder x, 7.0 integers=1 state=s"],
    ["the floor of a quarter", 1, "i32_shr_s", `${WHOLE} h = f64_mul w, 0.25\n r = f64_floor h ${INDEX}`],
  ]);
});

describe("merge-checks", () => {
  const [A, B, C] = ["a", "b", "c"].map((name) => `${load(`${name}0`)}\n ${name} = check_number ${name}0 state=s\n`);
  const PRODUCT = "ab = f64_mul a, b\n";
  testRules("merge-checks", [
    ["a product", 0, "check_number", A + B + PRODUCT],
    ["a guard between two operands", 2, "check_number", `${A} guard n state=s\n ${B} ${PRODUCT}`],
    ["an operand with a second use", 1, "check_number", `${A + B + C + PRODUCT} ac = f64_add a, c`],
    ["a conversion", 0, "check_number", `${A} i = check_int a state=s`],
    ["a store before the conversion", 1, "check_number", `${A} ${STORE}\n i = check_int a state=s`],
    ["a conversion in another block", 1, "check_number", `${A} jump -> next\n next:\n i = check_int a state=s`],
    ["a wide state", 1, "check_number", `${WIDE_STATE}\n a = check_number t state=wide\n i = check_int a state=wide`],
  ]);
});

describe("escape", () => {
  const OBJECT = "o = new_object 21, q, tagged(0)\n";
  const field = (name, object) => `${name}: tagged = load ${object} offset=8 alias=${X}\n`;
  testRules("escape", [
    [
      "an object in another",
      0,
      "new_object",
      `${OBJECT} b = box_object o tag=-5\n outer = new_object 21, q, b\n ${field("inner", "outer")}
       again = check_object inner tag=-5 state=s\n ${field("v", "again")} return v`,
    ],
    ["an object in a wide frame", 1, "new_object", `${WIDE_STATE}\n guard n state=wide\n ${OBJECT}`],
    [
      "a store in one arm",
      1,
      "phi",
      `${OBJECT} ${ifElse("n", STORE.replace("q", "o"), "")}\n ${field("v", "o")} return v`,
    ],
  ]);
});

describe("simplify", () => {
  const SCRIPT_GLOBAL = globalAlias(0, false);
  const truncated = (factor) => `w = f64_convert_i32_s n\n m = f64_mul w, ${factor}\n i = check_truncate m state=s`;
  testRules("simplify", [
    ["a repeated check", 1, "check_number", "a = check_number t state=s\n b = check_number t state=s"],
    ["a guard that its branch has decided", 0, "guard", ifElse("n", "guard n state=s", "")],
    ["an exit that its branch has ruled out", 0, "guard_not", ifElse("n", "", "guard_not n state=s")],
    ["a guard of a negation", 1, "guard_not", "c = i32_eqz n\n guard c state=s"],
    ["a comparison with a second constant", 1, "i32_eq", "a = i32_eq n, 1\n guard a state=s\n b = i32_eq n, 2"],

    ["a store in the other arm", 1, "load", `${load("a")}\n ${ifElse("n", STORE, load("b"))}`],
    [
      "a call that cannot write a global",
      1,
      "load",
      `${load("a", SCRIPT_GLOBAL)}\n ${CALL}\n ${load("b", SCRIPT_GLOBAL)}`,
    ],
    ["a call later in a loop", 2, "load", `${load("a")}\n ${loop(`${load("b")}\n ${CALL}\n c = i32_eqz n`)}`],
    [
      "a store later in a loop with two entries",
      2,
      "load",
      `${load("a")}\n branch n -> second, first\n first:\n ${load("b")}\n jump -> second
       second:\n ${STORE}\n branch n -> first, done\n done:`,
    ],

    ["a constant index", 0, "load_element", `v: tagged = load_element p, 2 offset=8 alias=${Alias.element}`],
    ["the low bits of an exact product", 0, "check_truncate", truncated("1000.0")],
    ["the low bits of a product that may be rounded", 1, "check_truncate", truncated("10000000.0")],
    ["an unsigned number without its top bit", 0, "f64_convert_i32_u", "m = i32_shr_u n, 1\n w = f64_convert_i32_u m"],
    ["any unsigned number", 1, "f64_convert_i32_u", "w = f64_convert_i32_u n"],
  ]);
});

describe("dead-code", () => {
  testRules("dead-code", [
    ["an unused check, which may stand for an error,", 1, "check_number", "a = check_number t state=s"],
    ["an unused object", 0, "new_object", "o = new_object 21, q, t"],
  ]);
});
