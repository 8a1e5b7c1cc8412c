/** One class of `count` registers, at unit costs. */
export function tinyMachine(count, callerSaved = 2 ** count - 1) {
  const registers = Array.from({ length: count }, (_, index) => `r${index}`);
  return {
    name: `tiny${count}`,
    classes: [{ name: "general", registers, callerSaved, arguments: [0], results: [0] }],
    classOf: { i32: 0, i64: 0, f32: 0, f64: 0, funcref: 0, externref: 0, tagged: 0, pointer: 0 },
    costs: { spill: 1, reload: 1, move: 1 },
    rules: {},
    immediateBits: 32,
  };
}

/** As on `wasm`, a function need not save the callee-saved registers that it uses. */
export function withFreeSaves(machine) {
  return { ...machine, clobbersOnlyAtSafepoints: true };
}
