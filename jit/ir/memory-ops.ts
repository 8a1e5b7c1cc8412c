/** Operations on linear memory, and on the globals and tables of a guest WebAssembly module. */

import type { Effect, OpSpec } from "./op.ts";
import type { ValueType } from "./types.ts";

const row =
  (effect: Effect) =>
  (opcode: number, inputs: OpSpec["inputs"], result: OpSpec["result"], ...immediates: string[]): OpSpec => ({
    inputs,
    result,
    effect,
    immediates,
    opcode,
  });
const read = row("reads");
const write = row("writes");
/** The offset is unsigned, stored as its 32 bits. */
const load = (result: ValueType, bytes: number, opcode: number): OpSpec => ({
  ...read(opcode, ["i32"], result, "offset"),
  bytes,
});
const store = (type: ValueType, bytes: number, opcode: number): OpSpec => ({
  ...write(opcode, ["i32", type], "void", "offset"),
  bytes,
});
/** A native back end would call its runtime for this. */
const outOfLine = (spec: OpSpec): OpSpec => ({ ...spec, calls: true });

export const memoryOps = {
  i32_load: load("i32", 4, 0x28),
  i64_load: load("i64", 8, 0x29),
  f32_load: load("f32", 4, 0x2a),
  f64_load: load("f64", 8, 0x2b),
  i32_load8_s: load("i32", 1, 0x2c),
  i32_load8_u: load("i32", 1, 0x2d),
  i32_load16_s: load("i32", 2, 0x2e),
  i32_load16_u: load("i32", 2, 0x2f),
  i64_load8_s: load("i64", 1, 0x30),
  i64_load8_u: load("i64", 1, 0x31),
  i64_load16_s: load("i64", 2, 0x32),
  i64_load16_u: load("i64", 2, 0x33),
  i64_load32_s: load("i64", 4, 0x34),
  i64_load32_u: load("i64", 4, 0x35),
  i32_store: store("i32", 4, 0x36),
  i64_store: store("i64", 8, 0x37),
  f32_store: store("f32", 4, 0x38),
  f64_store: store("f64", 8, 0x39),
  i32_store8: store("i32", 1, 0x3a),
  i32_store16: store("i32", 2, 0x3b),
  i64_store8: store("i64", 1, 0x3c),
  i64_store16: store("i64", 2, 0x3d),
  i64_store32: store("i64", 4, 0x3e),

  memory_size: read(0x3f, [], "i32"),
  memory_grow: outOfLine(write(0x40, ["i32"], "i32")),
  memory_init: outOfLine(write(0xfc08, ["i32", "i32", "i32"], "void", "segment")),
  data_drop: write(0xfc09, [], "void", "segment"),
  memory_copy: outOfLine(write(0xfc0a, ["i32", "i32", "i32"], "void")),
  memory_fill: outOfLine(write(0xfc0b, ["i32", "i32", "i32"], "void")),

  global_get: read(0x23, [], "any", "global"),
  global_set: write(0x24, ["any"], "void", "global"),

  table_get: read(0x25, ["i32"], "any", "table"),
  table_set: write(0x26, ["i32", "any"], "void", "table"),
  table_init: outOfLine(write(0xfc0c, ["i32", "i32", "i32"], "void", "segment", "table")),
  elem_drop: write(0xfc0d, [], "void", "segment"),
  table_copy: outOfLine(write(0xfc0e, ["i32", "i32", "i32"], "void", "to", "from")),
  table_grow: outOfLine(write(0xfc0f, ["any", "i32"], "i32", "table")),
  table_size: read(0xfc10, [], "i32", "table"),
  table_fill: outOfLine(write(0xfc11, ["i32", "any", "i32"], "void", "table")),

  ref_is_null: { inputs: ["any"], result: "i32", opcode: 0xd1 },
  ref_func: { inputs: [], result: "funcref", immediates: ["function"], opcode: 0xd2 },
} satisfies Record<string, OpSpec>;
