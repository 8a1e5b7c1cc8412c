/** The features beyond WebAssembly 2.0 without SIMD, and the two ways in which a module is refused. */

import { CompileError } from "../../vm/errors.ts";

export type Feature =
  | "SIMD"
  | "threads"
  | "exceptions"
  | "exception references"
  | "tail calls"
  | "GC"
  | "memory64"
  | "multi-memory"
  | "extended constants";

/** A feature, and the offset in the module at which it is used. */
export interface FeatureUse {
  readonly feature: Feature;
  readonly offset: number;
}

export class UnsupportedFeature extends CompileError {
  constructor(
    file: string,
    readonly use: FeatureUse,
    remark = "",
  ) {
    super([{ text: `${file}: unsupported WebAssembly feature at byte ${use.offset}: ${use.feature}${remark}` }]);
  }
}

export function invalidModule(file: string, cause: string): CompileError {
  return new CompileError([{ text: `${file}: invalid WebAssembly module: ${cause}` }]);
}

/** Typed function references count as GC, with which they were standardized. */
export function featureOfType(code: number): Feature | undefined {
  if (code === 0x7b) return "SIMD";
  if (code === 0x69 || code === 0x74) return "exception references";
  return code >= 0x63 && code <= 0x73 ? "GC" : undefined;
}

export function featureOfOpcode(code: number): Feature | undefined {
  if (code === 0xfd) return "SIMD";
  if (code === 0xfe) return "threads";
  if (code === 0x12 || code === 0x13) return "tail calls";
  if (code === 0x0a || code === 0x1f) return "exception references";
  if ((code >= 0x06 && code <= 0x09) || code === 0x18 || code === 0x19) return "exceptions";
  return code === 0xfb || code === 0x14 || code === 0x15 || (code >= 0xd3 && code <= 0xd6) ? "GC" : undefined;
}
