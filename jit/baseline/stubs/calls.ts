/**
 * The stubs that find what a call runs, where the inline cache has missed. A case exists only for a callee that takes
 * the site's number of arguments. Nothing in the frame changes until no miss can follow.
 */

import {
  BOUND_CLOSURE,
  BOUND_RECEIVER,
  HEADER,
  INFO,
  MAX_HEADER_SLOTS,
  SLOTS,
} from "../../../vm/heap/object-layout.ts";
import { Tag } from "../../../vm/heap/values.ts";
import { I32 } from "../../support/wasm/codes.ts";
import {
  box,
  type Code,
  hasTag,
  headerIf,
  i32_add,
  i32_and,
  i32_eqz,
  i32_or,
  i32_shl,
  i32_shr_u,
  load32,
  load64,
  payloadOf,
  returning,
  set,
  store64,
  when,
} from "../assembly.ts";
import { BOUND_KEY_BIT, CaseField } from "../layout.ts";
import { fieldAddress, isMethodCase, methodAddress } from "./objects.ts";
import { allocate, callStub, fillSlots, findCase, operandsOf, type Stub, writeHeader } from "./shared.ts";

export const callStubs = {
  call(context, frame, site, callee) {
    const [object, key, found, instance, header, bytes] = context.locals(I32, 6);
    const miss = returning(callStub("miss", frame, site));
    const find = (value: Code): Code => [set(key, value), findCase(site, key, found, miss)];
    const setReceiver = (value: Code): Code => store64(operandsOf(frame, site), 0, value);
    return [
      set(object, payloadOf(callee)),
      when(hasTag(callee, Tag.closure), find(load32(object, HEADER)), setReceiver(callee), returning(object)),
      when(
        hasTag(callee, Tag.class),
        find(load32(object, HEADER)),
        set(header, load32(load32(found, CaseField.newHeader))),
        set(bytes, i32_shl(i32_and(i32_shr_u(header, 4), MAX_HEADER_SLOTS), 3)),
        allocate(instance, i32_add(bytes, SLOTS), miss),
        writeHeader(instance, header, object),
        fillSlots(context, instance, bytes),
        setReceiver(box(instance, Tag.instance)),
        when(i32_eqz(load32(found, CaseField.offset)), returning(0)),
        returning(load32(methodAddress(object, found))),
      ),
      when(
        hasTag(callee, Tag.boundMethod),
        find(i32_or(load32(load32(object, BOUND_CLOSURE), HEADER), BOUND_KEY_BIT)),
        setReceiver(load64(object, BOUND_RECEIVER)),
        returning(load32(object, BOUND_CLOSURE)),
      ),
      miss,
    ];
  },

  invoke(context, frame, site, receiver) {
    const [instance, key, found] = context.locals(I32, 3);
    return [
      set(key, headerIf(receiver, Tag.instance, instance)),
      findCase(site, key, found, returning(callStub("miss", frame, site))),
      when(isMethodCase(found), returning(load32(methodAddress(load32(instance, INFO), found)))),
      callStub("call", frame, site, load64(fieldAddress(instance, found))),
    ];
  },

  invokeSuper(context, frame, site, superclass) {
    const [classObject, key, found] = context.locals(I32, 3);
    return [
      set(key, headerIf(superclass, Tag.class, classObject)),
      findCase(site, key, found, returning(callStub("miss", frame, site))),
      load32(methodAddress(classObject, found)),
    ];
  },
} satisfies Record<string, Stub>;
