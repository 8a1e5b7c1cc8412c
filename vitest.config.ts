import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  // By default one core is left idle, which halves the speed on two.
  test: { include: ["test/**/*.test.ts"], testTimeout: 120_000, isolate: false, maxWorkers: availableParallelism() },
});
