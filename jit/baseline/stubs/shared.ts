/** What a stub is, and the sequences that several stubs use. */

import { CARD_SHIFT, CARDS, CASE_BUCKETS, HEAP_LIMIT, HEAP_TOP } from "../../../vm/heap/layout.ts";
import { HEADER, INFO, SLOTS } from "../../../vm/heap/object-layout.ts";
import { Special } from "../../../vm/heap/values.ts";
import { I32, opcodes, type TypeCode } from "../../support/wasm/codes.ts";
import { addTo, type Code, i32, i64, instruction, type Local, set, special, when, whileLoop } from "../assembly.ts";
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
  return i32.add(frame, i32.load(site, SiteField.operands));
}

export function recordSeen(site: Code, flags: Code): Code {
  return i32.store(site, SiteField.seen, i32.or(i32.load(site, SiteField.seen), flags));
}

export function cacheRange(site: Code, first: Code, length: Code): Code {
  return [
    i64.store(site, RangeField.negatedFirst, i64.sub(i64.const(0), first)),
    i64.store(site, RangeField.length, length),
  ];
}

/** Caches the range of all values that have the tag of this one. */
export function cacheTagOf(site: Code, value: Code): Code {
  return cacheRange(site, i64.and(value, i64.const(0, -1)), i64.const(0, 1));
}

/** Stores a value into a heap object, with the write barrier. */
export function storeInHeap(address: Local, value: Code): Code {
  return [i64.store(address, 0, value), i32.store8(i32.shr_u(address, CARD_SHIFT), CARDS, 1)];
}

/** Looks up the site's case for this key, and counts it. `otherwise` must return. */
export function findCase(site: Local, key: Local, found: Local, otherwise: Code): Code {
  const bucket = i32.shl(i32.shr_u(i32.mul(i32.xor(site, key), HASH_MULTIPLIER), HASH_SHIFT), 2);
  const differs = i32.or(i32.xor(i32.load(found, CaseField.site), site), i32.xor(i32.load(found, CaseField.key), key));
  return [
    set(found, i32.load(bucket, CASE_BUCKETS)),
    whileLoop(differs, when(i32.eqz(found), otherwise), set(found, i32.load(found, CaseField.next))),
    addTo(found, CaseField.count, 1),
  ];
}

/** Takes this many bytes of the nursery. `otherwise` must return. */
export function allocate(object: Local, bytes: Code, otherwise: Code): Code {
  const end = i32.add(object, bytes);
  return [
    set(object, i32.load(0, HEAP_TOP)),
    when(i32.lt_u(i32.load(0, HEAP_LIMIT), end), otherwise),
    i32.store(0, HEAP_TOP, end),
  ];
}

export function writeHeader(object: Code, header: Code, info: Code): Code {
  return [i32.store(object, HEADER, header), i32.store(object, INFO, info)];
}

/** Runs `body` for each multiple of eight below `bytes`. */
function forEachSlot(context: StubContext, bytes: Code, body: (offset: Local) => Code): Code {
  const [offset] = context.locals(I32, 1);
  return [set(offset, 0), whileLoop(i32.lt_u(offset, bytes), body(offset), set(offset, i32.add(offset, 8)))];
}

export function copySlots(context: StubContext, to: Code, from: Code, bytes: Code): Code {
  return forEachSlot(context, bytes, (offset) =>
    i64.store(i32.add(to, offset), SLOTS, i64.load(i32.add(from, offset))),
  );
}

export function fillSlots(context: StubContext, object: Code, bytes: Code, value = special(Special.nil)): Code {
  return forEachSlot(context, bytes, (offset) => i64.store(i32.add(object, offset), SLOTS, value));
}
