import { InputBuilder } from "../../../../jit/regalloc/testing/input-builder.ts";

/** Adds a loop after `from` that runs `times` times, in which `fill` writes. Gives the block after it. */
export function addLoop(b, from, times, fill) {
  const [body, latch, after] = [b.block(times), b.block(times - 1), b.block(1)];
  from.jump(body);
  fill(body);
  body.end("branch", [latch, after]);
  latch.jump(body);
  return after;
}

/**
 * For one register. `x` is defined first and used in a last, hot loop. `t` is used only in a loop in between, so it is
 * the cheaper of the two to spill everywhere.
 */
export function valueAcrossLoop() {
  const b = new InputBuilder();
  const [x, t] = [b.value(), b.value()];
  b.entry.add("define", { defs: [x] });
  b.entry.add("define", { defs: [t] });
  const between = addLoop(b, b.entry, 10, (body) => body.add("use", { uses: [t] }));
  addLoop(b, between, 100, (body) => body.add("use", { uses: [x] }));
  return b.finish();
}
