import { expect, test } from "vitest";
import { assignByUsage, usageCount } from "../../../../jit/regalloc/allocators/usage-count/usage-count.ts";
import { firstInstructionId } from "../../../../jit/regalloc/analysis/liveness.ts";
import { SPILLED } from "../../../../jit/regalloc/spill/complete-assignment.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { example, scanner } from "./example.ts";

const assign = scanner(usageCount, assignByUsage);

/** Who has one of `count` registers in the block. Two more are temporaries. */
function holders(code, block, count, options) {
  const where = assign(code, tinyMachine(count + 2), options);
  return code.namesWhere((value) => where(value, firstInstructionId(code.block(block))) !== SPILLED);
}

const twoLoops = example(`
  a b = def; goto first
  first: use a; use a; use b; goto first second
  second: use b; use b; use b; use a; goto second done
  done: nothing`);

test("each loop gives its register to its own top earner", () => {
  expect(holders(twoLoops, "first", 1)).toEqual(["a"]);
  expect(holders(twoLoops, "second", 1)).toEqual(["b"]);
});

test("counted once for the function, the most used variable has it everywhere", () => {
  for (const loop of ["first", "second"]) expect(holders(twoLoops, loop, 1, { scope: "function" })).toEqual(["b"]);
});

test("a use after an assignment in its block earns nothing, and an assignment that lives on earns 2", () => {
  const earners = (uses) => {
    const code = example(`
      read = def; goto loop
      loop: local = def; use local local local local; kept = def; ${"use read;".repeat(uses)} goto loop done
      done: use kept`);
    return holders(code, "loop", 1);
  };
  expect(earners(1)).toEqual(["kept"]);
  expect(earners(3)).toEqual(["read"]);
});

test("the inner loop chooses first, and the outer one hands out what remains", () => {
  const code = example(`
    inside outside = def; goto outer
    outer 10: use outside outside outside; goto inner
    inner 10: use inside; goto inner latch
    latch 10: goto outer done
    done 1: nothing`);
  expect(holders(code, "inner", 1)).toEqual(["inside"]);
  expect(holders(code, "outer", 1)).toEqual(["inside"]);
  expect(holders(code, "outer", 2)).toEqual(["inside", "outside"]);
});

test("a phi and its inputs are one variable", () => {
  const code = example("first = def; goto loop; loop: i = phi first next; next = add i; goto loop done; done: nothing");
  expect(holders(code, "loop", 1)).toEqual(["first", "i", "next"]);
});
