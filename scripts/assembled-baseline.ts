/** Replaces jit/baseline/assembled.ts with what it computes, so that a run neither loads nor runs the assembler. */

import type { Plugin } from "esbuild";
import { assembled } from "../jit/baseline/assembled.ts";

function literalOf(value: unknown): string {
  if (value instanceof Uint8Array) return `new Uint8Array([${value}])`;
  if (typeof value !== "object" || value === null || Array.isArray(value)) return JSON.stringify(value);
  return `{${Object.entries(value).map(([key, part]) => `${JSON.stringify(key)}: ${literalOf(part)}`)}}`;
}

export const assembledBaseline: Plugin = {
  name: "assembled-baseline",
  setup(plugin) {
    plugin.onLoad({ filter: /[\\/]jit[\\/]baseline[\\/]assembled\.ts$/ }, () => ({
      contents: `let result; export const assembled = () => (result ??= ${literalOf(assembled())});`,
    }));
  },
};
