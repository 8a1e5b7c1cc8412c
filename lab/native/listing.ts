/** One function's machine code as text, generated exactly as it is for running. Any processor can list it. */

import type { AllocatedFunction } from "../../jit/backend/allocated.ts";
import type { InstallOptions, TargetAddresses } from "../../jit/target.ts";
import { Assembler } from "../../targets/native/x64/assembler.ts";
import { generateFunction } from "../../targets/native/x64/function.ts";
import { JitLinkage } from "../../targets/native/x64/jit-linkage.ts";
import { formatAssemblyLine, listAssembly } from "../../targets/native/x64/listing.ts";
import type { GuestModule } from "../wasm/module.ts";
import { linkModule } from "./compile.ts";

export interface JitCodeOptions extends Partial<Pick<InstallOptions, "method" | "minimumFrameBytes">> {
  readonly addresses: TargetAddresses;
}

/** `allocated` is for `nativeMachine()`, here and below. */
export function printJitCode(allocated: AllocatedFunction, options: JitCodeOptions): string {
  const out = new Assembler(0, true);
  const linkage = new JitLinkage(out, { addresses: options.addresses, method: options.method, firstExit: 0 });
  generateFunction(out, allocated, linkage, options.minimumFrameBytes);
  return listAssembly(out).map(formatAssemblyLine).join("\n");
}

/** Calls show the callee's name. Their bytes are as if it started at offset 0. */
export function printGuestCode(allocated: AllocatedFunction, module: GuestModule): string {
  const out = new Assembler(0, true);
  const { linkage, firstFunction } = linkModule(module, out);
  for (let position = 0; position < module.defined.length; position++) out.bind(firstFunction + position);
  generateFunction(out, allocated, linkage);
  const lines = listAssembly(out, (label) => module.defined[label - firstFunction]?.name);
  return lines.map(formatAssemblyLine).join("\n");
}
