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
  fromDouble,
  hasTag,
  i32,
  i64,
  isInt32,
  isNumber,
  type Local,
  payloadOf,
  readInt32,
  returning,
  roundToInt32,
  set,
  special,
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
    return [when(i64.eq(callee, i64.load(site, EXPECTED_CALLEE)), body({ ...context, site, miss }, ...args)), miss];
  };
}

function numeric(compute: (double: Code) => Code): Stub {
  return native((_, x) => when(isNumber(x), returning(fromDouble(compute(asDouble(x))))));
}

/** Whether `roundToInt32` gives what JavaScript's conversion to 32 bits gives. */
function isWhole(value: Code): Code {
  const double = asDouble(value);
  return all(f64.eq(f64.floor(double), double), f64.lt(f64.abs(double), f64.const(2 ** 51)));
}

function bitwise(compute: (a: Code, b: Code) => Code, convert = f64.convert_i32_s): Stub {
  const bitsOf = (value: Code): Code => roundToInt32(asDouble(value));
  return native((_, x, y) =>
    when(all(isWhole(x), isWhole(y)), returning(fromDouble(convert(compute(bitsOf(x), bitsOf(y)))))),
  );
}

/** Replaces the list's full storage as `Lists.reserve` does. */
function grow(context: NativeContext, list: Code): Code {
  const [bytes, added, storage, holder] = context.locals(I32, 4);
  const old = i32.load(list, LIST_STORAGE);
  return [
    when(i32.lt_u(MAX_INLINE_LENGTH, lengthOf(list)), context.miss),
    set(bytes, i32.shl(lengthOf(list), 3)),
    set(added, i32.add(bytes, 8 * EXTRA_CAPACITY)),
    allocate(storage, i32.add(i32.add(bytes, added), SLOTS), context.miss),
    writeHeader(storage, STORAGE_HEADER, i32.shr_u(i32.add(bytes, added), 3)),
    copySlots(context, storage, i32.add(old, SLOTS), bytes),
    fillSlots(context, i32.add(storage, bytes), added),
    set(holder, i32.add(list, LIST_STORAGE)),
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
    const fill = (storage: Local): Code => fillSlots(context, storage, i32.shl(length, 3), value);
    const isShort = all(readInt32(x, length), i32.lt_u(length, MAX_INLINE_LENGTH));
    return when(isShort, returning(newList(context, length, fill, context.miss)));
  }),
  push: native((context, x, value) => {
    const [element] = context.locals(I32, 1);
    const list = payloadOf(x);
    return when(
      hasTag(x, Tag.list),
      when(i32.eq(lengthOf(list), lengthOf(i32.load(list, LIST_STORAGE))), grow(context, list)),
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
      returning([i64.load(element), i64.store(element, 0, special(Special.nil))]),
    ];
    return when(hasTag(x, Tag.list), when(lengthOf(list), takeLast));
  }),

  sqrt: numeric(f64.sqrt),
  floor: numeric(f64.floor),
  abs: numeric(f64.abs),
  bitAnd: bitwise(i32.and),
  bitOr: bitwise(i32.or),
  bitXor: bitwise(i32.xor),
  shiftLeft: bitwise(i32.shl),
  shiftRight: bitwise(i32.shr_u, f64.convert_i32_u),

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
    return when(all(readInt32(x, code), i32.lt_u(code, ASCII_COUNT)), returning(asciiString(code)));
  }),
  ord: native((_, x) => {
    const string = payloadOf(x);
    return when(hasTag(x, Tag.string), when(lengthOf(string), returning(boxInteger(i32.load(string, STRING_FIRST)))));
  }),
  substring: native((context, x, y, z) => {
    const [from, to] = context.locals(I32, 2);
    const isInside = all(i32.lt_u(to, i32.add(lengthOf(payloadOf(x)), 1)), i32.lt_u(from, i32.add(to, 1)));
    return when(
      all(hasTag(x, Tag.string), readInt32(y, from), readInt32(z, to)),
      when(isInside, substring(context, context.site, [payloadOf(x), from, to], context.miss)),
    );
  }),
};
