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
import { box, type Code, hasTag, headerIf, i32, i64, payloadOf, returning, set, when } from "../assembly.ts";
import { BOUND_KEY_BIT, CaseField } from "../layout.ts";
import { fieldAddress, isMethodCase, methodAddress } from "./objects.ts";
import { allocate, callStub, fillSlots, findCase, operandsOf, type Stub, writeHeader } from "./shared.ts";

export const callStubs = {
  call(context, frame, site, callee) {
    const [object, key, found, instance, header, bytes] = context.locals(I32, 6);
    const miss = returning(callStub("miss", frame, site));
    const find = (value: Code): Code => [set(key, value), findCase(site, key, found, miss)];
    const setReceiver = (value: Code): Code => i64.store(operandsOf(frame, site), 0, value);
    return [
      set(object, payloadOf(callee)),
      when(hasTag(callee, Tag.closure), find(i32.load(object, HEADER)), setReceiver(callee), returning(object)),
      when(
        hasTag(callee, Tag.class),
        find(i32.load(object, HEADER)),
        set(header, i32.load(i32.load(found, CaseField.newHeader))),
        set(bytes, i32.shl(i32.and(i32.shr_u(header, 4), MAX_HEADER_SLOTS), 3)),
        allocate(instance, i32.add(bytes, SLOTS), miss),
        writeHeader(instance, header, object),
        fillSlots(context, instance, bytes),
        setReceiver(box(instance, Tag.instance)),
        when(i32.eqz(i32.load(found, CaseField.offset)), returning(0)),
        returning(i32.load(methodAddress(object, found))),
      ),
      when(
        hasTag(callee, Tag.boundMethod),
        find(i32.or(i32.load(i32.load(object, BOUND_CLOSURE), HEADER), BOUND_KEY_BIT)),
        setReceiver(i64.load(object, BOUND_RECEIVER)),
        returning(i32.load(object, BOUND_CLOSURE)),
      ),
      miss,
    ];
  },

  invoke(context, frame, site, receiver) {
    const [instance, key, found] = context.locals(I32, 3);
    return [
      set(key, headerIf(receiver, Tag.instance, instance)),
      findCase(site, key, found, returning(callStub("miss", frame, site))),
      when(isMethodCase(found), returning(i32.load(methodAddress(i32.load(instance, INFO), found)))),
      callStub("call", frame, site, i64.load(fieldAddress(instance, found))),
    ];
  },

  invokeSuper(context, frame, site, superclass) {
    const [classObject, key, found] = context.locals(I32, 3);
    return [
      set(key, headerIf(superclass, Tag.class, classObject)),
      findCase(site, key, found, returning(callStub("miss", frame, site))),
      i32.load(methodAddress(classObject, found)),
    ];
  },
} satisfies Record<string, Stub>;
