/** The built-in natives that need no call of the runtime. Bad arguments, and the other natives, are a miss. */

import { INFO, LIST_STORAGE, STRING_FIRST } from "../../../vm/heap/object-layout.ts";
import { Special, Tag } from "../../../vm/heap/values.ts";
import { builtInNatives } from "../../../vm/natives.ts";
import { ASCII_COUNT } from "../../../vm/objects/strings.ts";
import { Seen } from "../../../vm/profile.ts";
import { I32, I64 } from "../../support/wasm/codes.ts";
import {
  addTo,
  all,
  asDouble,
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
  i32_lt_u,
  i32_or,
  i32_shl,
  i32_shr_u,
  i32_xor,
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
  switchOn,
  when,
} from "../assembly.ts";
import { elementAddress, newList } from "./objects.ts";
import { fillSlots, operandsOf, recordSeen, storeInHeap } from "./shared.ts";
import { callHost, callStub, type Stub } from "./signatures.ts";
import { asciiString, lengthOf, substring } from "./strings.ts";

/** The runtime fills longer lists faster. */
const MAX_FILLED = 256;

/** Whether `roundToInt32` gives what JavaScript's conversion to 32 bits gives. */
function isWhole(value: Code): Code {
  const double = asDouble(value);
  return all(f64_eq(f64_floor(double), double), f64_lt(f64_abs(double), f64(2 ** 51)));
}

export const native: Stub = (context, frame, site, index) => {
  const [operands, i, j, element] = [I32, I32, I32, I32].map((type) => context.local(type));
  const [x, y] = [I64, I64].map((type) => context.local(type));
  const object = payloadOf(x);
  const miss = returning(callStub("miss", frame, site));
  const finish = (result: Code): Code => [store64(operands, 0, result), returning(0)];
  const unary = (compute: (double: Code) => Code): Code => when(isNumber(x), finish(fromDouble(compute(asDouble(x)))));
  const bitwise = (compute: (a: Code, b: Code) => Code, convert = f64_convert_i32_s): Code =>
    when(
      all(isWhole(x), isWhole(y)),
      finish(fromDouble(convert(compute(roundToInt32(asDouble(x)), roundToInt32(asDouble(y)))))),
    );
  const lengthIf = (tag: Tag, seen: Seen): Code =>
    when(hasTag(x, tag), recordSeen(site, seen), finish(boxInteger(lengthOf(object))));
  const fill = (storage: Local): Code => fillSlots(context, storage, i32_shl(i, 3), y);

  const cases: Partial<Record<string, Code>> = {
    len: [lengthIf(Tag.list, Seen.list), lengthIf(Tag.string, Seen.string)],
    list: when(all(readInt32(x, i), i32_lt_u(i, MAX_FILLED)), finish(newList(context, i, fill, miss))),
    push: when(
      hasTag(x, Tag.list),
      when(
        i32_lt_u(lengthOf(object), lengthOf(load32(object, LIST_STORAGE))),
        set(element, elementAddress(object, lengthOf(object))),
        storeInHeap(element, y),
        addTo(object, INFO, 1),
        finish(special(Special.nil)),
      ),
    ),
    pop: when(
      hasTag(x, Tag.list),
      when(
        lengthOf(object),
        addTo(object, INFO, -1),
        set(element, elementAddress(object, lengthOf(object))),
        set(y, load64(element)),
        store64(element, 0, special(Special.nil)),
        finish(y),
      ),
    ),
    sqrt: unary(f64_sqrt),
    floor: unary(f64_floor),
    abs: unary(f64_abs),
    sin: unary((double) => callHost("f64_sin", double)),
    cos: unary((double) => callHost("f64_cos", double)),
    exp: unary((double) => callHost("f64_exp", double)),
    log: unary((double) => callHost("f64_log", double)),
    pow: when(
      isNumber(y),
      unary((double) => callHost("f64_pow", double, asDouble(y))),
    ),
    bitAnd: bitwise(i32_and),
    bitOr: bitwise(i32_or),
    bitXor: bitwise(i32_xor),
    shiftLeft: bitwise(i32_shl),
    shiftRight: bitwise(i32_shr_u, f64_convert_i32_u),
    chr: when(all(readInt32(x, i), i32_lt_u(i, ASCII_COUNT)), finish(asciiString(context, i))),
    ord: when(hasTag(x, Tag.string), when(lengthOf(object), finish(boxInteger(load32(object, STRING_FIRST))))),
    substring: when(
      all(hasTag(x, Tag.string), readInt32(y, i), readInt32(load64(operands, 24), j)),
      when(
        all(i32_lt_u(j, i32_add(lengthOf(object), 1)), i32_lt_u(i, i32_add(j, 1))),
        substring(context, site, [object, i, j], finish, miss),
      ),
    ),
  };
  return [
    set(operands, operandsOf(frame, site)),
    set(x, load64(operands, 8)),
    set(y, load64(operands, 16)),
    switchOn(
      index,
      builtInNatives.map(({ name }) => cases[name] ?? []),
    ),
    miss,
  ];
};
