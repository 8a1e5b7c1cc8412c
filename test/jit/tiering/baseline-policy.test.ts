import { expect, test } from "vitest";
import { Account, ALLOWANCE_MS } from "../../../jit/tiering/account.ts";
import { BaselinePolicy } from "../../../jit/tiering/baseline-policy.ts";
import { compileLox } from "../../../vm/lox/compiler.ts";
import { Vm } from "../../../vm/vm.ts";

test("a share that is used up must cover a full module before the next is compiled", () => {
  const vm = new Vm({ streams: {}, heap: { maxBytes: Infinity }, timeLimit: Infinity });
  vm.program.load(compileLox("fun f(x) { return 2 * x; }"));
  let elapsedMs = 0;
  const account = new Account({ kind: "share", share: 0.05 }, () => elapsedMs);
  account.spentMs = ALLOWANCE_MS;
  const policy = new BaselinePolicy(vm, account, true);
  const unit = policy.unitAt(vm.program.methods[1], undefined);
  while (elapsedMs < 1000 && policy.batchFor(unit) === undefined) elapsedMs++;
  // A single method would be covered after 2 ms.
  expect(elapsedMs).toBeGreaterThan(300);
  expect(elapsedMs).toBeLessThan(1000);
});
