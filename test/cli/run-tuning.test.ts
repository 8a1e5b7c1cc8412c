import { cachedDataVersionTag } from "node:v8";
import { expect, test } from "vitest";
import { restoreFlags, tuneForSource, withUsualFlags } from "../../cli/run-tuning.ts";

// The tag changes with V8's flags, and saved bytecode is accepted only under the tag that it was saved with.
test.runIf(process.versions.v8.startsWith("11.3."))(
  "code is loaded under the usual flags, and a long program runs under ours",
  () => {
    const usual = cachedDataVersionTag();
    tuneForSource(100);
    expect(cachedDataVersionTag()).toBe(usual);
    tuneForSource(100_000);
    expect(cachedDataVersionTag()).not.toBe(usual);
    expect(withUsualFlags(cachedDataVersionTag)).toBe(usual);
    expect(cachedDataVersionTag()).not.toBe(usual);
    restoreFlags();
    expect(cachedDataVersionTag()).toBe(usual);
  },
);
