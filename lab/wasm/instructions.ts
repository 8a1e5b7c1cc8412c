/** A cursor over WebAssembly instructions. The IR's operation table decodes the regular ones. */

import { allOps, type Operation, ops } from "../../jit/ir/ops.ts";
import type { ValueType } from "../../jit/ir/types.ts";
import { EMPTY_BLOCK } from "../../jit/support/wasm/codes.ts";
import type { ByteReader } from "./byte-reader.ts";
import { featureOfOpcode } from "./features.ts";

/** The instructions that are not simply an IR operation. An enum, so that switches on them become jump tables. */
export enum Code {
  unreachable = 0x00,
  nop = 0x01,
  block = 0x02,
  loop = 0x03,
  if = 0x04,
  else = 0x05,
  end = 0x0b,
  br = 0x0c,
  br_if = 0x0d,
  br_table = 0x0e,
  return = 0x0f,
  call = 0x10,
  call_indirect = 0x11,
  drop = 0x1a,
  select = 0x1b,
  select_typed = 0x1c,
  local_get = 0x20,
  local_set = 0x21,
  local_tee = 0x22,
  i32_const = 0x41,
  i64_const = 0x42,
  f32_const = 0x43,
  f64_const = 0x44,
  ref_null = 0xd0,
}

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
  readonly reader: ByteReader;
  /** The offset in the module of the current instruction. */
  position = 0;
  code = 0;
  /** Set for every instruction that `Code` does not list. */
  op: Operation = ops.unreachable;
  /** The immediates, as the IR keeps them. For a block, `imm` is the index of its signature, or -1. */
  imm = 0;
  aux = 0;
  /** The one result of a block without a signature, or the type of a null. */
  type: ValueType | undefined = undefined;
  /** For `br_table`, its distinct labels, and for each case (the default last) an index into them. */
  labels: number[] = [];
  cases: number[] = [];

  constructor(reader: ByteReader) {
    this.reader = reader;
  }

  /** Moves to the next instruction and returns its opcode. */
  next(): number {
    const { reader } = this;
    this.position = reader.offset;
    const code = reader.byte();
    this.code = code;
    switch (code) {
      case Code.local_get:
      case Code.local_set:
      case Code.local_tee:
      case Code.br:
      case Code.br_if:
      case Code.call:
        this.imm = reader.unsigned() | 0;
        break;
      case Code.i32_const:
      case Code.i64_const:
        this.imm = reader.signed64();
        this.aux = reader.high;
        break;
      case Code.end:
      case Code.else:
      case Code.drop:
      case Code.select:
      case Code.return:
      case Code.nop:
      case Code.unreachable:
        break;
      case Code.block:
      case Code.loop:
      case Code.if:
        this.readBlockType();
        break;
      case Code.br_table:
        this.readBranchTable();
        break;
      case Code.call_indirect:
        this.imm = reader.unsigned() | 0;
        this.aux = reader.unsigned() | 0;
        break;
      case Code.select_typed:
        reader.vector(() => reader.valueType());
        break;
      case Code.f32_const:
      case Code.f64_const:
        this.imm = reader.word();
        this.aux = code === Code.f64_const ? reader.word() : 0;
        break;
      case Code.ref_null: {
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
    if (code === Code.br_if || code === Code.if) return 2;
    return code === Code.br_table ? this.labels.length : Number(code === Code.loop);
  }
}
