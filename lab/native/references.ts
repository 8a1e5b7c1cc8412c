/**
 * The handles that stand for references in an instance's code, tables and globals. Code does not tell which ones it
 * still holds, so whatever was given to an instance lives as long as it does.
 */

import type { ValueType } from "../../jit/ir/types.ts";
import { TableEntry } from "../../targets/native/x64/guest-linkage.ts";
import type { ModuleImage } from "./compile.ts";
import { type HostFunction, hasSignature, isWasmFunction, nativeSignatures } from "./signatures.ts";

/** A `Map` would take it for zero. */
const NEGATIVE_ZERO = Symbol("-0");

export class References {
  /** These three are by handle. An id of 0 matches no `call_indirect`. */
  readonly signatureIds: number[];
  readonly hostFunctions: (HostFunction | undefined)[];
  private readonly functions: (HostFunction | null | undefined)[] = [null];
  private readonly functionHandles = new Map<unknown, number>([[null, 0]]);
  private readonly externals: unknown[] = [null];
  private readonly externalHandles = new Map<unknown, number>([[null, 0]]);

  /** `expose` makes the JavaScript function that calls the function with this handle. */
  constructor(
    private readonly image: ModuleImage,
    private readonly origin: number,
    private readonly imported: readonly HostFunction[],
    private readonly expose: (handle: number) => HostFunction,
  ) {
    this.signatureIds = [0, ...image.signatureIds];
    this.hostFunctions = [undefined, ...imported, ...image.entries.map(() => undefined)];
  }

  /** The address of a function that the module defines; otherwise that of the stub that asks the host. */
  codeOf(handle: number): number {
    return this.origin + (this.image.entries[handle - 1 - this.imported.length] ?? 0);
  }

  writeEntry(entries: DataView, index: number, type: ValueType, handle: number): void {
    const at = index << TableEntry.shift;
    entries.setInt32(at + TableEntry.handle, handle, true);
    if (type !== "funcref") return;
    entries.setBigInt64(at + TableEntry.code, BigInt(this.codeOf(handle)), true);
    entries.setInt32(at + TableEntry.signature, this.signatureIds[handle], true);
  }

  /** The same handle always gives the same value. */
  valueOf(type: ValueType, handle: number): unknown {
    if (type === "externref") return this.externals[handle];
    if (this.functions[handle] === undefined) {
      const imported = this.hostFunctions[handle];
      const fn = isWasmFunction(imported) ? imported : this.wrap(handle);
      this.functions[handle] = fn;
      if (!this.functionHandles.has(fn)) this.functionHandles.set(fn, handle);
    }
    return this.functions[handle];
  }

  /** Throws a `TypeError` if the value is not of the type. */
  handleOf(type: ValueType, value: unknown): number {
    if (type === "funcref") return this.functionHandles.get(value) ?? this.addFunction(value);
    const key = Object.is(value, -0) ? NEGATIVE_ZERO : value;
    const handle = this.externalHandles.get(key) ?? this.externals.push(value) - 1;
    this.externalHandles.set(key, handle);
    return handle;
  }

  private wrap(handle: number): HostFunction {
    const signature = this.image.types[this.signatureIds[handle] - 1];
    const fn = this.expose(handle);
    Object.defineProperties(fn, {
      name: { value: String(handle - 1) },
      length: { value: signature.parameters.length },
    });
    nativeSignatures.set(fn, signature);
    return fn;
  }

  private addFunction(value: unknown): number {
    if (!isWasmFunction(value)) throw new TypeError("a funcref must be null or a function that a module exports");
    const handle = this.hostFunctions.push(value) - 1;
    this.signatureIds[handle] = this.image.types.findIndex((type) => hasSignature(value, type)) + 1;
    this.functions[handle] = value;
    this.functionHandles.set(value, handle);
    return handle;
  }
}
