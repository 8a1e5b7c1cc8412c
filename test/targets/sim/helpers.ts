import { allocateGraph } from "../../../jit/backend/backend.ts";
import { parseGraph } from "../../../jit/ir/parse.ts";
import { limitRegisters, machineNamed } from "../../../jit/machine/machines.ts";
import { linearScan } from "../../../jit/regalloc/allocators/linear-scan/linear-scan.ts";
import { Budget } from "../../../jit/support/budget.ts";
import { createSimTarget } from "../../../targets/sim/target.ts";

export const addresses = { heapTop: 8, heapLimit: 12, result: 16, arguments: 32, exitValues: 1024 };
export const STACK = 65536;

export const method = (name, body) => `function ${name}(pointer, tagged) -> tagged {
  entry:
    self: pointer = parameter
    x: tagged = parameter index=1
    ${body}
  }`;

/** A simulated machine with four declared methods, on a host whose handlers the test sets. */
export function simulate({ name = "x86-64", registers = 32, allocator = linearScan, pages = 4, ...other } = {}) {
  const { createTarget = createSimTarget, whole = machineNamed(name) } = other;
  const machine = limitRegisters(whole, registers);
  const host = { memory: new WebAssembly.Memory({ initial: pages }), addresses };
  const target = createTarget(host, machine);
  for (let id = 0; id < 4; id++) target.declareMethod(id, 1);
  const view = () => new DataView(host.memory.buffer);
  const get = (address) => view().getBigInt64(address, true);
  const set = (address, value) => view().setBigInt64(address, BigInt(value), true);
  const allocate = (text) => allocateGraph(parseGraph(text, { lowered: true }), { machine, allocator, verify: true });
  function load(allocated, id, minimumFrameBytes = 0) {
    const code = target.install(allocated, { method: id, minimumFrameBytes, budget: new Budget() });
    if (id !== undefined) target.link(id, code);
    return code;
  }
  function runAt(frame, code, ...values) {
    for (const [index, value] of values.entries()) set(addresses.arguments + 8 * index, value);
    code.enter(frame);
    return get(addresses.result);
  }
  const install = (text, ...rest) => load(allocate(text), ...rest);
  const run = (code, ...values) => runAt(STACK, code, ...values);
  return { machine, host, target, view, get, set, allocate, load, install, runAt, run };
}
