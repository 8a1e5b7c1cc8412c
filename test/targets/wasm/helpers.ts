import wabtFactory from "wabt";
import { allocateGraph } from "../../../jit/backend/backend.ts";
import { parseGraph } from "../../../jit/ir/parse.ts";
import { limitRegisters, machineNamed } from "../../../jit/machine/machines.ts";
import { linearScan } from "../../../jit/regalloc/allocators/linear-scan/linear-scan.ts";
import { spillAll } from "../../../jit/regalloc/allocators/spill-all/spill-all.ts";
import { Budget } from "../../../jit/support/budget.ts";
import { createWasmTarget } from "../../../targets/wasm/target.ts";

export { linearScan, spillAll };

const wabt = await wabtFactory();

/** Throws if the module is invalid. */
export function disassemble(bytes) {
  const features = { reference_types: true, bulk_memory: true };
  // wabt reads the whole underlying buffer.
  const module = wabt.readWasm(bytes.slice(), { readDebugNames: true, ...features });
  module.validate();
  module.applyNames();
  const text = module.toText({});
  module.destroy();
  return text;
}

export function allocate(text, { allocator = linearScan, registers = 32 } = {}) {
  const machine = limitRegisters(machineNamed("wasm"), registers);
  return allocateGraph(parseGraph(text, { lowered: true }), { machine, allocator, verify: true });
}

export const addresses = { heapTop: 8, heapLimit: 12, result: 16, arguments: 32, exitValues: 1024 };
export const STACK = 65536;

/** A target on a mock host, whose handlers a test sets on `host`. */
export function createRig(settings = {}) {
  const memory = new WebAssembly.Memory({ initial: 16 });
  const unexpected = (name) => () => {
    throw new Error(`unexpected ${name}`);
  };
  const host = { memory, addresses };
  for (const name of ["callRuntime", "allocate", "interpret", "exit"]) host[name] = unexpected(name);
  const target = createWasmTarget(host, machineNamed("wasm"));
  const view = () => new DataView(memory.buffer);
  const word = (address) => view().getBigInt64(address, true);
  const setWord = (address, value) => view().setBigInt64(address, BigInt(value), true);
  return {
    host,
    target,
    view,
    word,
    setWord,
    install(text, method, minimumFrameBytes = 0) {
      const code = target.install(allocate(text, settings), { method, minimumFrameBytes, budget: new Budget() });
      disassemble(code.binary);
      return code;
    },
    run(code, ...values) {
      for (const [index, value] of values.entries()) setWord(addresses.arguments + 8 * index, value);
      code.enter(STACK);
      return word(addresses.result);
    },
  };
}
