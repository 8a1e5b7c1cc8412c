/**
 * The WebAssembly that is the same for every program. The build replaces this module with its result (see
 * scripts/assembled-baseline.ts), because assembling it takes a cold process about 10 ms.
 */

import { assembleStencils, type Stencils } from "./stencils.ts";
import { assembleStubs } from "./stubs/module.ts";

export interface Assembled {
  readonly stencils: Stencils;
  /** A module. */
  readonly stubs: Uint8Array<ArrayBuffer>;
}

let result: Assembled | undefined;

export function assembled(): Assembled {
  result ??= { stencils: assembleStencils(), stubs: assembleStubs() };
  return result;
}
