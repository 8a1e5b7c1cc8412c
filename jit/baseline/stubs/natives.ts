/** The built-in natives that need no call of the runtime in their common cases. Any other case is a miss. */

import { INFO, LIST_STORAGE, SLOTS, STORAGE_HEADER, STRING_FIRST } from "../../../vm/heap/object-layout.ts";
import { Special, Tag } from "../../../vm/heap/values.ts";
import { EXTRA_CAPACITY } from "../../../vm/objects/lists.ts";
import { ASCII_COUNT } from "../../../vm/objects/strings.ts";
import { Seen } from "../../../vm/profile.ts";
import { I32 } from "../../support/wasm/codes.ts";
import {
  addTo,
  all,
  asDouble,
  box,
  boxInteger,
  type Code,
  f64,
  f64_abs,
  f64_convert_i32_s,
  f64_convert_i32_u,
  f64_eq,
  f64_floor,
  f64_lt,
  f64_sqrt,
  fromDouble,
  hasTag,
  i32_add,
  i32_and,
  i32_eq,
  i32_lt_u,
  i32_or,
  i32_shl,
  i32_shr_u,
  i32_xor,
  i64_eq,
  isInt32,
  isNumber,
  type Local,
  load32,
  load64,
  payloadOf,
  readInt32,
  returning,
  roundToInt32,
  set,
  special,
  store64,
  when,
} from "../assembly.ts";
import { EXPECTED_CALLEE } from "../layout.ts";
import { missWith } from "./control.ts";
import { elementAddress, newList } from "./objects.ts";
import {
  allocate,
  cacheTagOf,
  copySlots,
  fillSlots,
  recordSeen,
  type Stub,
  type StubContext,
  storeInHeap,
  writeHeader,
} from "./shared.ts";
import type { NativeName } from "./signatures.ts";
import { asciiString, integerToString, substring } from "./strings.ts";
import { lengthOf } from "./texts.ts";

/** The runtime fills and copies longer lists faster. */
const MAX_INLINE_LENGTH = 256;

interface NativeContext extends StubContext {
  readonly site: Local;
  /** Leaves the call to the runtime. */
  readonly miss: Code;
}

/** `body` returns the result, or falls through to a miss. */
function native(body: (context: NativeContext, ...args: Local[]) => Code): Stub {
  return (context, frame, site, callee, ...args) => {
    const miss = returning(missWith(frame, site, callee, ...args));
    return [when(i64_eq(callee, load64(site, EXPECTED_CALLEE)), body({ ...context, site, miss }, ...args)), miss];
  };
}

function numeric(compute: (double: Code) => Code): Stub {
  return native((_, x) => when(isNumber(x), returning(fromDouble(compute(asDouble(x))))));
}

/** Whether `roundToInt32` gives what JavaScript's conversion to 32 bits gives. */
function isWhole(value: Code): Code {
  const double = asDouble(value);
  return all(f64_eq(f64_floor(double), double), f64_lt(f64_abs(double), f64(2 ** 51)));
}

function bitwise(compute: (a: Code, b: Code) => Code, convert = f64_convert_i32_s): Stub {
  const bitsOf = (value: Code): Code => roundToInt32(asDouble(value));
  return native((_, x, y) =>
    when(all(isWhole(x), isWhole(y)), returning(fromDouble(convert(compute(bitsOf(x), bitsOf(y)))))),
  );
}

/** Replaces the list's full storage as `Lists.reserve` does. */
function grow(context: NativeContext, list: Code): Code {
  const [bytes, added, storage, holder] = context.locals(I32, 4);
  const old = load32(list, LIST_STORAGE);
  return [
    when(i32_lt_u(MAX_INLINE_LENGTH, lengthOf(list)), context.miss),
    set(bytes, i32_shl(lengthOf(list), 3)),
    set(added, i32_add(bytes, 8 * EXTRA_CAPACITY)),
    allocate(storage, i32_add(i32_add(bytes, added), SLOTS), context.miss),
    writeHeader(storage, STORAGE_HEADER, i32_shr_u(i32_add(bytes, added), 3)),
    copySlots(context, storage, i32_add(old, SLOTS), bytes),
    fillSlots(context, i32_add(storage, bytes), added),
    set(holder, i32_add(list, LIST_STORAGE)),
    storeInHeap(holder, box(storage, Tag.storage)),
  ];
}

export const nativeStubs: Record<NativeName, Stub> = {
  len: native(({ site }, x) => {
    const lengthIf = (tag: Tag, seen: Seen): Code =>
      when(hasTag(x, tag), recordSeen(site, seen), cacheTagOf(site, x), returning(boxInteger(lengthOf(payloadOf(x)))));
    return [lengthIf(Tag.list, Seen.list), lengthIf(Tag.string, Seen.string)];
  }),
  list: native((context, x, value) => {
    const [length] = context.locals(I32, 1);
    const fill = (storage: Local): Code => fillSlots(context, storage, i32_shl(length, 3), value);
    const isShort = all(readInt32(x, length), i32_lt_u(length, MAX_INLINE_LENGTH));
    return when(isShort, returning(newList(context, length, fill, context.miss)));
  }),
  push: native((context, x, value) => {
    const [element] = context.locals(I32, 1);
    const list = payloadOf(x);
    return when(
      hasTag(x, Tag.list),
      when(i32_eq(lengthOf(list), lengthOf(load32(list, LIST_STORAGE))), grow(context, list)),
      set(element, elementAddress(list, lengthOf(list))),
      storeInHeap(element, value),
      addTo(list, INFO, 1),
      returning(special(Special.nil)),
    );
  }),
  pop: native((context, x) => {
    const [element] = context.locals(I32, 1);
    const list = payloadOf(x);
    const takeLast = [
      addTo(list, INFO, -1),
      set(element, elementAddress(list, lengthOf(list))),
      returning([load64(element), store64(element, 0, special(Special.nil))]),
    ];
    return when(hasTag(x, Tag.list), when(lengthOf(list), takeLast));
  }),

  sqrt: numeric(f64_sqrt),
  floor: numeric(f64_floor),
  abs: numeric(f64_abs),
  bitAnd: bitwise(i32_and),
  bitOr: bitwise(i32_or),
  bitXor: bitwise(i32_xor),
  shiftLeft: bitwise(i32_shl),
  shiftRight: bitwise(i32_shr_u, f64_convert_i32_u),

  str: native((context, x) => {
    const [integer] = context.locals(I32, 1);
    const { site, miss } = context;
    return [
      when(hasTag(x, Tag.string), recordSeen(site, Seen.string), returning(x)),
      when(
        isInt32(x),
        set(integer, roundToInt32(asDouble(x))),
        recordSeen(site, Seen.number),
        integerToString(context, site, integer, miss),
      ),
    ];
  }),
  chr: native((context, x) => {
    const [code] = context.locals(I32, 1);
    return when(all(readInt32(x, code), i32_lt_u(code, ASCII_COUNT)), returning(asciiString(code)));
  }),
  ord: native((_, x) => {
    const string = payloadOf(x);
    return when(hasTag(x, Tag.string), when(lengthOf(string), returning(boxInteger(load32(string, STRING_FIRST)))));
  }),
  substring: native((context, x, y, z) => {
    const [from, to] = context.locals(I32, 2);
    const isInside = all(i32_lt_u(to, i32_add(lengthOf(payloadOf(x)), 1)), i32_lt_u(from, i32_add(to, 1)));
    return when(
      all(hasTag(x, Tag.string), readInt32(y, from), readInt32(z, to)),
      when(isInside, substring(context, context.site, [payloadOf(x), from, to], context.miss)),
    );
  }),
};
