/** What each instruction that does not transfer control becomes. */

import { Opcode } from "../../vm/bytecode/opcodes.ts";
import { CELL_HEADER, CELL_VALUE, slotOffset } from "../../vm/heap/object-layout.ts";
import { Special, Tag } from "../../vm/heap/values.ts";
import type { Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import { Alias } from "../values/alias.ts";
import { specialConstant } from "../values/kinds.ts";
import type { Builder } from "./builder.ts";
import { callValue, getSuper, invokeSuper } from "./calls.ts";
import { defineGlobal, getGlobal, setGlobal } from "./globals.ts";
import { getIndex, MAX_INLINE_SLOTS, newList, setIndex } from "./lists.ts";
import { add, arithmetic, equality, ordering, remainder } from "./operators.ts";
import { getField, invoke, setField } from "./properties.ts";
import type { Scope } from "./scope.ts";

export type ControlOpcode = Opcode.jump | Opcode.jump_if_false | Opcode.jump_if_true | Opcode.return;

/** `endsLife` says that the local which the instruction names is dead afterward. */
export function liftInstruction(b: Builder, opcode: Exclude<Opcode, ControlOpcode>, endsLife: boolean): void {
  const { scope } = b;
  const { method, pc, locals } = scope;
  const operand = method.a[pc];
  switch (opcode) {
    case Opcode.get_local:
      scope.replace(0, locals.get(operand));
      if (endsLife) scope.locals = locals.with(operand, undefined);
      break;
    case Opcode.set_local:
      scope.locals = locals.with(operand, endsLife ? undefined : scope.peek());
      scope.replace(1);
      break;
    case Opcode.get_capture: {
      const closure = b.checkObject(locals.get(method.localCount) as Node, Tag.closure);
      scope.replace(0, b.load("tagged", closure, slotOffset(operand), Alias.immutable));
      if (endsLife) scope.locals = locals.with(method.localCount, undefined);
      break;
    }
    case Opcode.swap: {
      const lower = scope.peek(1);
      scope.replace(2, scope.peek());
      scope.replace(0, lower);
      break;
    }
    default: {
      const result = compute(b, opcode, operand);
      scope.replace((result === undefined ? 0 : 1) - growth(scope), result);
    }
  }
}

/** By how many operands the instruction grows the stack. */
function growth({ method, pc }: Scope): number {
  return method.stackDepths[pc + 1] - method.stackDepths[pc];
}

/** All the operands of an instruction that pushes one value. */
function operandsOf(scope: Scope): Node[] {
  return scope.operands(1 - growth(scope));
}

type SlotOpcode = Opcode.get_local | Opcode.set_local | Opcode.get_capture | Opcode.swap;

/** Gives the value to push, if there is one. */
function compute(b: Builder, opcode: Exclude<Opcode, ControlOpcode | SlotOpcode>, operand: number): Node | undefined {
  const { scope } = b;
  switch (opcode) {
    case Opcode.constant:
      return b.constantAt(operand);
    case Opcode.nil:
      return b.nil;
    case Opcode.true:
      return specialConstant(b.graph, Special.true);
    case Opcode.false:
      return specialConstant(b.graph, Special.false);
    case Opcode.dup:
      return scope.peek();
    case Opcode.pop:
      return undefined;

    case Opcode.get_global:
      return getGlobal(b, b.vm.program.globals[operand]);
    case Opcode.set_global:
      setGlobal(b, b.vm.program.globals[operand], scope.peek());
      return undefined;
    case Opcode.define_global:
      defineGlobal(b, b.vm.program.globals[operand], scope.peek());
      return undefined;
    case Opcode.new_cell:
      return b.boxObject(b.newObject(CELL_HEADER, b.i32(0), [scope.peek()]), Tag.cell);
    case Opcode.get_cell:
      return b.load("tagged", b.checkObject(scope.peek(), Tag.cell), CELL_VALUE, Alias.cell);
    case Opcode.set_cell:
      b.store(b.checkObject(scope.peek(), Tag.cell), CELL_VALUE, Alias.cell, scope.peek(1));
      return undefined;

    case Opcode.get_field:
      return getField(b, scope.peek(), operand);
    case Opcode.set_field:
      return setField(b, scope.peek(1), operand, scope.peek());
    case Opcode.get_super:
      return getSuper(b, operand, scope.peek(1), scope.peek());
    case Opcode.list:
      return newList(b, operandsOf(scope));
    case Opcode.get_index:
      return getIndex(b, scope.peek(1), scope.peek());
    case Opcode.set_index:
      return setIndex(b, scope.peek(2), scope.peek(1), scope.peek());

    case Opcode.add:
      return add(b, scope.peek(1), scope.peek());
    case Opcode.subtract:
      return arithmetic(b, ops.f64_sub, scope.peek(1), scope.peek());
    case Opcode.multiply:
      return arithmetic(b, ops.f64_mul, scope.peek(1), scope.peek());
    case Opcode.divide:
      return arithmetic(b, ops.f64_div, scope.peek(1), scope.peek());
    case Opcode.modulo:
      return remainder(b, scope.peek(1), scope.peek());
    case Opcode.negate:
      return b.boxNumber(b.emit(ops.f64_neg, [b.checkNumber(scope.peek())]));
    case Opcode.not:
      return not(b, b.emit(ops.is_truthy, [scope.peek()]));
    case Opcode.equal:
      return b.emit(ops.box_boolean, [equality(b, scope.peek(1), scope.peek())]);
    case Opcode.not_equal:
      return not(b, equality(b, scope.peek(1), scope.peek()));
    case Opcode.less:
      return ordering(b, ops.f64_lt, scope.peek(1), scope.peek());
    case Opcode.less_equal:
      return ordering(b, ops.f64_le, scope.peek(1), scope.peek());
    case Opcode.greater:
      return ordering(b, ops.f64_gt, scope.peek(1), scope.peek());
    case Opcode.greater_equal:
      return ordering(b, ops.f64_ge, scope.peek(1), scope.peek());

    case Opcode.call:
      return callValue(b, scope.peek(operand), scope.operands(operand));
    case Opcode.invoke:
      return invoke(b, operand, operandsOf(scope));
    case Opcode.invoke_super:
      return invokeSuper(b, operand, scope.peek(), operandsOf(scope).slice(0, -1));

    case Opcode.closure:
      return newClosure(b, operand, operandsOf(scope));
    case Opcode.class:
    case Opcode.subclass: {
      const operands = operandsOf(scope);
      const args = opcode === Opcode.class ? [newList(b, operands)] : [newList(b, operands.slice(1)), operands[0]];
      return b.callHelper(scope.method.runsOnce?.[scope.pc] ? "pinnedClass" : "class", args, operand);
    }
    case Opcode.print:
      b.callHelper("print", [scope.peek()]);
      return undefined;
  }
}

function not(b: Builder, condition: Node): Node {
  return b.emit(ops.box_boolean, [b.emit(ops.i32_eqz, [condition])]);
}

function newClosure(b: Builder, id: number, captures: Node[]): Node {
  const { method, pc } = b.scope;
  if (method.runsOnce?.[pc]) return b.callHelper("pinnedClosure", [newList(b, captures)], id);
  if (captures.length > MAX_INLINE_SLOTS) return b.callHelper("closure", [newList(b, captures)], id);
  return b.boxObject(b.newObject(b.vm.program.methods[id].header, b.i32(captures.length), captures), Tag.closure);
}
