import { expect, test } from "vitest";
import { Engine } from "../../runtime/engine.ts";
import { MB, OLD } from "../../vm/heap/layout.ts";
import { compileLox } from "../../vm/lox/compiler.ts";

test("a released memory keeps nothing that could stand in for a missing store in the next run", () => {
  const engine = new Engine({ streams: { write() {} }, tier: "interpreter" });
  // The large list goes straight to the old space, and the zeros lie between other objects in the nursery.
  const source = `var large = list(20000, "a"); var zeros = list(1000, 0);
    fun nest(depth) { return depth == 0 or [nest(depth - 1)]; }
    var nested = nest(3000);`;
  engine.run(compileLox(source));
  const { buffer } = engine.vm.release().wasm;
  const zeros = Buffer.alloc(MB);
  const megabytes = Array.from({ length: OLD / MB + 1 }, (_, index) => index);
  expect(megabytes.filter((index) => !zeros.equals(new Uint8Array(buffer, index * MB, MB)))).toEqual([]);
});
