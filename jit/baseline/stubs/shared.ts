/** What a stub is, and the sequences that several stubs use. */

import { CARD_SHIFT, CARDS, CASE_BUCKETS, HEAP_LIMIT, HEAP_TOP } from "../../../vm/heap/layout.ts";
import { HEADER, INFO, SLOTS } from "../../../vm/heap/object-layout.ts";
import { Special } from "../../../vm/heap/values.ts";
import { I32, opcodes, type TypeCode } from "../../support/wasm/codes.ts";
import {
  addTo,
  type Code,
  i32_add,
  i32_eqz,
  i32_lt_u,
  i32_mul,
  i32_or,
  i32_shl,
  i32_shr_u,
  i32_xor,
  i64,
  i64_and,
  i64_sub,
  instruction,
  type Local,
  load32,
  load64,
  set,
  special,
  store8,
  store32,
  store64,
  when,
  whileLoop,
} from "../assembly.ts";
import { CaseField, HASH_MULTIPLIER, HASH_SHIFT, RangeField, SiteField } from "../layout.ts";
import { type HostName, hostNames, type StubName, stubNames } from "./signatures.ts";

export interface StubContext {
  /** Declares further locals. */
  locals(type: TypeCode, count: number): Local[];
}

export type Stub = (context: StubContext, ...parameters: Local[]) => Code;

export function callStub(name: StubName, ...args: Code[]): Code {
  return [args, instruction(opcodes.call, hostNames.length + stubNames.indexOf(name))];
}

export function callHost(name: HostName, ...args: Code[]): Code {
  return [args, instruction(opcodes.call, hostNames.indexOf(name))];
}

/** The address of the instruction's first operand. */
export function operandsOf(frame: Code, site: Code): Code {
  return i32_add(frame, load32(site, SiteField.operands));
}

export function recordSeen(site: Code, flags: Code): Code {
  return store32(site, SiteField.seen, i32_or(load32(site, SiteField.seen), flags));
}

export function cacheRange(site: Code, first: Code, length: Code): Code {
  return [store64(site, RangeField.negatedFirst, i64_sub(i64(0), first)), store64(site, RangeField.length, length)];
}

/** Caches the range of all values that have the tag of this one. */
export function cacheTagOf(site: Code, value: Code): Code {
  return cacheRange(site, i64_and(value, i64(0, -1)), i64(0, 1));
}

/** Stores a value into a heap object, with the write barrier. */
export function storeInHeap(address: Local, value: Code): Code {
  return [store64(address, 0, value), store8(i32_shr_u(address, CARD_SHIFT), CARDS, 1)];
}

/** Looks up the site's case for this key, and counts it. `otherwise` must return. */
export function findCase(site: Local, key: Local, found: Local, otherwise: Code): Code {
  const bucket = i32_shl(i32_shr_u(i32_mul(i32_xor(site, key), HASH_MULTIPLIER), HASH_SHIFT), 2);
  const differs = i32_or(i32_xor(load32(found, CaseField.site), site), i32_xor(load32(found, CaseField.key), key));
  return [
    set(found, load32(bucket, CASE_BUCKETS)),
    whileLoop(differs, when(i32_eqz(found), otherwise), set(found, load32(found, CaseField.next))),
    addTo(found, CaseField.count, 1),
  ];
}

/** Takes this many bytes of the nursery. `otherwise` must return. */
export function allocate(object: Local, bytes: Code, otherwise: Code): Code {
  const end = i32_add(object, bytes);
  return [
    set(object, load32(0, HEAP_TOP)),
    when(i32_lt_u(load32(0, HEAP_LIMIT), end), otherwise),
    store32(0, HEAP_TOP, end),
  ];
}

export function writeHeader(object: Code, header: Code, info: Code): Code {
  return [store32(object, HEADER, header), store32(object, INFO, info)];
}

/** Runs `body` for each multiple of eight below `bytes`. */
function forEachSlot(context: StubContext, bytes: Code, body: (offset: Local) => Code): Code {
  const [offset] = context.locals(I32, 1);
  return [set(offset, 0), whileLoop(i32_lt_u(offset, bytes), body(offset), set(offset, i32_add(offset, 8)))];
}

export function copySlots(context: StubContext, to: Code, from: Code, bytes: Code): Code {
  return forEachSlot(context, bytes, (offset) => store64(i32_add(to, offset), SLOTS, load64(i32_add(from, offset))));
}

export function fillSlots(context: StubContext, object: Code, bytes: Code, value = special(Special.nil)): Code {
  return forEachSlot(context, bytes, (offset) => store64(i32_add(object, offset), SLOTS, value));
}
