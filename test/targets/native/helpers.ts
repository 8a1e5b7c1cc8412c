import { describe } from "vitest";
import { system } from "../../../targets/native/system.ts";

function whyNot() {
  try {
    system();
    return undefined;
  } catch (error) {
    return error.message;
  }
}

const reason = whyNot();
if (reason !== undefined) console.warn(`Skipping tests, because ${reason}`);

/** For tests that run machine code. Where none can run, they are reported as skipped. */
export const describeNative = describe.skipIf(reason !== undefined);
