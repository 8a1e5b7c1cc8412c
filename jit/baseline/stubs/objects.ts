/** The stubs that make objects, and that read and write their parts where the inline cache has missed. */

import {
  BOUND_CLOSURE,
  BOUND_HEADER,
  BOUND_RECEIVER,
  CELL_HEADER,
  CELL_VALUE,
  HEADER,
  INFO,
  LIST_HEADER,
  LIST_STORAGE,
  SLOTS,
  STORAGE_HEADER,
  slotOffset,
} from "../../../vm/heap/object-layout.ts";
import { Tag } from "../../../vm/heap/values.ts";
import { EMPTY_LIST_CAPACITY } from "../../../vm/objects/lists.ts";
import { I32 } from "../../support/wasm/codes.ts";
import {
  box,
  type Code,
  choose,
  headerIf,
  i32_add,
  i32_eq,
  i32_eqz,
  i32_shl,
  i32_shr_u,
  i32_sub,
  type Local,
  load32,
  load64,
  returning,
  select,
  set,
  store32,
  store64,
  when,
} from "../assembly.ts";
import { CacheField, CaseField, METHOD, SiteField } from "../layout.ts";
import { missWith } from "./control.ts";
import {
  allocate,
  callStub,
  copySlots,
  fillSlots,
  findCase,
  operandsOf,
  type Stub,
  type StubContext,
  storeInHeap,
  writeHeader,
} from "./shared.ts";

/** The address of the field that a case describes. */
export function fieldAddress(instance: Code, found: Code): Code {
  const holder = load32(found, CaseField.holder);
  return i32_add(choose(I32, holder, load32(i32_add(instance, holder)), instance), load32(found, CaseField.offset));
}

export const isMethodCase = (found: Code): Code => i32_eq(load32(found, CaseField.holder), METHOD);

/** The address of the slot that holds the method which a case describes. */
export function methodAddress(classObject: Code, found: Code): Code {
  return i32_add(classObject, load32(found, CaseField.offset));
}

export function elementAddress(list: Code, index: Code): Code {
  return i32_add(load32(list, LIST_STORAGE), i32_add(i32_shl(index, 3), SLOTS));
}

/** Gives the list. `fill` writes the first `length` slots of the storage. */
export function newList(context: StubContext, length: Code, fill: (storage: Local) => Code, otherwise: Code): Code {
  const [list, storage, capacity] = context.locals(I32, 3);
  return [
    set(capacity, select(length, length, EMPTY_LIST_CAPACITY)),
    allocate(list, i32_add(i32_shl(capacity, 3), slotOffset(1) + SLOTS), otherwise),
    set(storage, i32_add(list, slotOffset(1))),
    writeHeader(list, LIST_HEADER, length),
    store64(list, LIST_STORAGE, box(storage, Tag.storage)),
    writeHeader(storage, STORAGE_HEADER, capacity),
    when(i32_eqz(length), fillSlots(context, storage, 8 * EMPTY_LIST_CAPACITY)),
    fill(storage),
    box(list, Tag.list),
  ];
}

const operandBytes = (site: Code): Code => i32_sub(load32(site, SiteField.top), load32(site, SiteField.operands));

export const objectStubs = {
  getField(context, frame, site, receiver) {
    const [instance, key, found, bound] = context.locals(I32, 4);
    const miss = returning(callStub("missUnary", frame, site, receiver));
    return [
      set(key, headerIf(receiver, Tag.instance, instance)),
      findCase(site, key, found, miss),
      when(i32_eqz(isMethodCase(found)), returning(load64(fieldAddress(instance, found)))),
      allocate(bound, slotOffset(2), miss),
      writeHeader(bound, BOUND_HEADER, 0),
      store64(bound, BOUND_RECEIVER, receiver),
      store64(bound, BOUND_CLOSURE, load64(methodAddress(load32(instance, INFO), found))),
      box(bound, Tag.boundMethod),
    ];
  },

  setField(context, frame, site, receiver, value) {
    const [instance, key, found, field] = context.locals(I32, 4);
    return [
      set(key, headerIf(receiver, Tag.instance, instance)),
      findCase(site, key, found, returning(callStub("missBinary", frame, site, receiver, value))),
      store32(instance, HEADER, load32(found, CaseField.newHeader)),
      set(field, fieldAddress(instance, found)),
      storeInHeap(field, value),
      value,
    ];
  },

  newCell(context, frame, site, value) {
    const [cell] = context.locals(I32, 1);
    return [
      allocate(cell, slotOffset(1), returning(callStub("missUnary", frame, site, value))),
      writeHeader(cell, CELL_HEADER, 0),
      store64(cell, CELL_VALUE, value),
      box(cell, Tag.cell),
    ];
  },

  newClosure(context, frame, site) {
    const [closure, bytes] = context.locals(I32, 2);
    return [
      set(bytes, operandBytes(site)),
      allocate(closure, i32_add(bytes, SLOTS), returning(missWith(frame, site))),
      writeHeader(closure, load32(site, CacheField.header), i32_shr_u(bytes, 3)),
      copySlots(context, closure, operandsOf(frame, site), bytes),
      box(closure, Tag.closure),
    ];
  },

  newList(context, frame, site) {
    const [bytes] = context.locals(I32, 1);
    const fill = (storage: Local): Code => copySlots(context, storage, operandsOf(frame, site), bytes);
    return [
      set(bytes, operandBytes(site)),
      newList(context, i32_shr_u(bytes, 3), fill, returning(missWith(frame, site))),
    ];
  },
} satisfies Record<string, Stub>;
