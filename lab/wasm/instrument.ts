/**
 * Adds edge counters to a module. The guest's memory is not ours, so each counter is a new `f64` global, which is
 * exact up to 2^53, and new exported functions return them in batches. All that is new goes at the end of its index
 * space and no label moves, so the original instructions are copied as they are. A function that cannot be
 * lifted gets no counters.
 */

import { ops } from "../../jit/ir/ops.ts";
import { ByteWriter } from "../../jit/support/wasm/byte-writer.ts";
import { EMPTY_BLOCK, F64, FUNCTION_TYPE, I32, MUTABLE, opcodes } from "../../jit/support/wasm/codes.ts";
import { typeCodeOf, writeOperation } from "../../targets/wasm/encoding.ts";
import { CompileError } from "../../vm/errors.ts";
import type { InstructionCursor } from "./instructions.ts";
import type { ModuleCounts } from "./lift.ts";
import { type GuestFunction, type GuestModule, instructionsOf, isSupported, SectionId } from "./module.ts";
import { extendSection, replaceSections } from "./sections.ts";

/** The counters that one function returns. Engines allow 1,000 results. */
const BATCH = 256;
const FUNCTION_EXPORT = 0;
const HIGH_WORD_OF_ONE = 0x3ff00000;

export interface Instrumented {
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly addedExports: readonly string[];
  /** Takes those exports of an instance, in order. */
  readCounts(added: readonly WebAssembly.ExportValue[]): ModuleCounts;
}

/** Undefined if the module has no function that can be lifted. */
export function instrumentModule(module: GuestModule): Instrumented | undefined {
  const { functions, globals, signatures, types } = module;
  if (functions.length === 0) return undefined;
  const counters = new CounterWriter(globals.length);
  const firstCounters: number[] = [];
  const bodies = module.defined.map((fn) => {
    if (!isSupported(fn)) return fn.body;
    firstCounters.push(counters.count);
    return counters.instrument(module, fn);
  });
  const batches = Math.ceil(counters.count / BATCH);
  const addedExports = Array.from({ length: batches }, (_, batch) => `\0spillway counters ${batch}`);
  for (let batch = 0; batch < batches; batch++) bodies.push(batchReader(globals.length + batch * BATCH));

  const code = new ByteWriter().u32(bodies.length);
  for (const body of bodies) code.sized(body);
  const contents = new Map<number, Uint8Array>([[SectionId.code, code.view()]]);
  const extend = (id: number, count: number, write: (out: ByteWriter, index: number) => void): void => {
    contents.set(id, extendSection(module, id, count, write));
  };
  extend(SectionId.type, 1, (out) => out.op(FUNCTION_TYPE, 0).sized(new Uint8Array(BATCH).fill(F64)));
  extend(SectionId.function, batches, (out) => out.u32(types.length));
  extend(SectionId.global, batches * BATCH, (out) =>
    out.bytes([F64, MUTABLE, opcodes.f64_const]).word(0).word(0).byte(opcodes.end),
  );
  extend(SectionId.export, batches, (out, i) => out.name(addedExports[i]).op(FUNCTION_EXPORT, signatures.length + i));
  const bytes = replaceSections(module, contents);
  if (!WebAssembly.validate(bytes)) {
    throw new CompileError([{ text: `${module.file}: ${counters.count} counters take it past the engine's limits` }]);
  }

  function readCounts(added: readonly WebAssembly.ExportValue[]): ModuleCounts {
    const all = added.flatMap((read) => (read as () => number[])());
    const ran = functions.map(
      ({ index }, i) => [index, all.slice(firstCounters[i], firstCounters[i + 1] ?? counters.count)] as const,
    );
    return new Map(ran.filter(([, counts]) => counts[0] > 0));
  }
  return { bytes, addedExports, readCounts };
}

function batchReader(firstGlobal: number): Uint8Array {
  const out = new ByteWriter().u32(0);
  for (let i = 0; i < BATCH; i++) writeOperation(out, ops.global_get, firstGlobal + i);
  return out.byte(opcodes.end).view();
}

/** Numbers the counters in the order that `InstructionCursor.counterCount` describes. */
class CounterWriter {
  count = 0;

  constructor(private readonly firstGlobal: number) {}

  instrument(module: GuestModule, fn: GuestFunction): Uint8Array {
    const out = new ByteWriter(4 * (fn.end - fn.start));
    const scratch = fn.locals.reduce((sum, { count }) => sum + count, fn.signature.parameters.length);
    out.u32(fn.locals.length + 1);
    for (const { count, type } of fn.locals) out.u32(count).byte(typeCodeOf(type));
    out.u32(1).byte(I32);
    this.increment(out);
    let copied = fn.start;
    for (const cursor = instructionsOf(module, fn); !cursor.reader.atEnd; ) {
      const code = cursor.next();
      if (cursor.counterCount === 0) continue;
      const at = code === opcodes.loop ? cursor.reader.offset : cursor.position;
      out.bytes(module.bytes.subarray(copied, at));
      copied = at;
      if (code === opcodes.loop) this.increment(out);
      else if (code === opcodes.br_table) this.countCases(out, cursor, scratch);
      else this.countCondition(out, scratch);
    }
    return out.bytes(module.bytes.subarray(copied, fn.end)).view();
  }

  private increment(out: ByteWriter): void {
    const global = this.firstGlobal + this.count++;
    writeOperation(out, ops.global_get, global);
    out.byte(opcodes.f64_const).word(0).word(HIGH_WORD_OF_ONE);
    writeOperation(out, ops.f64_add);
    writeOperation(out, ops.global_set, global);
  }

  /** Both of these leave the branch's operand on the stack, as they found it. */
  private countCondition(out: ByteWriter, scratch: number): void {
    out.op(opcodes.local_tee, scratch).op(opcodes.if, EMPTY_BLOCK);
    this.increment(out);
    out.byte(opcodes.else);
    this.increment(out);
    out.byte(opcodes.end).op(opcodes.local_get, scratch);
  }

  private countCases(out: ByteWriter, { labels, cases }: InstructionCursor, scratch: number): void {
    out.op(opcodes.local_set, scratch);
    for (let i = 0; i <= labels.length; i++) out.op(opcodes.block, EMPTY_BLOCK);
    out.op(opcodes.local_get, scratch).op(opcodes.br_table, cases.length - 1);
    for (const slot of cases) out.u32(slot);
    for (let slot = 0; slot < labels.length; slot++) {
      out.byte(opcodes.end);
      this.increment(out);
      out.op(opcodes.br, labels.length - 1 - slot);
    }
    out.byte(opcodes.end).op(opcodes.local_get, scratch);
  }
}
