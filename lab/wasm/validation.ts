/** Has the host engine validate a module, and tells an invalid module from one that is too new for this engine. */

import { CompileError } from "../../vm/errors.ts";
import { type Feature, type FeatureUse, featureOfOpcode, invalidModule, UnsupportedFeature } from "./features.ts";

const HEADER = "0061736d01000000";

/** For each feature that Node.js 20 lacks, one section that uses it. */
const PROBES: Partial<Record<Feature, string>> = {
  GC: "0103015f00",
  memory64: "0503010400",
  "multi-memory": "05050200000000",
  "exception references": "01050160016900",
  "extended constants": "0609017f00410041006a0b",
};

function engineLacks(feature: Feature): boolean {
  const section = PROBES[feature];
  return section !== undefined && !WebAssembly.validate(new Uint8Array(Buffer.from(HEADER + section, "hex")));
}

/** Undefined if the module is valid. */
export function engineComplaint(bytes: Uint8Array<ArrayBuffer>): string | undefined {
  if (WebAssembly.validate(bytes)) return undefined;
  try {
    new WebAssembly.Module(bytes);
  } catch (error) {
    if (!(error instanceof Error)) throw error;
    return error.message.replace(/^WebAssembly\.Module\(\): /, "").replace(/ @\+(\d+)$/, " at byte $1");
  }
  return "the engine rejects it";
}

/** The reader stops at a function's first unsupported instruction, so the engine may find a feature that it did not. */
function useInComplaint(complaint: string): FeatureUse[] {
  const [, opcode, offset] = /invalid opcode (0x\w+).* at byte (\d+)$/i.exec(complaint) ?? [];
  const feature = featureOfOpcode(Number(opcode));
  return feature === undefined ? [] : [{ feature, offset: Number(offset) }];
}

/** `uses` are those that the reader found. */
export function validateModule(file: string, bytes: Uint8Array<ArrayBuffer>, uses: readonly FeatureUse[]): void {
  const complaint = engineComplaint(bytes);
  if (complaint === undefined) return;
  const advice = `Node.js ${process.versions.node} cannot validate it, but a newer one may`;
  const missing = [...uses, ...useInComplaint(complaint)].find(({ feature }) => engineLacks(feature));
  if (missing !== undefined) throw new UnsupportedFeature(file, missing, `. That is WebAssembly 3.0: ${advice}`);
  const [, flag] = /--experimental-(?:wasm-)?([\w-]+)/.exec(complaint) ?? [];
  if (flag === undefined) throw invalidModule(file, complaint);
  const feature = flag.replace(/[-_]/g, " ").replace("simd", "SIMD");
  throw new CompileError([{ text: `${file}: unsupported WebAssembly feature: ${feature}. ${advice} (${complaint})` }]);
}
