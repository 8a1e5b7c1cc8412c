/** `spillway/native`: runs a WebAssembly module as machine code from Spillway's back end. See docs/native.md. */

export type { Imports, NativeInstance } from "./lab/native/instance.ts";
export { type Instantiated, type InstantiateOptions, instantiate } from "./lab/native/instantiate.ts";
