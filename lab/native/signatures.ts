/** Finds out the type of a WebAssembly function from another module, for which JavaScript has no way to ask. */

import { IMPORT_MODULE, ModuleBuilder } from "../../jit/support/wasm/module-builder.ts";
import { typeCodeOf } from "../../targets/wasm/encoding.ts";
import type { Signature } from "../wasm/module.ts";

export type HostFunction = (...values: unknown[]) => unknown;

export function signatureKey({ parameters, results }: Signature): string {
  return `${parameters} -> ${results}`;
}

/** The functions of native instances, which the engine takes for plain JavaScript. */
export const nativeSignatures = new WeakMap<object, Signature>();

/** Whether a table of functions may hold the value. */
export function isWasmFunction(value: unknown): value is HostFunction {
  if (typeof value !== "function") return false;
  if (nativeSignatures.has(value)) return true;
  return !throws(TypeError, () => new WebAssembly.Table({ element: "anyfunc", initial: 1 }).set(0, value));
}

/** By signature, a module that links only to a function of that type. */
const probes = new Map<string, WebAssembly.Module>();

/** `fn` must pass `isWasmFunction`. */
export function hasSignature(fn: HostFunction, signature: Signature): boolean {
  if (fn.length !== signature.parameters.length) return false;
  const key = signatureKey(signature);
  const known = nativeSignatures.get(fn);
  if (known !== undefined) return signatureKey(known) === key;
  const probe = probes.get(key) ?? probeFor(signature);
  probes.set(key, probe);
  return !throws(WebAssembly.LinkError, () => new WebAssembly.Instance(probe, { [IMPORT_MODULE]: { fn } }));
}

function probeFor({ parameters, results }: Signature): WebAssembly.Module {
  const builder = new ModuleBuilder();
  builder.importFunction("fn", { parameters: parameters.map(typeCodeOf), results: results.map(typeCodeOf) });
  return new WebAssembly.Module(builder.finish());
}

function throws(kind: new () => Error, work: () => unknown): boolean {
  try {
    work();
    return false;
  } catch (error) {
    if (error instanceof kind) return true;
    throw error;
  }
}
