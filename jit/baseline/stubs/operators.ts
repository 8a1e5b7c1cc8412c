/** The stubs of the operators. They record what vm/interpreter/operators.ts records. */

import { PINNED, PINNED_END } from "../../../vm/heap/layout.ts";
import { Special, Tag } from "../../../vm/heap/values.ts";
import { SECOND_OPERAND_SHIFT, Seen } from "../../../vm/profile.ts";
import { EMPTY_BLOCK, I32, I64, opcodes } from "../../support/wasm/codes.ts";
import {
  all,
  asDouble,
  box,
  boxInteger,
  type Code,
  choose,
  f64,
  fromDouble,
  hasTag,
  i32,
  i64,
  instruction,
  isInt32,
  isNumber,
  payloadOf,
  readInt32,
  returning,
  select,
  set,
  special,
  tagOf,
  when,
} from "../assembly.ts";
import { SiteField, TOLERANCE } from "../layout.ts";
import { cacheRange, cacheTagOf, callHost, callStub, recordSeen, type Stub } from "./shared.ts";
import { compareStrings, concatenate, emptyString, isLong, UNIQUE_BYTES } from "./strings.ts";

/** The high half of the double 2^53. Read as integers, the bits of positive doubles are in their order. */
const HIGH_OF_2_53 = 0x43400000;

function kindOf(value: Code): Code {
  const ofObject = select(
    hasTag(value, Tag.string),
    Seen.string,
    select(hasTag(value, Tag.list), Seen.list, Seen.other),
  );
  return select(isNumber(value), Seen.number, ofObject);
}

/** Records that both operands were numbers, and widens the site's tolerance to fit. */
function recordNumbers(site: Code, flags: Seen, ...values: Code[]): Code {
  const hasFractions = i32.and(i32.load(site, SiteField.seen), Seen.nonInteger);
  return [
    recordSeen(site, select(all(...values.map(isInt32)), flags, flags | Seen.nonInteger)),
    i64.store(site, TOLERANCE, fromDouble(select(hasFractions, f64.const(Infinity), f64.const(0)))),
  ];
}

export const operatorStubs = {
  checkNumbers: (_, frame, site, x, y, result) =>
    choose(EMPTY_BLOCK, all(isNumber(x), isNumber(y)), recordNumbers(site, Seen.number, x, y, result), [
      callStub("missBinary", frame, site, x, y),
      instruction(opcodes.drop),
    ]),

  add(context, frame, site, x, y) {
    const [left, right] = context.locals(I32, 2);
    const miss = returning(callStub("missBinary", frame, site, x, y));
    const sum = fromDouble(f64.add(asDouble(x), asDouble(y)));
    return [
      when(
        i32.eqz(all(hasTag(x, Tag.string), hasTag(y, Tag.string))),
        callStub("checkNumbers", frame, site, x, y, sum),
        returning(sum),
      ),
      set(left, payloadOf(x)),
      set(right, payloadOf(y)),
      concatenate(context, site, left, right, miss),
    ];
  },

  modulo(context, frame, site, x, y) {
    const [dividend, divisor] = context.locals(I32, 2);
    const [result] = context.locals(I64, 1);
    const isPlain = all(
      i64.lt_u(x, i64.const(0, HIGH_OF_2_53)),
      f64.ge(asDouble(y), f64.const(1)),
      f64.eq(f64.floor(asDouble(y)), asDouble(y)),
    );
    return [
      when(
        all(readInt32(x, dividend), readInt32(y, divisor), i32.lt_s(-1, tagOf(x)), i32.lt_s(0, divisor)),
        recordSeen(site, Seen.number),
        returning(boxInteger(i32.rem_u(dividend, divisor))),
      ),
      set(result, fromDouble(callHost("f64_rem", asDouble(x), asDouble(y)))),
      callStub("checkNumbers", frame, site, x, y, result),
      when(i32.eqz(isPlain), recordSeen(site, Seen.unusualRemainder)),
      result,
    ];
  },

  equal(context, frame, site, x, y) {
    const [left, right] = context.locals(I32, 2);
    const miss = returning(i64.eq(callStub("missBinary", frame, site, x, y), special(Special.true)));
    const bothStrings = Seen.nonInteger | Seen.string | (Seen.string << SECOND_OPERAND_SHIFT);
    return [
      when(
        all(hasTag(x, Tag.string), hasTag(y, Tag.string)),
        set(left, payloadOf(x)),
        set(right, payloadOf(y)),
        recordSeen(site, select(all(isLong(left), isLong(right)), bothStrings | Seen.longString, bothStrings)),
        choose(
          EMPTY_BLOCK,
          i32.and(i32.load(site, SiteField.seen), Seen.longString),
          cacheRange(site, i64.const(PINNED, Tag.string), i64.const(PINNED_END - PINNED)),
          cacheRange(site, box(emptyString, Tag.string), i64.const(UNIQUE_BYTES)),
        ),
        when(i32.eq(left, right), returning(1)),
        compareStrings(context, left, right, miss),
      ),
      when(
        all(isNumber(x), isNumber(y)),
        recordNumbers(site, Seen.number | (Seen.number << SECOND_OPERAND_SHIFT), x, y),
        returning(f64.eq(asDouble(x), asDouble(y))),
      ),
      recordSeen(site, i32.or(i32.or(kindOf(x), i32.shl(kindOf(y), SECOND_OPERAND_SHIFT)), Seen.nonInteger)),
      when(i32.eq(tagOf(x), tagOf(y)), cacheTagOf(site, x)),
      i64.eq(x, y),
    ];
  },
} satisfies Record<string, Stub>;
