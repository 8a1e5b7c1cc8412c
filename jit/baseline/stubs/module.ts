/** Builds the one module of stubs that a runtime has. It also holds the table of all baseline functions. */

import { ByteWriter } from "../../support/wasm/byte-writer.ts";
import { opcodes, type TypeCode } from "../../support/wasm/codes.ts";
import type { BaselineLinker, WasmFunction } from "../../target.ts";
import { local, write } from "../assembly.ts";
import { callStubs } from "./calls.ts";
import { controlStubs } from "./control.ts";
import { native } from "./natives.ts";
import { objectStubs } from "./objects.ts";
import { operatorStubs } from "./operators.ts";
import {
  hostNames,
  hostSignatures,
  type Stub,
  type StubContext,
  type StubName,
  stubNames,
  stubSignatures,
} from "./signatures.ts";

const stubs: Record<StubName, Stub> = { ...controlStubs, ...operatorStubs, ...objectStubs, ...callStubs, native };

export type Stubs = Record<StubName, WasmFunction> & { readonly units: WebAssembly.Table };

export function instantiateStubs(
  linker: BaselineLinker,
  host: Record<"miss" | "check" | "unwound", WasmFunction>,
  addresses: Omit<StubContext, "local">,
): Stubs {
  const module = linker.newModule();
  for (const name of hostNames) module.importFunction(name, hostSignatures[name]);
  module.addTable("units", "growable");
  for (const name of stubNames) {
    const signature = stubSignatures[name];
    const { length } = signature.parameters;
    const locals: TypeCode[] = [];
    const context = { ...addresses, local: (type: TypeCode) => local(length + locals.push(type) - 1) };
    const code = stubs[name](context, ...signature.parameters.map((_, index) => local(index)));
    const out = new ByteWriter(256);
    out.vector(locals, (type) => out.op(1, type));
    write(out, code);
    const bytes = out.byte(opcodes.end).view();
    module.exportFunction(name, module.addFunction(`${name} (baseline stub)`, signature, { bytes }));
  }
  return linker.instantiate(module.finish(), host) as Stubs;
}
