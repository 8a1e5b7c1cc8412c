/** `spillway/backend`: compile your own language with the back end. docs/backend.md shows how. */

export { type CompiledIr, type CompileIrOptions, compileIr } from "./runtime/compile-ir.ts";
