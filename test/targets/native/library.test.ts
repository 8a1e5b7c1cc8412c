import { expect, test, vi } from "vitest";
import { createRuntime } from "../../../index.ts";
import { LIBRARY_OPS } from "../../../jit/ir/ops.ts";
import { system } from "../../../targets/native/system.ts";
import { describeNative } from "./helpers.ts";

function sumNatively() {
  const runtime = createRuntime({ target: "native", tier: "eager" });
  runtime.run("fun f() { var sum = 0; for (var i = 1; i < 50; i = i + 1) sum = sum + pow(i / 7, 1.3); return sum; }");
  return runtime.call("f");
}

describeNative("a library function", () => {
  const expected = Array.from({ length: 49 }, (_, index) => ((index + 1) / 7) ** 1.3).reduce((a, b) => a + b);

  test.each([
    ["is called directly if the process exports it", false],
    ["is left to the host otherwise", true],
  ])("%s", (_, isHidden) => {
    const isExported = system().symbol("_ZN2v88internal17ExternalReference20ieee754_pow_functionEv") !== 0;
    const pow = LIBRARY_OPS.find(({ name }) => name === "f64_pow");
    const compute = vi.spyOn(pow, "compute");
    if (isHidden) vi.spyOn(system(), "symbol").mockReturnValue(0);
    try {
      expect(sumNatively()).toBe(expected);
      expect(compute.mock.calls.length > 40).toBe(isHidden || !isExported);
    } finally {
      vi.restoreAllMocks();
    }
  });
});
