import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    setupFiles: ["test/setup.ts"],
    testTimeout: 120_000,
    isolate: false,
    // By default one core is left idle, which halves the speed on two.
    maxWorkers: availableParallelism(),
    // The tests start Node.js hundreds of times and use no network. Extra certificates would triple each start-up.
    env: { NODE_EXTRA_CA_CERTS: "" },
  },
});
