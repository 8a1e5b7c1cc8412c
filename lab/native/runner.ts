/** Calls an instance's functions, and serves their requests: calls of the host, traps and rare instructions. */

import type { ValueType } from "../../jit/ir/types.ts";
import { conventionRegisters } from "../../jit/machine/convention.ts";
import { NOWHERE } from "../../jit/machine/location.ts";
import type { CodeSpace } from "../../targets/native/code-space.ts";
import type { MappedMemory } from "../../targets/native/mapped-memory.ts";
import { kindOf, OPERAND_SHIFT, Request, TRAPS, trapError } from "../../targets/native/requests.ts";
import { type Activation, NativeStack } from "../../targets/native/stack.ts";
import { FAULTED, RETURNED } from "../../targets/native/x64/context-switch.ts";
import { GuestData } from "../../targets/native/x64/guest-linkage.ts";
import { hardwareRegisters } from "../../targets/native/x64/machine.ts";
import { NO_REGISTER, type Register } from "../../targets/native/x64/operands.ts";
import { SUSPEND_CELL } from "../../targets/native/x64/writer.ts";
import { type ModuleImage, machineWith } from "./compile.ts";
import { References } from "./references.ts";
import type { HostFunction } from "./signatures.ts";
import type { Store } from "./store.ts";
import { readValue, toWasm, type WasmValue, writeValue } from "./values.ts";

/** As much as a C program gets on Linux, and eight times what V8 gives WebAssembly. */
const STACK_BYTES = 8 * 1024 * 1024;

/** Shared by the instances of this thread. */
let sharedStack: NativeStack | undefined;

/** A function's arguments or its results. One with `NO_REGISTER` travels in the cell of its index. */
interface Passing {
  readonly types: readonly ValueType[];
  readonly registers: readonly Register[];
}

interface Convention {
  readonly arguments: Passing;
  readonly results: Passing;
}

export class Runner {
  readonly references: References;
  /** Set before any code runs. */
  store: Store | undefined = undefined;
  private readonly stack: NativeStack;
  /** By the index in `ModuleImage.types`. */
  private readonly conventions: readonly Convention[];

  constructor(
    private readonly image: ModuleImage,
    private readonly space: CodeSpace,
    private readonly memory: MappedMemory | undefined,
    imported: readonly HostFunction[],
  ) {
    sharedStack ??= new NativeStack(STACK_BYTES);
    this.stack = sharedStack;
    space.setAddress(SUSPEND_CELL, this.stack.suspendAddress);
    this.references = new References(image, space.origin, imported, (handle) => this.expose(handle));
    const machine = machineWith(image.registers);
    const passing = (role: keyof Convention, types: readonly ValueType[]): Passing => {
      const locations = conventionRegisters(machine, role, types);
      return { types, registers: locations.map((at) => (at === NOWHERE ? NO_REGISTER : hardwareRegisters()[at])) };
    };
    this.conventions = image.types.map(({ parameters, results }) => ({
      arguments: passing("arguments", parameters),
      results: passing("results", results),
    }));
  }

  private conventionOf(handle: number): Convention {
    return this.conventions[this.references.signatureIds[handle] - 1];
  }

  private expose(handle: number): HostFunction {
    const { references } = this;
    const convention = this.conventionOf(handle);
    const imported = references.hostFunctions[handle];
    if (imported === undefined) {
      const code = references.codeOf(handle);
      return (...given) => this.call(code, convention, this.convert(convention.arguments, given));
    }
    // An import that is exported again converts its values, as if they passed through code.
    const scratch = new DataView(new ArrayBuffer(8));
    const coerce = (passing: Passing, given: readonly unknown[]): unknown[] =>
      this.convert(passing, given).map((value, index) => {
        writeValue(scratch, 0, passing.types[index], value);
        return readValue(references, scratch, 0, passing.types[index]);
      });
    const { results } = convention;
    return (...given) => packed(coerce(results, unpacked(results, imported(...coerce(convention.arguments, given)))));
  }

  private call(code: number, convention: Convention, values: readonly WasmValue[]): unknown {
    const { stack } = this;
    const activation = stack.open(code);
    try {
      this.write(activation, convention.arguments, values);
      for (;;) {
        const request = stack.resume(activation, this.memory?.address ?? 0);
        if (request === RETURNED) return packed(this.read(activation, convention.results));
        this.serve(activation, request);
      }
    } finally {
      stack.close(activation);
    }
  }

  private serve(activation: Activation, request: number): void {
    if (request === FAULTED) throw activation.fault;
    const operand = request >> OPERAND_SHIFT;
    if (kindOf(request) === Request.call) {
      const { arguments: parameters, results } = this.conventionOf(operand);
      const callee = this.references.hostFunctions[operand] as HostFunction;
      const returned = callee(...this.read(activation, parameters));
      this.write(activation, results, this.convert(results, unpacked(results, returned)));
    } else if (kindOf(request) === Request.operation) {
      const { space } = this;
      const input = (index: number): number => space.data.getUint32(space.indexOf(GuestData.cell(index)), true);
      const result = this.store?.run(this.image.operations[operand], input(0), input(1), input(2));
      if (result !== undefined) space.setWord(GuestData.cell(0), result);
    } else {
      throw trapError(TRAPS[operand]);
    }
  }

  private convert({ types }: Passing, given: readonly unknown[]): WasmValue[] {
    const values: WasmValue[] = [];
    for (let i = 0; i < types.length; i++) values.push(toWasm(this.references, types[i], given[i]));
    return values;
  }

  private write(activation: Activation, { types, registers }: Passing, values: readonly WasmValue[]): void {
    const { space, stack } = this;
    for (let i = 0; i < types.length; i++) {
      if (registers[i] === NO_REGISTER) writeValue(space.data, space.indexOf(GuestData.cell(i)), types[i], values[i]);
      else writeValue(stack.memory, activation.cellOf(registers[i]), types[i], values[i]);
    }
  }

  private read(activation: Activation, { types, registers }: Passing): unknown[] {
    const { space, stack, references } = this;
    const values: unknown[] = [];
    for (let i = 0; i < types.length; i++) {
      const inCell = registers[i] === NO_REGISTER;
      const at = inCell ? space.indexOf(GuestData.cell(i)) : activation.cellOf(registers[i]);
      values.push(readValue(references, inCell ? space.data : stack.memory, at, types[i]));
    }
    return values;
  }
}

/** JavaScript gets several results as an array, and one as itself. */
function packed(results: unknown[]): unknown {
  return results.length > 1 ? results : results[0];
}

function unpacked({ types }: Passing, returned: unknown): unknown[] {
  if (types.length <= 1) return [returned];
  const results = [...(returned as Iterable<unknown>)];
  if (results.length !== types.length) throw new TypeError("multi-return length mismatch");
  return results;
}
