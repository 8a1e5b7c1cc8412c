/** The stubs of the operators. They record what vm/interpreter/operators.ts records. */

import { Special, Tag } from "../../../vm/heap/values.ts";
import { SECOND_OPERAND_SHIFT, Seen } from "../../../vm/profile.ts";
import { I32 } from "../../support/wasm/codes.ts";
import {
  all,
  asDouble,
  boxInteger,
  type Code,
  f64,
  f64_eq,
  f64_floor,
  f64_ge,
  f64_gt,
  fromDouble,
  hasTag,
  i32_eq,
  i32_eqz,
  i32_lt_s,
  i32_or,
  i32_rem_u,
  i32_shl,
  i64,
  i64_eq,
  i64_lt_u,
  isNumber,
  loadDouble,
  payloadOf,
  readInt32,
  returning,
  select,
  set,
  special,
  tagOf,
  when,
} from "../assembly.ts";
import { TOLERANCE } from "../layout.ts";
import { recordSeen } from "./shared.ts";
import { callHost, callStub, type Stub } from "./signatures.ts";
import { compareStrings, concatenate, isLong } from "./strings.ts";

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

export const operatorStubs = {
  add(context, frame, site, x, y) {
    const [left, right] = [I32, I32].map((type) => context.local(type));
    const miss = returning(callStub("missBinary", frame, site, x, y));
    return [
      when(i32_eqz(all(hasTag(x, Tag.string), hasTag(y, Tag.string))), miss),
      set(left, payloadOf(x)),
      set(right, payloadOf(y)),
      concatenate(context, site, left, right, miss),
    ];
  },

  modulo(context, frame, site, x, y) {
    const [dividend, divisor] = [I32, I32].map((type) => context.local(type));
    const tolerance = loadDouble(site, TOLERANCE);
    const isPlain = all(
      i64_lt_u(x, i64(0, HIGH_OF_2_53)),
      f64_ge(asDouble(y), f64(1)),
      f64_eq(f64_floor(asDouble(y)), asDouble(y)),
    );
    return [
      when(
        all(
          readInt32(x, dividend),
          readInt32(y, divisor),
          i32_lt_s(-1, tagOf(x)),
          i32_lt_s(0, divisor),
          f64_ge(tolerance, f64(0)),
        ),
        returning(boxInteger(i32_rem_u(dividend, divisor))),
      ),
      when(
        all(isNumber(x), isNumber(y), f64_gt(tolerance, f64(0))),
        when(i32_eqz(isPlain), recordSeen(site, Seen.unusualRemainder)),
        returning(fromDouble(callHost("f64_rem", asDouble(x), asDouble(y)))),
      ),
      callStub("missBinary", frame, site, x, y),
    ];
  },

  /** Two numbers come here only when they are news to the profile. */
  equal(context, frame, site, x, y) {
    const [left, right] = [I32, I32].map((type) => context.local(type));
    const miss = returning(i64_eq(callStub("missBinary", frame, site, x, y), special(Special.true)));
    const bothStrings = Seen.nonInteger | Seen.string | (Seen.string << SECOND_OPERAND_SHIFT);
    return [
      when(
        all(hasTag(x, Tag.string), hasTag(y, Tag.string)),
        set(left, payloadOf(x)),
        set(right, payloadOf(y)),
        recordSeen(
          site,
          select(all(isLong(context, left), isLong(context, right)), bothStrings | Seen.longString, bothStrings),
        ),
        when(i32_eq(left, right), returning(1)),
        compareStrings(context, left, right, miss),
      ),
      when(all(isNumber(x), isNumber(y)), miss),
      recordSeen(site, i32_or(i32_or(kindOf(x), i32_shl(kindOf(y), SECOND_OPERAND_SHIFT)), Seen.nonInteger)),
      i64_eq(x, y),
    ];
  },
} satisfies Record<string, Stub>;
