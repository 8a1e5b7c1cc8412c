/** Assembles the module of stubs, of which a runtime has one instance. It also holds the table of baseline functions. */

import { ByteWriter } from "../../support/wasm/byte-writer.ts";
import { opcodes, type TypeCode } from "../../support/wasm/codes.ts";
import { local, write } from "../assembly.ts";
import { callStubs } from "./calls.ts";
import { controlStubs } from "./control.ts";
import { nativeStubs } from "./natives.ts";
import { objectStubs } from "./objects.ts";
import { operatorStubs } from "./operators.ts";
import type { Stub, StubContext } from "./shared.ts";
import { hostNames, hostSignatures, newModule, type StubName, stubNames, stubSignatures } from "./signatures.ts";
import { textStubs } from "./texts.ts";

const stubs: Record<StubName, Stub> = {
  ...controlStubs,
  ...operatorStubs,
  ...objectStubs,
  ...callStubs,
  ...textStubs,
  ...nativeStubs,
};

export function assembleStubs(): Uint8Array<ArrayBuffer> {
  const module = newModule();
  for (const name of hostNames) module.importFunction(name, hostSignatures[name]);
  module.addTable("units", "growable");
  for (const name of stubNames) {
    const signature = stubSignatures[name];
    const { length } = signature.parameters;
    const types: TypeCode[] = [];
    const context: StubContext = {
      locals: (type, count) => Array.from({ length: count }, () => local(length + types.push(type) - 1)),
    };
    const code = stubs[name](context, ...signature.parameters.map((_, index) => local(index)));
    const out = new ByteWriter(256);
    out.vector(types, (type) => out.op(1, type));
    write(out, code);
    const bytes = out.byte(opcodes.end).view();
    module.exportFunction(name, module.addFunction(`${name} (baseline stub)`, signature, { bytes }));
  }
  return module.finish();
}
