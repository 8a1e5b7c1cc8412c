import { limitRegisters, machineNamed } from "../../../../jit/machine/machines.ts";
import { createContext } from "../../../../jit/regalloc/allocators/allocation-context.ts";
import { resolveOptions } from "../../../../jit/regalloc/allocators/allocator-spec.ts";
import { computeLiveness } from "../../../../jit/regalloc/analysis/liveness.ts";
import { any, fixed, InputBuilder } from "../../../../jit/regalloc/testing/input-builder.ts";
import { randomInput } from "../../../../jit/regalloc/testing/random-input.ts";
import { Budget } from "../../../../jit/support/budget.ts";
import { allocateChecked } from "../allocate-checked.ts";

/**
 * Reads statements that end at a `;` or with the line:
 *
 *   loop 10:      starts a block, with its frequency if it is given
 *   c = add a b?  an instruction; `?` lets the operand be in memory, and `a@1` fixes it to register 1
 *   c = phi a b   with its inputs in the order of the `goto`s
 *   goto x y      ends a block
 *
 * `const`, `copy` and `call` mean what they say. A call clobbers the first register.
 */
export function example(text) {
  const builder = new InputBuilder();
  const v = {};
  const statements = text
    .split(/[;\n]|(?<=:)/)
    .map((statement) => statement.trim())
    .filter(Boolean);
  const blocks = new Map([["entry", builder.entry]]);
  for (const label of statements.filter((statement) => statement.endsWith(":"))) {
    const [name, frequency] = label.slice(0, -1).split(" ");
    blocks.set(name, builder.block(frequency && Number(frequency)));
  }
  const value = (name, constant = false) => {
    v[name] ??= builder.value("i32", constant);
    return v[name];
  };
  const operand = (text, constant) => {
    const [name, register] = text.replace("?", "").split("@");
    if (register !== undefined) return fixed(value(name, constant), Number(register));
    return text.endsWith("?") ? any(value(name, constant)) : value(name, constant);
  };
  let label = "entry";
  for (const statement of statements) {
    const [results, [name, ...operands]] = ["", ...statement.split(" = ")]
      .slice(-2)
      .map((it) => it.match(/\S+/g) ?? []);
    const block = blocks.get(label);
    if (statement.endsWith(":")) {
      label = name.replace(":", "");
      blocks.get(label).terminator = { name: label };
    } else if (name === "goto") {
      block.end(
        label,
        operands.map((target) => blocks.get(target)),
      );
    } else {
      const uses = operands.map((it) => operand(it));
      const defs = results.map((it) => operand(it, name === "const"));
      if (name === "phi") block.phi(defs[0], uses);
      else block.add(name, { uses, defs, copy: name === "copy", clobbers: name === "call" ? [1] : [] });
    }
  }
  const input = builder.finish();
  const labelOf = ({ instructions }) => instructions.at(-1).name;
  return {
    input,
    liveness: computeLiveness(input, new Budget()),
    v,
    labelOf,
    block: (name) => input.blocks.find((block) => labelOf(block) === name),
    namesWhere: (holds) =>
      Object.keys(v)
        .filter((name) => holds(v[name]))
        .sort(),
  };
}

/** A checked allocation, with its executed spills, reloads and moves. */
export function allocate(allocator, { input }, machine, options = {}) {
  return allocateChecked(allocator, input, machine, options);
}

export function contextOf(input, machine, options = {}, budget = new Budget()) {
  return createContext(computeLiveness(input, budget), machine, budget, options);
}

/** Calls a scan that takes a context, as its allocator would. */
export function scanner(allocator, scan) {
  return ({ liveness }, machine, options = {}) =>
    scan(createContext(liveness, machine, new Budget(), resolveOptions(allocator, options)));
}

export function randomExamples(count, size = 60) {
  const machine = limitRegisters(machineNamed("x86-64"), 4);
  return Array.from({ length: count }, (_, seed) => {
    const input = randomInput(machine, seed, { size });
    return { input, machine, liveness: computeLiveness(input, new Budget()) };
  });
}

/** `count` instructions that touch no value. */
export const idle = (count) => "nothing; ".repeat(count);
