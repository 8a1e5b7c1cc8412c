/**
 * The profiling interpreter, which defines what bytecode means. Calls push frames on its own stack, never the host's.
 *
 * `execute` runs one frame until it calls, returns or jumps backward. In between, `runFrames` collects garbage,
 * watches the clock and offers hot frames to the next tier.
 */

import { Opcode } from "../bytecode/opcodes.ts";
import type { Global } from "../globals.ts";
import type { Space } from "../heap/heap.ts";
import { RESULT } from "../heap/layout.ts";
import { CELL_HEADER, CELL_VALUE, slotOffset } from "../heap/object-layout.ts";
import { isInt32, Special, Tag } from "../heap/values.ts";
import { formatValue } from "../objects/format.ts";
import { SECOND_OPERAND_SHIFT, Seen } from "../profile.ts";
import type { VmState } from "../state.ts";
import type { Frame } from "./call-stack.ts";
import { checkedClosure, describeCallee, FINISHED, resolveCall } from "./calls.ts";
import {
  applyConcatenation,
  applyNumeric,
  areEqual,
  elementAddress,
  isLongString,
  isTruthy,
  seenKind,
} from "./operators.ts";

/** Runs the frames above `floor` to their end, and leaves the result at `RESULT`. */
export function runFrames(vm: VmState, floor: number): void {
  const { stack, heap } = vm;
  const outerFloor = stack.floor;
  stack.floor = floor;
  while (stack.depth > floor) {
    const frame = stack.current;
    const { entering, method } = frame;
    const { tier } = vm;
    if (entering === "suspended") {
      tier?.resume(frame);
      continue;
    }
    if (heap.isCollectionDue) vm.collect();
    vm.clock.spend(1);
    if (entering !== undefined) {
      frame.entering = undefined;
      if (tier !== undefined && method.hotness >= method.offerFrom) {
        tier.offer(frame, entering);
        continue;
      }
    }
    const steps = execute(vm, frame, 0);
    method.hotness += steps;
    stack.interpreted += steps;
    vm.clock.count(steps);
  }
  stack.floor = outerFloor;
}

/** For baseline code: runs one instruction that does not transfer control, on a frame that is not on the stack. */
export function executeOne(vm: VmState, frame: Frame): void {
  execute(vm, frame, 1);
}

/** Gives the number of instructions that it ran, which is at most `limit` unless that is 0. */
function execute(vm: VmState, frame: Frame, limit: number): number {
  const { memory, stack } = vm;
  const { method, base } = frame;
  const { opcodes, a, b } = method;
  const { executions, taken, seen } = method.recorded;
  const closureSlot = base + 8 * method.localCount;
  let { pc, top } = frame;

  for (let steps = 1; ; steps++) {
    const opcode: Opcode = opcodes[pc];
    const operand = a[pc];
    executions[pc]++;
    // For the stack trace of an error.
    frame.pc = pc;
    switch (opcode) {
      case Opcode.constant:
        memory.copy(top, operand);
        top += 8;
        break;
      case Opcode.nil:
        memory.setNil(top);
        top += 8;
        break;
      case Opcode.true:
      case Opcode.false:
        memory.setBoolean(top, opcode === Opcode.true);
        top += 8;
        break;
      case Opcode.pop:
        top -= 8;
        break;
      case Opcode.dup:
        memory.copy(top, top - 8);
        top += 8;
        break;
      case Opcode.swap: {
        const tag = memory.tag(top - 8);
        const payload = memory.payload(top - 8);
        memory.copy(top - 8, top - 16);
        memory.setBox(top - 16, tag, payload);
        break;
      }

      case Opcode.get_local:
        memory.copy(top, base + 8 * operand);
        top += 8;
        break;
      case Opcode.set_local:
        top -= 8;
        memory.copy(base + 8 * operand, top);
        break;
      case Opcode.get_global:
        memory.copy(top, defined(vm, vm.program.globals[operand]).address);
        top += 8;
        break;
      case Opcode.set_global:
      case Opcode.define_global: {
        const global = vm.program.globals[operand];
        if (opcode === Opcode.set_global) defined(vm, global);
        top -= 8;
        memory.copy(global.address, top);
        if (method.runsOnce?.[pc]) global.pendingWriters--;
        break;
      }
      case Opcode.get_capture:
        memory.copy(top, memory.payload(closureSlot) + slotOffset(operand));
        top += 8;
        break;
      case Opcode.new_cell: {
        const cell = vm.heap.allocate(CELL_HEADER, 0);
        memory.copy(cell + CELL_VALUE, top - 8);
        memory.setBox(top - 8, Tag.cell, cell);
        break;
      }
      case Opcode.get_cell:
        memory.copy(top - 8, cellValue(vm, top - 8));
        break;
      case Opcode.set_cell:
        top -= 16;
        memory.store(cellValue(vm, top + 8), top);
        break;

      case Opcode.get_field:
        getField(vm, frame, operand, top - 8);
        break;
      case Opcode.set_field:
        top -= 8;
        method.recorded.propertySite(pc).record(vm.classes.setField(top - 8, operand, top));
        memory.copy(top - 8, top);
        break;
      case Opcode.get_super:
        top -= 8;
        vm.classes.bind(top - 8, superMethod(vm, frame, operand, top));
        break;
      case Opcode.list: {
        const list = vm.lists.create(operand);
        top -= 8 * operand;
        memory.copyValues(vm.lists.element(list, 0), top, operand);
        memory.setBox(top, Tag.list, list);
        top += 8;
        break;
      }
      case Opcode.get_index:
        top -= 8;
        memory.copy(top - 8, elementAddress(vm, top - 8));
        break;
      case Opcode.set_index:
        top -= 16;
        memory.store(elementAddress(vm, top - 8), top + 8);
        memory.copy(top - 8, top + 8);
        break;

      case Opcode.add:
      case Opcode.subtract:
      case Opcode.multiply:
      case Opcode.divide:
      case Opcode.modulo:
      case Opcode.less:
      case Opcode.less_equal:
      case Opcode.greater:
      case Opcode.greater_equal:
        top -= 8;
        if (opcode === Opcode.add && !(memory.isNumber(top - 8) && memory.isNumber(top))) {
          seen[pc] |= applyConcatenation(vm, top - 8);
          // Strings can be large, so a run of joins must not keep the collector waiting.
          if (vm.heap.isCollectionDue) return pause(frame, pc + 1, top, steps);
        } else {
          seen[pc] |= applyNumeric(vm, opcode, top - 8);
        }
        break;
      case Opcode.negate: {
        if (!memory.isNumber(top - 8)) throw vm.error("Operand must be a number.");
        memory.setNumber(top - 8, -memory.number(top - 8));
        break;
      }
      case Opcode.not:
        memory.setBoolean(top - 8, !isTruthy(memory, top - 8));
        break;
      case Opcode.equal:
      case Opcode.not_equal:
        top -= 8;
        seen[pc] |= seenKind(memory, top - 8) | (seenKind(memory, top) << SECOND_OPERAND_SHIFT);
        if (!isInt32(memory.number(top - 8)) || !isInt32(memory.number(top))) seen[pc] |= Seen.nonInteger;
        if (isLongString(vm, top - 8) && isLongString(vm, top)) seen[pc] |= Seen.longString;
        memory.setBoolean(top - 8, areEqual(vm, top - 8, top) === (opcode === Opcode.equal));
        break;

      case Opcode.jump:
      case Opcode.jump_if_false:
      case Opcode.jump_if_true:
        if (opcode !== Opcode.jump) {
          top -= 8;
          if (isTruthy(memory, top) !== (opcode === Opcode.jump_if_true)) break;
        }
        taken[pc]++;
        if (operand > pc) {
          pc = operand;
          continue;
        }
        frame.entering = "loop";
        return pause(frame, operand, top, steps);

      case Opcode.call:
      case Opcode.invoke:
      case Opcode.invoke_super: {
        frame.top = top;
        const closure = prepareCall(vm, frame);
        if (closure === FINISHED) stack.deliver(frame.top);
        else stack.pushCall(vm.methodOf(closure), closure, frame.top);
        return steps;
      }
      case Opcode.return:
        if (--stack.depth > stack.floor) stack.deliver(top - 8);
        else memory.copy(RESULT, top - 8);
        return steps;

      case Opcode.closure: {
        const { header, captureCount } = vm.program.methods[operand];
        const closure = vm.heap.allocate(header, captureCount, declarationSpace(frame));
        top -= 8 * captureCount;
        memory.copyValues(closure + slotOffset(0), top, captureCount);
        memory.setBox(top, Tag.closure, closure);
        top += 8;
        break;
      }
      case Opcode.class:
      case Opcode.subclass: {
        const closures = top - 8 * b[pc];
        const superclass = opcode === Opcode.subclass ? closures - 8 : 0;
        const made = vm.classes.createClass(operand, superclass, closures, b[pc], declarationSpace(frame));
        top = (superclass || closures) + 8;
        memory.setBox(top - 8, Tag.class, made);
        break;
      }
      case Opcode.print:
        top -= 8;
        vm.io.print(formatValue(vm, top));
        break;
      default:
        throw new Error(`unknown opcode ${opcode satisfies never}`);
    }
    pc++;
    if (steps === limit) return pause(frame, pc, top, steps);
  }
}

function pause(frame: Frame, pc: number, top: number, steps: number): number {
  frame.pc = pc;
  frame.top = top;
  return steps;
}

/** What a script declares once is pinned, so that compiled code can treat it as a constant. */
function declarationSpace({ method, pc }: Frame): Space {
  return method.runsOnce?.[pc] ? "pinned" : "young";
}

function defined(vm: VmState, global: Global): Global {
  if (vm.memory.isSpecial(global.address, Special.undefined)) throw vm.error(`Undefined variable '${global.name}'.`);
  return global;
}

function cellValue(vm: VmState, cell: number): number {
  if (vm.memory.tag(cell) !== Tag.cell) throw vm.error("Operand must be a cell.");
  return vm.memory.payload(cell) + CELL_VALUE;
}

/** Replaces the instance in `value` with its field and gives 0, or gives the closure of its method. */
function lookUp(vm: VmState, { method, pc }: Frame, name: number, value: number): number {
  const { classes } = vm;
  const instance = classes.receiver(value);
  const shape = classes.shapeOf(instance);
  const index = method.recorded.propertySite(pc).fieldIndex(shape, name);
  if (index < 0) return classes.findMethod(classes.classOf(instance), name);
  vm.memory.copy(value, classes.fieldAddress(instance, shape, index));
  return 0;
}

function getField(vm: VmState, frame: Frame, name: number, value: number): void {
  const closure = lookUp(vm, frame, name, value);
  if (closure !== 0) vm.classes.bind(value, closure);
}

function superMethod(vm: VmState, frame: Frame, name: number, superclass: number): number {
  const closure = vm.classes.findMethod(vm.classes.superclass(superclass), name);
  recordCallee(vm, frame, superclass);
  return closure;
}

function recordCallee(vm: VmState, { method, pc }: Frame, value: number): void {
  const callee = describeCallee(vm, value);
  if (callee !== undefined) method.recorded.recordCallee(pc, callee);
}

/**
 * Does all of a call instruction but the call itself, and pops its operands. It gives what `resolveCall` gives, and the
 * receiver and the arguments, or else the result, then lie just past the frame's top.
 */
export function prepareCall(vm: VmState, frame: Frame): number {
  const { opcodes, a, b } = frame.method;
  const { pc, top } = frame;
  if (opcodes[pc] === Opcode.call) {
    frame.top -= 8 * (a[pc] + 1);
    return prepareValueCall(vm, frame, a[pc]);
  }
  if (opcodes[pc] === Opcode.invoke_super) {
    frame.top -= 8 * (b[pc] + 2);
    return checkedClosure(vm, superMethod(vm, frame, a[pc], top - 8), b[pc]);
  }
  frame.top -= 8 * (b[pc] + 1);
  const closure = lookUp(vm, frame, a[pc], frame.top);
  return closure === 0 ? prepareValueCall(vm, frame, b[pc]) : checkedClosure(vm, closure, b[pc]);
}

function prepareValueCall(vm: VmState, frame: Frame, argumentCount: number): number {
  const { top: callee, pc } = frame;
  const { seen } = frame.method.recorded;
  recordCallee(vm, frame, callee);
  if (argumentCount > 0) seen[pc] |= seenKind(vm.memory, callee + 8);
  const closure = resolveCall(vm, callee, argumentCount);
  if (closure === FINISHED && isLongString(vm, callee)) seen[pc] |= Seen.longString;
  return closure;
}
