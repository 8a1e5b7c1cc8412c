/** An instance's memory, tables and segments, and the rare instructions on them, which its code leaves to the host. */

import { trapError } from "../../targets/native/requests.ts";
import type { HostOperation } from "../../targets/native/x64/guest-linkage.ts";
import type { Table } from "./table.ts";

const PAGE_BYTES = 65536;

export class Store {
  constructor(
    private readonly memory: WebAssembly.Memory | undefined,
    private readonly tables: readonly Table[],
    /** A segment that was dropped is empty. Elements are handles. */
    private readonly elements: (readonly number[])[],
    private readonly data: Uint8Array[],
  ) {}

  /** The inputs are unsigned, and validation has made sure that what the operation names exists. */
  run({ name, imm, aux }: HostOperation, first: number, second: number, third: number): number | undefined {
    const { tables, elements, data } = this;
    const memory = this.memory as WebAssembly.Memory;
    switch (name) {
      case "memory_size":
        return memory.buffer.byteLength / PAGE_BYTES;
      case "memory_grow":
        return growMemory(memory, first);
      case "memory_init":
        if (first + third > memory.buffer.byteLength || second + third > data[imm].length) {
          throw trapError("memoryBounds");
        }
        new Uint8Array(memory.buffer, first, third).set(data[imm].subarray(second, second + third));
        break;
      case "data_drop":
        data[imm] = new Uint8Array(0);
        break;
      case "table_set":
        tables[imm].write(first, 1, () => second);
        break;
      case "table_fill":
        tables[imm].write(first, third, () => second);
        break;
      case "table_grow":
        return tables[imm].grow(second, first);
      case "table_copy": {
        const handles = tables[aux].handles(second, third);
        tables[imm].write(first, third, (index) => handles[index]);
        break;
      }
      case "table_init":
        tables[aux].check(first, third);
        if (second + third > elements[imm].length) throw trapError("elementBounds");
        tables[aux].write(first, third, (index) => elements[imm][second + index]);
        break;
      case "elem_drop":
        elements[imm] = [];
        break;
      default:
        throw new Error(`native code cannot leave ${name} to the host`);
    }
    return undefined;
  }
}

function growMemory(memory: WebAssembly.Memory, pages: number): number {
  try {
    return memory.grow(pages);
  } catch (error) {
    if (error instanceof RangeError) return -1;
    throw error;
  }
}
