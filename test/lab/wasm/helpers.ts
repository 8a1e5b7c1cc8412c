import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { loadModule } from "../../../lab/wasm/load.ts";
import { readModule } from "../../../lab/wasm/module.ts";

export function fromText(text) {
  return loadModule(new TextEncoder().encode(text), "test.wat");
}

export function fromPackage(path) {
  return readModule(readFileSync(createRequire(import.meta.url).resolve(path)), path);
}
