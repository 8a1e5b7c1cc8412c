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
import { box, type Code, choose, headerIf, i32, i64, type Local, returning, select, set, when } from "../assembly.ts";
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
  const holder = i32.load(found, CaseField.holder);
  return i32.add(choose(I32, holder, i32.load(i32.add(instance, holder)), instance), i32.load(found, CaseField.offset));
}

export const isMethodCase = (found: Code): Code => i32.eq(i32.load(found, CaseField.holder), METHOD);

/** The address of the slot that holds the method which a case describes. */
export function methodAddress(classObject: Code, found: Code): Code {
  return i32.add(classObject, i32.load(found, CaseField.offset));
}

export function elementAddress(list: Code, index: Code): Code {
  return i32.add(i32.load(list, LIST_STORAGE), i32.add(i32.shl(index, 3), SLOTS));
}

/** Gives the list. `fill` writes the first `length` slots of the storage. */
export function newList(context: StubContext, length: Code, fill: (storage: Local) => Code, otherwise: Code): Code {
  const [list, storage, capacity] = context.locals(I32, 3);
  return [
    set(capacity, select(length, length, EMPTY_LIST_CAPACITY)),
    allocate(list, i32.add(i32.shl(capacity, 3), slotOffset(1) + SLOTS), otherwise),
    set(storage, i32.add(list, slotOffset(1))),
    writeHeader(list, LIST_HEADER, length),
    i64.store(list, LIST_STORAGE, box(storage, Tag.storage)),
    writeHeader(storage, STORAGE_HEADER, capacity),
    when(i32.eqz(length), fillSlots(context, storage, 8 * EMPTY_LIST_CAPACITY)),
    fill(storage),
    box(list, Tag.list),
  ];
}

const operandBytes = (site: Code): Code => i32.sub(i32.load(site, SiteField.top), i32.load(site, SiteField.operands));

export const objectStubs = {
  getField(context, frame, site, receiver) {
    const [instance, key, found, bound] = context.locals(I32, 4);
    const miss = returning(callStub("missUnary", frame, site, receiver));
    return [
      set(key, headerIf(receiver, Tag.instance, instance)),
      findCase(site, key, found, miss),
      when(i32.eqz(isMethodCase(found)), returning(i64.load(fieldAddress(instance, found)))),
      allocate(bound, slotOffset(2), miss),
      writeHeader(bound, BOUND_HEADER, 0),
      i64.store(bound, BOUND_RECEIVER, receiver),
      i64.store(bound, BOUND_CLOSURE, i64.load(methodAddress(i32.load(instance, INFO), found))),
      box(bound, Tag.boundMethod),
    ];
  },

  setField(context, frame, site, receiver, value) {
    const [instance, key, found, field] = context.locals(I32, 4);
    return [
      set(key, headerIf(receiver, Tag.instance, instance)),
      findCase(site, key, found, returning(callStub("missBinary", frame, site, receiver, value))),
      i32.store(instance, HEADER, i32.load(found, CaseField.newHeader)),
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
      i64.store(cell, CELL_VALUE, value),
      box(cell, Tag.cell),
    ];
  },

  newClosure(context, frame, site) {
    const [closure, bytes] = context.locals(I32, 2);
    return [
      set(bytes, operandBytes(site)),
      allocate(closure, i32.add(bytes, SLOTS), returning(missWith(frame, site))),
      writeHeader(closure, i32.load(site, CacheField.header), i32.shr_u(bytes, 3)),
      copySlots(context, closure, operandsOf(frame, site), bytes),
      box(closure, Tag.closure),
    ];
  },

  newList(context, frame, site) {
    const [bytes] = context.locals(I32, 1);
    const fill = (storage: Local): Code => copySlots(context, storage, operandsOf(frame, site), bytes);
    return [
      set(bytes, operandBytes(site)),
      newList(context, i32.shr_u(bytes, 3), fill, returning(missWith(frame, site))),
    ];
  },
} satisfies Record<string, Stub>;
