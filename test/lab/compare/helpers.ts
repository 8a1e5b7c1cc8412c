import { join } from "node:path";
import { folderWith } from "../../cli/helpers.ts";

/** Five values are live around the loop, so three registers are too few. */
export function loopIr(name = "mix") {
  return `function ${JSON.stringify(name)}(i32, i32, i32, i32) -> i32 {
entry:
  a: i32 = parameter
  b: i32 = parameter index=1
  c: i32 = parameter index=2
  n: i32 = parameter index=3
  jump -> body
body: frequency=100
  i: i32 = phi entry: 0, body: next
  x: i32 = phi entry: a, body: z
  y = i32_mul x, b
  z = i32_xor y, c
  next = i32_add i, 1
  again = i32_lt_s next, n
  branch again -> body, done
done:
  return z
}
`;
}

export const SUM_WAT = `(module
  (func $other (result i32) (i32.const 77))
  (func $sum (export "sum") (param $n i32) (result i32) (local $total i32)
    (loop $again
      (local.set $total (i32.add (local.get $total) (local.get $n)))
      (br_if $again (local.tee $n (i32.sub (local.get $n) (i32.const 1)))))
    (local.get $total)))`;

/** The paths of these files, in a folder that lasts until the test ends. */
export function pathsOf(files) {
  const folder = folderWith(files);
  return Object.keys(files).map((name) => join(folder, name));
}
