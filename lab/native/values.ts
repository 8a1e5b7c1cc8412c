/** Converts values between JavaScript and native code, by the rules of WebAssembly's JavaScript interface. */

import type { ValueType } from "../../jit/ir/types.ts";
import type { References } from "./references.ts";

/** A number, or a reference's handle. */
export type WasmValue = number | bigint;

/** This may run any JavaScript, such as a `valueOf` method, so nothing may be waiting in the cells meanwhile. */
export function toWasm(references: References, type: ValueType, value: unknown): WasmValue {
  if (type === "i32") return (value as number) | 0;
  if (type === "i64") return BigInt.asIntN(64, value as bigint);
  return type === "f64" || type === "f32" ? +(value as number) : references.handleOf(type, value);
}

/** Fills all eight bytes of an integer, since its register must have a zero upper half. */
export function writeValue(view: DataView, at: number, type: ValueType, value: WasmValue): void {
  if (typeof value === "bigint") view.setBigInt64(at, value, true);
  else if (type === "f64") view.setFloat64(at, value, true);
  else if (type === "f32") view.setFloat32(at, value, true);
  else {
    view.setInt32(at, value, true);
    view.setInt32(at + 4, 0, true);
  }
}

export function readValue(references: References, view: DataView, at: number, type: ValueType): unknown {
  if (type === "i32") return view.getInt32(at, true);
  if (type === "i64") return view.getBigInt64(at, true);
  if (type === "f64") return view.getFloat64(at, true);
  return type === "f32" ? view.getFloat32(at, true) : references.valueOf(type, view.getInt32(at, true));
}
