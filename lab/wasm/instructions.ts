/** A cursor over WebAssembly instructions. The IR's operation table decodes the regular ones. */

import { allOps, type Operation, ops } from "../../jit/ir/ops.ts";
import type { ValueType } from "../../jit/ir/types.ts";
import { EMPTY_BLOCK, opcodes } from "../../jit/support/wasm/codes.ts";
import type { ByteReader } from "./byte-reader.ts";
import { featureOfOpcode } from "./features.ts";

const PREFIX = 0xfc;

/** By opcode; those behind the prefix follow from 256 on. */
const operations = new Array<Operation | undefined>(512).fill(undefined);
for (const op of allOps) {
  if (op.opcode !== undefined) operations[op.opcode > 0xff ? 256 + (op.opcode & 0xff) : op.opcode] = op;
}

export function memoryIndexCount(op: Operation): number {
  if (op === ops.memory_copy) return 2;
  return Number(op === ops.memory_size || op === ops.memory_grow || op === ops.memory_fill || op === ops.memory_init);
}

/** Whether the opcode is that of a load or a store. */
export function isMemoryAccess(code: number): boolean {
  return (operations[code]?.bytes ?? 0) > 0;
}

export class InstructionCursor {
  /** The offset in the module of the current instruction. */
  position = 0;
  code = 0;
  /** Set for every instruction that is simply an IR operation. */
  op: Operation = ops.unreachable;
  /** The immediates, as the IR keeps them. For a block, `imm` is the index of its signature, or -1. */
  imm = 0;
  aux = 0;
  /** The one result of a block without a signature, or the type of a null. */
  type: ValueType | undefined = undefined;
  /** For `br_table`, its distinct labels, and for each case (the default last) an index into them. */
  labels: number[] = [];
  cases: number[] = [];

  constructor(readonly reader: ByteReader) {}

  /** Moves to the next instruction and returns its opcode. */
  next(): number {
    const { reader } = this;
    this.position = reader.offset;
    const code = reader.byte();
    this.code = code;
    switch (code) {
      case opcodes.local_get:
      case opcodes.local_set:
      case opcodes.local_tee:
      case opcodes.br:
      case opcodes.br_if:
      case opcodes.call:
        this.imm = reader.unsigned() | 0;
        break;
      case opcodes.i32_const:
      case opcodes.i64_const:
        this.imm = reader.signed64();
        this.aux = reader.high;
        break;
      case opcodes.end:
      case opcodes.else:
      case opcodes.drop:
      case opcodes.select:
      case opcodes.return:
      case opcodes.nop:
      case opcodes.unreachable:
        break;
      case opcodes.block:
      case opcodes.loop:
      case opcodes.if:
        this.readBlockType();
        break;
      case opcodes.br_table:
        this.readBranchTable();
        break;
      case opcodes.call_indirect:
        this.imm = reader.unsigned() | 0;
        this.aux = reader.unsigned() | 0;
        break;
      case opcodes.select_typed:
        reader.vector(() => reader.valueType());
        break;
      case opcodes.f32_const:
      case opcodes.f64_const:
        this.imm = reader.word();
        this.aux = code === opcodes.f64_const ? reader.word() : 0;
        break;
      case opcodes.ref_null: {
        const feature = reader.skipUnsupportedHeapType();
        if (feature !== undefined) throw reader.unsupported(feature);
        this.type = reader.valueType();
        break;
      }
      default:
        this.readOperation(code);
    }
    return code;
  }

  private readOperation(code: number): void {
    const { reader } = this;
    const op = operations[code === PREFIX ? 256 + reader.unsigned() : code];
    if (op === undefined) {
      const feature = featureOfOpcode(code);
      reader.offset = this.position;
      throw feature ? reader.unsupported(feature) : reader.invalid(`unknown opcode 0x${code.toString(16)}`);
    }
    this.op = op;
    // Bit 6 of the alignment announces a memory index. The alignment itself is only a hint.
    if (op.bytes > 0 && reader.unsigned() & 0x40) throw reader.unsupported("multi-memory");
    this.imm = op.immediates.length > 0 ? reader.unsigned() | 0 : 0;
    this.aux = op.immediates.length > 1 ? reader.unsigned() | 0 : 0;
    if (op.bytes > 0 || op.effect === "pure") return;
    for (let count = memoryIndexCount(op); count > 0; count--) {
      if (reader.unsigned() !== 0) throw reader.unsupported("multi-memory");
    }
  }

  private readBlockType(): void {
    const { reader } = this;
    const first = reader.peek();
    this.imm = -1;
    this.type = undefined;
    if (first === EMPTY_BLOCK) reader.byte();
    else if (first > EMPTY_BLOCK && first < 0x80) this.type = reader.valueType();
    else this.imm = reader.signed64();
  }

  private readBranchTable(): void {
    const indexOf = new Map<number, number>();
    this.cases = [];
    for (let count = this.reader.unsigned() + 1; count > 0; count--) {
      const label = this.reader.unsigned();
      const index = indexOf.get(label) ?? indexOf.size;
      indexOf.set(label, index);
      this.cases.push(index);
    }
    this.labels = [...indexOf.keys()];
  }

  /**
   * How many profile counters the instruction owns: one for each way out of a branch, and one for a loop's header.
   * A function's counters are one for its entry and then these, in the order of the code.
   */
  get counterCount(): number {
    const { code } = this;
    if (code === opcodes.br_if || code === opcodes.if) return 2;
    return code === opcodes.br_table ? this.labels.length : Number(code === opcodes.loop);
  }
}
