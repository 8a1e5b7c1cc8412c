/**
 * What baseline code does with anything that it has not seen before: the interpreter runs that one instruction on the
 * baseline frame, which records the profile and raises any error, and the site then caches what happened (Deutsch and
 * Schiffman, "Efficient Implementation of the Smalltalk-80 System", 1984). So a fast path only ever repeats a case that
 * is already in the profile, and the semantics have one definition.
 */

import { isCall, Opcode } from "../../vm/bytecode/opcodes.ts";
import { RESULT } from "../../vm/heap/layout.ts";
import { slotOffset } from "../../vm/heap/object-layout.ts";
import { Tag } from "../../vm/heap/values.ts";
import { Frame } from "../../vm/interpreter/call-stack.ts";
import { describeCallee, FINISHED } from "../../vm/interpreter/calls.ts";
import { executeOne, prepareCall } from "../../vm/interpreter/interpreter.ts";
import { isLongString, isTruthy, seenKind } from "../../vm/interpreter/operators.ts";
import type { Method } from "../../vm/method.ts";
import type { Shape } from "../../vm/objects/shapes.ts";
import { type Callee, CalleeKind, type Cases, calleeId, calleeKind, Seen } from "../../vm/profile.ts";
import type { Vm } from "../../vm/vm.ts";
import { BOUND_KEY_BIT, CacheField, EXPECTED_CALLEE, FRAME_SLOTS, METHOD, NO_HEADER, SiteField } from "./layout.ts";
import type { Records } from "./records.ts";

/** The fields of a case's record, and whether the site's inline cache could hold it. */
interface Access {
  readonly key: number;
  readonly isInline: boolean;
  readonly offset?: number;
  readonly holder?: number;
  readonly newHeader?: number;
}

export class Misses {
  constructor(
    private readonly vm: Vm,
    private readonly records: Records,
  ) {}

  /** For a call, gives what `prepareCall` gives. */
  handle(address: number, site: number): number {
    const { vm } = this;
    const { memory } = vm;
    const { method } = this.records.unitOf(site);
    const pc = memory.word(site + SiteField.pc);
    const first = address + memory.word(site + SiteField.operands);
    const opcode: Opcode = method.opcodes[pc];
    if (vm.heap.isCollectionDue) {
      this.clearUnwritten(first, memory.word(site + SiteField.unwritten));
      vm.collect();
    }
    vm.clock.spend(1);
    const native = memory.word(site + SiteField.native) - 1;
    if (native >= 0 && memory.payload(first) === native && memory.tag(first) === Tag.native) {
      if (memory.tag(site + EXPECTED_CALLEE) === Tag.native) return this.runNative(method, pc, native, first);
      memory.copy(site + EXPECTED_CALLEE, first);
    }

    const frame = new Frame(method);
    frame.pc = pc;
    frame.base = address + FRAME_SLOTS;
    frame.top = address + memory.word(site + SiteField.top);
    // The code's own counters count this run. But a count of 0 tells that the instruction has never run.
    const { executions } = method.recorded;
    const count = executions[pc] || 1;
    let closure = 0;
    if (native >= 0) this.callToEnd(frame);
    else if (isCall(opcode)) closure = this.call(frame, site, first);
    else if (opcode === Opcode.get_field || opcode === Opcode.set_field) this.accessField(frame, site, first);
    else executeOne(vm, frame);
    // Both operators share the code of `equal`, which the compiler negates afterward.
    if (opcode === Opcode.not_equal) memory.setBoolean(first, !isTruthy(memory, first));
    executions[pc] = count;
    return closure;
  }

  /** The profile has seen this call. */
  private runNative({ recorded }: Method, pc: number, index: number, callee: number): number {
    const { vm } = this;
    const native = vm.natives[index];
    if (native.arity > 0) recorded.seen[pc] |= seenKind(vm.memory, callee + 8);
    native.run(vm, callee, callee + 8);
    if (isLongString(vm, callee)) recorded.seen[pc] |= Seen.longString;
    return FINISHED;
  }

  /** The code of a native's call can make no other, but the global may have been given a new value since. */
  private callToEnd(frame: Frame): void {
    const { vm } = this;
    const closure = prepareCall(vm, frame);
    if (closure === FINISHED) return;
    vm.runCall(vm.methodOf(closure), closure, frame.top);
    vm.memory.copy(frame.top, RESULT);
  }

  /** The collector must not read what an earlier instruction left in these slots. */
  private clearUnwritten(first: number, mask: number): void {
    for (let slot = first - 8, rest = mask; rest !== 0; slot -= 8, rest >>= 1)
      if (rest & 1) this.vm.memory.setNil(slot);
  }

  private shapeAt(value: number): Shape | undefined {
    const { memory, classes } = this.vm;
    return memory.tag(value) === Tag.instance ? classes.shapeOf(memory.payload(value)) : undefined;
  }

  private accessField(frame: Frame, site: number, first: number): void {
    const { method, pc } = frame;
    const name = method.a[pc];
    const shape = this.shapeAt(first);
    executeOne(this.vm, frame);
    if (shape === undefined) return;
    const adds = method.opcodes[pc] === Opcode.set_field && shape.fieldIndex(name) < 0;
    const after = adds ? (shape.transitions.get(name) as Shape) : shape;
    // The storage may have to be made or to grow.
    if (adds && after.fieldCount > after.capacity) return;
    const access = propertyOf(after, name);
    const cached = { ...access, key: shape.header, newHeader: after.header, isInline: access.holder === 0 };
    this.cache(site, method.recorded.properties[pc], shape, cached);
  }

  private call(frame: Frame, site: number, first: number): number {
    const { vm } = this;
    const { method, pc } = frame;
    const opcode: Opcode = method.opcodes[pc];
    const name = method.a[pc];
    const shape = opcode === Opcode.invoke ? this.shapeAt(first) : undefined;
    const field = shape?.fieldIndex(name) ?? -1;
    let callee: Callee | undefined;
    if (opcode !== Opcode.invoke) callee = describeCallee(vm, opcode === Opcode.call ? first : frame.top - 8);
    else if (shape && field >= 0)
      callee = describeCallee(vm, vm.classes.fieldAddress(vm.memory.payload(first), shape, field));

    const closure = prepareCall(vm, frame);
    const { properties, callees } = method.recorded;
    // The first case to fit the inline cache fills it.
    if (closure !== FINISHED && vm.memory.word(site + CacheField.header) === NO_HEADER) {
      vm.memory.setWord(site + CacheField.method, vm.methodOf(closure).id);
    }
    if (shape !== undefined) {
      this.cache(site, properties[pc], shape, { ...propertyOf(shape, name), key: shape.header, isInline: field < 0 });
    }
    if (callee !== undefined && calleeKind(callee) !== CalleeKind.native)
      this.cache(site, callees[pc], callee, this.calleeOf(callee, opcode, name));
    return closure;
  }

  private calleeOf(callee: Callee, opcode: Opcode, name: number): Access {
    const { program, classes } = this.vm;
    const id = calleeId(callee);
    const kind = calleeKind(callee);
    if (kind === CalleeKind.closure) return { key: program.methods[id].header, isInline: opcode === Opcode.call };
    if (kind === CalleeKind.boundMethod) return { key: program.methods[id].header | BOUND_KEY_BIT, isInline: false };
    const { header: key, initializer, methodIndex, rootAddress } = classes.layouts[id];
    if (opcode === Opcode.invoke_super)
      return { key, isInline: true, offset: slotOffset(methodIndex.get(name) as number) };
    return { key, isInline: false, offset: initializer < 0 ? 0 : slotOffset(initializer), newHeader: rootAddress };
  }

  private cache<Case>(site: number, profiled: Cases<Case> | undefined, seen: Case, access: Access): void {
    const { records } = this;
    const { memory } = this.vm;
    const { key, isInline, offset = 0, holder = 0, newHeader = 0 } = access;
    if (!records.hasRoom || records.hasCase(site, key)) return;
    let address = 0;
    if (isInline && memory.word(site + CacheField.header) === NO_HEADER) {
      memory.setWord(site + CacheField.header, key);
      memory.setWord(site + CacheField.offset, offset);
      if (newHeader !== 0) memory.setWord(site + CacheField.newHeader, newHeader);
    } else {
      address = records.addCase(site, key, offset, holder, newHeader);
    }
    const index = profiled?.cases.indexOf(seen) ?? -1;
    if (profiled === undefined || index < 0) return;
    records.unitOf(site).cases.push({ pc: memory.word(site + SiteField.pc), address, counts: profiled.counts, index });
  }
}

/** Where instances of this shape have the property, which exists. */
function propertyOf(shape: Shape, name: number): { offset: number; holder: number } {
  const index = shape.fieldIndex(name);
  const { inlineCount } = shape;
  if (index < 0) return { offset: slotOffset(shape.layout.methodIndex.get(name) as number), holder: METHOD };
  if (index < inlineCount) return { offset: slotOffset(index), holder: 0 };
  return { offset: slotOffset(index - inlineCount), holder: slotOffset(inlineCount) };
}
