import { expect, test } from "vitest";
import { Account, ALLOWANCE_MS } from "../../../jit/tiering/account.ts";
import { BaselinePolicy } from "../../../jit/tiering/baseline-policy.ts";
import { compileLox } from "../../../vm/lox/compiler.ts";
import { Vm } from "../../../vm/vm.ts";

test("a share that is used up must cover a full module before the next is compiled", () => {
  const vm = new Vm({ streams: {}, heap: { maxBytes: Infinity }, timeLimit: Infinity });
  vm.program.load(compileLox(Array.from({ length: 1000 }, (_, i) => `fun f${i}(x) { return x * ${i} + 1; }`).join("\n")));
  let elapsedMs = 0;
  const account = new Account({ kind: "share", share: 0.05 }, () => elapsedMs);
  account.spentMs = ALLOWANCE_MS;
  const policy = new BaselinePolicy(vm, account, true);
  const unit = policy.unitAt(vm.program.methods[1], undefined);
  let batch;
  for (; batch === undefined && elapsedMs < 1000; elapsedMs++) batch = policy.batchFor(unit);
  expect(batch.length).toBeGreaterThan(100);
});
