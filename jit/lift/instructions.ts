/** What each instruction that does not transfer control becomes. */

import { popCount } from "../../vm/bytecode/module.ts";
import { Opcode } from "../../vm/bytecode/opcodes.ts";
import { CELL_HEADER, CELL_VALUE, slotOffset } from "../../vm/heap/object-layout.ts";
import { Special, Tag } from "../../vm/heap/values.ts";
import type { Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import { Alias } from "../values/alias.ts";
import { specialConstant } from "../values/kinds.ts";
import type { Builder } from "./builder.ts";
import type { Calls } from "./calls.ts";
import { defineGlobal, getGlobal, setGlobal } from "./globals.ts";
import { getIndex, MAX_INLINE_SLOTS, newList, setIndex } from "./lists.ts";
import { add, arithmetic, equality, ordering, remainder } from "./operators.ts";
import { getField, invoke, setField } from "./properties.ts";
import type { Scope } from "./scope.ts";

export type ControlOpcode = Opcode.jump | Opcode.jump_if_false | Opcode.jump_if_true | Opcode.return;

export function operandCount({ method, pc }: Scope): number {
  return popCount(method.source.code[pc], method.module);
}

/** `endsLife` says that the local which the instruction names is dead afterward. */
export function liftInstruction(
  b: Builder,
  calls: Calls,
  opcode: Exclude<Opcode, ControlOpcode>,
  endsLife: boolean,
): void {
  const { scope } = b;
  const { method, pc, slots } = scope;
  const local = opcode === Opcode.get_capture ? method.localCount : method.a[pc];
  switch (opcode) {
    case Opcode.get_local:
      slots.push(slots[local]);
      break;
    case Opcode.set_local:
      slots[local] = slots.pop();
      break;
    case Opcode.get_capture: {
      const closure = b.checkObject(slots[local] as Node, Tag.closure);
      slots.push(b.load("tagged", closure, slotOffset(method.a[pc]), Alias.immutable));
      break;
    }
    case Opcode.dup:
      slots.push(slots[slots.length - 1]);
      break;
    case Opcode.swap:
      slots.push(...slots.splice(-2).reverse());
      break;
    default: {
      const count = operandCount(scope);
      scope.replace(count, compute(b, calls, opcode, scope.operands(count)));
    }
  }
  if (endsLife) slots[local] = undefined;
}

type SlotOpcode = Opcode.get_local | Opcode.set_local | Opcode.get_capture | Opcode.dup | Opcode.swap;

/** Gives the value to push, if there is one. */
function compute(
  b: Builder,
  calls: Calls,
  opcode: Exclude<Opcode, ControlOpcode | SlotOpcode>,
  operands: Node[],
): Node | undefined {
  const { method, pc } = b.scope;
  const operand = method.a[pc];
  const [x, y, z] = operands;
  const { globals } = b.vm.program;
  const not = (condition: Node): Node => b.emit(ops.box_boolean, [b.emit(ops.i32_eqz, [condition])]);
  switch (opcode) {
    case Opcode.constant:
      return b.constantAt(operand);
    case Opcode.nil:
      return b.nil;
    case Opcode.true:
      return specialConstant(b.graph, Special.true);
    case Opcode.false:
      return specialConstant(b.graph, Special.false);
    case Opcode.pop:
      return undefined;

    case Opcode.get_global:
      return getGlobal(b, globals[operand]);
    case Opcode.set_global:
      setGlobal(b, globals[operand], x);
      return undefined;
    case Opcode.define_global:
      defineGlobal(b, globals[operand], x);
      return undefined;
    case Opcode.new_cell:
      return b.boxObject(b.newObject(CELL_HEADER, b.i32(0), [x]), Tag.cell);
    case Opcode.get_cell:
      return b.load("tagged", b.checkObject(x, Tag.cell), CELL_VALUE, Alias.cell);
    case Opcode.set_cell:
      b.store(b.checkObject(y, Tag.cell), CELL_VALUE, Alias.cell, x);
      return undefined;

    case Opcode.get_field:
      return getField(b, x, operand);
    case Opcode.set_field:
      return setField(b, x, operand, y);
    case Opcode.get_super:
      return calls.getSuper(operand, x, y);
    case Opcode.list:
      return newList(b, operands);
    case Opcode.get_index:
      return getIndex(b, x, y);
    case Opcode.set_index:
      return setIndex(b, x, y, z);

    case Opcode.add:
      return add(b, x, y);
    case Opcode.subtract:
      return arithmetic(b, ops.f64_sub, x, y);
    case Opcode.multiply:
      return arithmetic(b, ops.f64_mul, x, y);
    case Opcode.divide:
      return arithmetic(b, ops.f64_div, x, y);
    case Opcode.modulo:
      return remainder(b, x, y);
    case Opcode.negate:
      return b.boxNumber(b.emit(ops.f64_neg, [b.checkNumber(x)]));
    case Opcode.not:
      return not(b.emit(ops.is_truthy, [x]));
    case Opcode.equal:
      return b.emit(ops.box_boolean, [equality(b, x, y)]);
    case Opcode.not_equal:
      return not(equality(b, x, y));
    case Opcode.less:
      return ordering(b, ops.f64_lt, x, y);
    case Opcode.less_equal:
      return ordering(b, ops.f64_le, x, y);
    case Opcode.greater:
      return ordering(b, ops.f64_gt, x, y);
    case Opcode.greater_equal:
      return ordering(b, ops.f64_ge, x, y);

    case Opcode.call:
      return calls.value(x, operands.slice(1));
    case Opcode.invoke:
      return invoke(b, calls, operand, operands);
    case Opcode.invoke_super:
      return calls.invokeSuper(operand, operands[operands.length - 1], operands.slice(0, -1));

    case Opcode.closure:
      return newClosure(b, operand, operands);
    case Opcode.class:
    case Opcode.subclass: {
      const args = opcode === Opcode.class ? [newList(b, operands)] : [newList(b, operands.slice(1)), x];
      return b.callHelper(method.runsOnce?.[pc] ? "pinnedClass" : "class", args, operand);
    }
    case Opcode.print:
      b.callHelper("print", [x]);
      return undefined;
  }
}

function newClosure(b: Builder, id: number, captures: Node[]): Node {
  const { method, pc } = b.scope;
  if (method.runsOnce?.[pc]) return b.callHelper("pinnedClosure", [newList(b, captures)], id);
  if (captures.length > MAX_INLINE_SLOTS) return b.callHelper("closure", [newList(b, captures)], id);
  return b.boxObject(b.newObject(b.vm.program.methods[id].header, b.i32(captures.length), captures), Tag.closure);
}
