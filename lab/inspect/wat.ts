/** One function of a module as WebAssembly text, by wabt. */

import type { AllocatedFunction } from "../../jit/backend/allocated.ts";
import { ByteWriter } from "../../jit/support/wasm/byte-writer.ts";
import { opcodes } from "../../jit/support/wasm/codes.ts";
import { encodeGuestFunction } from "../../targets/wasm/guest.ts";
import { WABT_FEATURES } from "../wasm/load.ts";
import { type GuestFunction, type GuestModule, SectionId } from "../wasm/module.ts";
import { replaceSections } from "../wasm/sections.ts";

/** A large `switch` nests hundreds of blocks, whose indentation would be most of the text. */
const MAX_INDENTATION = 24;

/** No locals, and no code to speak of. */
const EMPTY_BODY = Uint8Array.of(0, opcodes.unreachable, opcodes.end);

/** `position` counts the functions that the module defines. */
export async function printFunction(binary: Uint8Array, position: number): Promise<string> {
  const wabt = await (await import("wabt")).default();
  // wabt would read the whole buffer behind a view.
  const module = wabt.readWasm(binary.slice(), { ...WABT_FEATURES, readDebugNames: true });
  try {
    module.applyNames();
    const items = module.toText({}).split(/\n(?= {2}\()/);
    const text = items.filter((item) => item.startsWith("  (func"))[position];
    // The module's own parenthesis follows its last item.
    const own = text === items.at(-1) ? text.trimEnd().slice(0, -1) : text;
    return own.replace(/^ +/gm, (indentation) => indentation.slice(2, 2 + MAX_INDENTATION));
  } finally {
    module.destroy();
  }
}

/** As the module has it, or as it was allocated. All other bodies are left out, since a module can be large. */
export function printGuest(module: GuestModule, fn: GuestFunction, allocated?: AllocatedFunction): Promise<string> {
  const position = module.defined.indexOf(fn);
  const body = allocated === undefined ? fn.body : encodeGuestFunction(allocated);
  const code = new ByteWriter().u32(module.defined.length);
  for (const other of module.defined) code.sized(other === fn ? body : EMPTY_BODY);
  // A module's names for locals fit neither the empty bodies nor the new one, and wabt refuses them.
  const sections = module.sections.filter(({ id }) => id !== SectionId.custom);
  return printFunction(replaceSections({ ...module, sections }, new Map([[SectionId.code, code.view()]])), position);
}
