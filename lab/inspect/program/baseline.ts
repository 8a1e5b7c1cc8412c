/** A method's baseline code. A recording skips that tier, so a second engine compiles the method without running it. */

import { Engine } from "../../../runtime/engine.ts";
import type { BytecodeModule } from "../../../vm/bytecode/module.ts";
import type { Method } from "../../../vm/method.ts";
import { quietStreams } from "../../record/streams.ts";
import { printFunction } from "../wat.ts";

/** The code that covers the entry or the loop. Undefined if the baseline tier does not compile it. */
export async function printBaseline(
  module: BytecodeModule,
  methodId: number,
  loop: number | undefined,
): Promise<string | undefined> {
  let compiled: { binary: Uint8Array; methods: readonly Method[] } | undefined;
  const engine = new Engine({
    streams: quietStreams(),
    tier: "baseline",
    budget: "none",
    observer: {
      baseline(binary, methods) {
        compiled = { binary: binary.slice(), methods };
      },
    },
  });
  const { program } = engine.vm;
  program.load(module);
  const method = program.methods[methodId];
  engine.jit?.compileBaselineForShow(method, loop);
  return compiled && printFunction(compiled.binary, compiled.methods.indexOf(method));
}
