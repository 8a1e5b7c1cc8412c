import { expect, test } from "vitest";
import { ModuleBuilder } from "../../../vm/bytecode/builder.ts";

test("constants are interned, and -0 stays apart from 0", () => {
  const builder = new ModuleBuilder();
  for (const value of [0, -0, Number.NaN, "0", 0, -0, Number.NaN, "0"]) builder.script.emit("constant", value);
  const { constants, functions } = builder.build();
  expect(constants).toEqual([0, -0, Number.NaN, "0"]);
  expect(functions[0].code.map(({ a }) => a)).toEqual([0, 1, 2, 3, 0, 1, 2, 3]);
});

test("labels resolve in both directions, and counts follow from the code", () => {
  const fn = new ModuleBuilder().function("f", { arity: 1 });
  const [top, end] = [fn.label(), fn.label()];
  fn.emit("get_capture", 2).place(top).emit("get_local", 4).emit("jump_if_true", end).emit("jump", top);
  const built = fn.place(end).emit("return").build();
  expect(built).toMatchObject({ arity: 1, localCount: 5, captureCount: 3 });
  expect(built.code.map(({ a }) => a)).toEqual([2, 4, 4, 1, 0]);
});

test.each([
  [(fn) => fn.emit("plus"), "no instruction 'plus'"],
  [(fn) => fn.emit("invoke", "m"), "takes a name and a count"],
  [(fn) => fn.emit("get_global", 1), "needs a name"],
  [(fn) => fn.emit("get_local", -1), "needs the number of a local"],
  [(fn) => fn.emit("jump", new ModuleBuilder().script.label()), "a label of the same function"],
  [(fn) => fn.emit("closure", new ModuleBuilder().script), "a function of the same module"],
  [(fn) => fn.emit("jump", fn.label()).build(), "never placed"],
  [(fn, label = fn.label()) => fn.place(label).place(label), "placed twice"],
])("misuse %# is named", (misuse, message) => {
  expect(() => misuse(new ModuleBuilder().script)).toThrow(message);
});
