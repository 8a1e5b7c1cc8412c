import { expect, test } from "vitest";
import { machineNamed, printAllocation, printInput, slotLocation } from "../../../../regalloc.ts";
import { selected } from "../../backend/helpers.ts";

const machine = machineNamed("x86-64");
const { fn } = selected(
  "x86-64",
  `jump -> loop
  loop: frequency=10
    i: i32 = phi entry: v0, loop: v5
    v4 = i32_div_s i, v0
    v5 = i32_xor v4, 1
    guard v5, v1
    branch v5 -> loop, done
  done:
    return v5`,
);

test("an input is printed with its constraints", () => {
  expect(printInput(fn, machine)).toMatchInlineSnapshot(`
    "function f
    b0: frequency 1
        0  v0:rdi, v1:rsi, v12:xmm0 = parameters
        1  jump -> b1
    b1: frequency 10, loop depth 1
           v7 = phi b0: v0, b2: v5
        2  v4:rax = i32_div_s v7:rax, v0:any:late clobbers(rax rdx)
        3  v5:tied(v4) = i32_xor v4
        4  guard v5:any state(v1)
        5  branch v5:any -> b2, b3
    b2: frequency 9, loop depth 1
        6  jump -> b1
    b3: frequency 1
        7  return v5:rax
    "
  `);
});

test("an allocation is printed with its locations and moves, even if it is wrong", () => {
  const moves = [{ before: 1, value: 1, from: 6, to: slotLocation(0) }];
  const text = printAllocation(fn, machine, { locations: [4, 6], moves, slotCount: 1 });
  expect(text).toMatch(/0 {2}v0:rdi, v1:rsi, v\d+:nowhere = parameters\n +move v1: rsi -> slot0\n +1 {2}jump -> b1/);
});
