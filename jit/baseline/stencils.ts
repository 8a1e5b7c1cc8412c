/**
 * The code of each instruction. Operands are in the locals `x`, `y` and `z`, and the result goes to `x`; a condition
 * stays on WebAssembly's own stack. Unless it says otherwise, a stencil's first hole is the address of its site.
 */

import { Opcode } from "../../vm/bytecode/opcodes.ts";
import { CARD_SHIFT, CARDS, RESULT, STACK_LIMIT, UNWIND_TO } from "../../vm/heap/layout.ts";
import { CELL_VALUE, DETAIL_SHIFT, HEADER, INFO } from "../../vm/heap/object-layout.ts";
import { Special, Tag } from "../../vm/heap/values.ts";
import { ByteWriter } from "../support/wasm/byte-writer.ts";
import { EMPTY_BLOCK, I32, I64, opcodes } from "../support/wasm/codes.ts";
import {
  addTo,
  all,
  asDouble,
  box,
  boxBoolean,
  type Code,
  choose,
  f64,
  f64_abs,
  f64_add,
  f64_convert_i32_s,
  f64_div,
  f64_eq,
  f64_ge,
  f64_gt,
  f64_le,
  f64_lt,
  f64_mul,
  f64_neg,
  f64_sub,
  fromDouble,
  hasTag,
  headerIf,
  i32_add,
  i32_eq,
  i32_eqz,
  i32_ge_u,
  i32_lt_s,
  i32_lt_u,
  i32_ne,
  i32_shr_u,
  i32_sub,
  i32_xor,
  i64,
  i64_add,
  i64_eq,
  i64_lt_u,
  instruction,
  isNumber,
  isTruthy,
  load32,
  load64,
  loadDouble,
  local,
  payloadOf,
  readInt32,
  returning,
  roundToInt32,
  select,
  set,
  special,
  store8,
  store32,
  store64,
  tee,
  type Writer,
  when,
  whenEither,
  write,
} from "./assembly.ts";
import { CacheField, CheckField, FRAME, POINTER, RangeField, TOLERANCE, UNWINDING, X, Y, Z } from "./layout.ts";
import type { Stencil } from "./stencil.ts";
import { elementAddress } from "./stubs/objects.ts";
import { type StubName, stubNames } from "./stubs/signatures.ts";

const [frame, pointer, x, y, z] = [FRAME, POINTER, X, Y, Z].map(local);

/** An immediate whose value is given when the stencil is copied. */
type Hole = Writer;

function stencil(define: (first: Hole, second: Hole, third: Hole) => Code): Stencil {
  const out = new ByteWriter();
  const holes: number[] = [];
  const [first, second, third] = [0, 1, 2].map(
    (which): Hole =>
      () => {
        holes.push(4 * out.length + which);
        out.bytes([0x80, 0x80, 0x80, 0x80, 0]);
      },
  );
  write(out, define(first, second, third));
  return { bytes: out.view(), holes };
}

const constant = (hole: Hole): Code => [instruction(opcodes.i32_const), hole];
const callImport = (name: StubName, ...args: Code[]): Code => [
  args,
  instruction(opcodes.call, stubNames.indexOf(name)),
];
const branch = (opcode: number, depth: Hole): Code => [instruction(opcode), depth];
/** A field of the site. The engine folds the constant address. */
const siteWord = (site: Hole, field: CacheField | CheckField): Code => load32(constant(site), field);
const stub = (name: StubName, site: Hole, ...operands: Code[]): Code =>
  callImport(name, frame, constant(site), ...operands);

/**
 * Whether the double tells the profile nothing new. Any value that is no number reads as a NaN and gives one, and a
 * NaN is never within the tolerance, so this checks the operands' types as well.
 */
function isExpected(site: Hole, double: Code): Code {
  const error = f64_abs(f64_sub(double, f64_convert_i32_s(roundToInt32(double))));
  return f64_le(error, loadDouble(constant(site), TOLERANCE));
}

function arithmetic(compute: (a: Code, b: Code) => Code, slow: StubName, judged: Code = asDouble(z)): Stencil {
  return stencil((site) => [
    set(z, fromDouble(compute(asDouble(x), asDouble(y)))),
    set(x, choose(I64, isExpected(site, judged), z, stub(slow, site, x, y))),
  ]);
}

/** Two numbers are taken to be integers if their difference is one. */
function compareNumbers(site: Hole, compare: (a: Code, b: Code) => Code, otherwise: Code): Code {
  return [
    set(z, fromDouble(f64_sub(asDouble(x), asDouble(y)))),
    choose(I32, isExpected(site, asDouble(z)), compare(asDouble(x), asDouble(y)), otherwise),
  ];
}

function ordering(compare: (a: Code, b: Code) => Code): Stencil {
  return stencil((site) =>
    compareNumbers(site, compare, i64_eq(stub("missBinary", site, x, y), special(Special.true))),
  );
}

function compareBits(site: Hole, otherwise: Code): Code {
  const field = (offset: RangeField): Code => load64(constant(site), offset);
  const isInRange = (value: Code): Code =>
    i64_lt_u(i64_add(value, field(RangeField.negatedFirst)), field(RangeField.length));
  return choose(I32, all(isInRange(x), isInRange(y)), i64_eq(x, y), otherwise);
}

function isCached(site: Hole, tag: Tag.instance | Tag.class | Tag.closure): Code {
  return i32_eq(headerIf(x, tag, pointer), siteWord(site, CacheField.header));
}

const cachedSlot = (site: Hole, object: Code): Code => i32_add(object, siteWord(site, CacheField.offset));

/** Takes the callee, the receiver or the superclass in `x`, and sets `pointer` to the closure to run, or to 0. */
function resolve(name: StubName, tag: Tag.instance | Tag.class | Tag.closure, closure: (site: Hole) => Code): Stencil {
  return stencil((site) => set(pointer, choose(I32, isCached(site, tag), closure(site), stub(name, site, x))));
}

const calling = (name: StubName, ...operands: Code[]): Stencil =>
  stencil((site) => set(x, stub(name, site, ...operands)));

export function assembleStencils() {
  const negativeZeroAsFraction = select(i64_eq(z, i64(0, 1 << 31)), f64(0.5), asDouble(z));
  const countDown = (site: Hole): Code => [
    store32(constant(site), CheckField.countdown, tee(pointer, i32_sub(siteWord(site, CheckField.countdown), 1))),
    i32_lt_s(pointer, 0),
  ];
  return {
    [Opcode.add]: arithmetic(f64_add, "add"),
    [Opcode.subtract]: arithmetic(f64_sub, "missBinary"),
    [Opcode.multiply]: arithmetic(f64_mul, "missBinary", negativeZeroAsFraction),
    [Opcode.divide]: arithmetic(f64_div, "missBinary"),
    [Opcode.modulo]: calling("modulo", x, y),
    [Opcode.negate]: stencil((site) =>
      set(x, choose(I64, isNumber(x), fromDouble(f64_neg(asDouble(x))), stub("missUnary", site, x))),
    ),
    [Opcode.less]: ordering(f64_lt),
    [Opcode.less_equal]: ordering(f64_le),
    [Opcode.greater]: ordering(f64_gt),
    [Opcode.greater_equal]: ordering(f64_ge),
    equal: stencil((site) => compareNumbers(site, f64_eq, compareBits(site, stub("equal", site, x, y)))),
    /** These two are for a site that is expected to compare only numbers, or none. */
    equalNumbers: stencil((site) => compareNumbers(site, f64_eq, stub("equal", site, x, y))),
    equalObjects: stencil((site) => compareBits(site, stub("equal", site, x, y))),
    /** One operand is nil or a Boolean, so the optimizer needs no profile. */
    sameBits: stencil(() => i64_eq(x, y)),
    isTruthy: stencil(() => isTruthy(x)),
    /** These two take a condition. */
    negation: stencil(() => i32_eqz()),
    boxCondition: stencil(() => [set(pointer, []), set(x, boxBoolean(pointer))]),

    /** Takes the global's value in `x`. */
    checkDefined: stencil((site) =>
      when(i64_eq(x, special(Special.undefined)), stub("miss", site), instruction(opcodes.drop)),
    ),
    /** The holes are the closure's offset in the frame, and the capture's in the closure. */
    getCapture: stencil((closure, offset) => set(x, load64(load32(frame, closure), offset))),
    [Opcode.new_cell]: calling("newCell", x),
    [Opcode.get_cell]: stencil((site) =>
      set(x, choose(I64, hasTag(x, Tag.cell), load64(payloadOf(x), CELL_VALUE), stub("missUnary", site, x))),
    ),
    setCell: stencil((site) =>
      choose(
        EMPTY_BLOCK,
        hasTag(y, Tag.cell),
        [
          store64(payloadOf(y), CELL_VALUE, x),
          store8(i32_shr_u(i32_add(payloadOf(y), CELL_VALUE), CARD_SHIFT), CARDS, 1),
        ],
        set(x, stub("missBinary", site, x, y)),
      ),
    ),
    [Opcode.get_field]: stencil((site) =>
      set(x, choose(I64, isCached(site, Tag.instance), load64(cachedSlot(site, pointer)), stub("getField", site, x))),
    ),
    [Opcode.set_field]: stencil((site) => {
      const write = [
        store32(pointer, HEADER, siteWord(site, CacheField.newHeader)),
        store64(tee(pointer, cachedSlot(site, pointer)), 0, y),
        store8(i32_shr_u(pointer, CARD_SHIFT), CARDS, 1),
        y,
      ];
      return set(x, choose(I64, isCached(site, Tag.instance), write, stub("setField", site, x, y)));
    }),
    [Opcode.get_index]: stencil((site) => {
      // Address 0 stands in for what is no list, and reads as an empty one.
      const length = load32(select(hasTag(x, Tag.list), payloadOf(x), 0), INFO);
      const isInRange = all(readInt32(y, pointer), i32_lt_u(pointer, length));
      return set(
        x,
        choose(I64, isInRange, load64(elementAddress(payloadOf(x), pointer)), stub("missBinary", site, x, y)),
      );
    }),
    [Opcode.set_index]: calling("setIndex", x, y, z),
    newClosure: calling("newClosure"),
    newList: calling("newList"),
    /** The operands and the result are in the frame. */
    interpret: stencil((site) => [stub("miss", site), instruction(opcodes.drop)]),

    [Opcode.call]: resolve("call", Tag.closure, () => pointer),
    [Opcode.invoke]: resolve("invoke", Tag.instance, (site) => load32(cachedSlot(site, load32(pointer, INFO)))),
    [Opcode.invoke_super]: resolve("invokeSuper", Tag.class, (site) => load32(cachedSlot(site, pointer))),
    /** The other holes are the frame's size and the offset of its last word. The arguments follow this stencil. */
    beginCall: stencil((site, frameBytes, calleeId) => [
      pointer,
      instruction(opcodes.if, I64),
      store32(frame, 0, i32_xor(constant(site), -1)),
      store32(frame, calleeId, i32_shr_u(load32(pointer, HEADER), DETAIL_SHIFT)),
      i32_add(frame, constant(frameBytes)),
      pointer,
    ]),
    /** The holes are the call's type, the offset of the first operand, and the depth of the unwinding block. */
    endCall: stencil((type, operands, unwind) => [
      i32_shr_u(load32(pointer, HEADER), DETAIL_SHIFT),
      branch(opcodes.call_indirect, type),
      (out) => out.u32(0),
      instruction(opcodes.else),
      load64(frame, operands),
      instruction(opcodes.end),
      i64_eq(tee(x, []), special(UNWINDING)),
      branch(opcodes.br_if, unwind),
    ]),

    /** The callee and the arguments follow this stencil, and then the call of the native's stub. */
    beginNative: stencil((site) => [frame, constant(site)]),

    /** The hole is the counter's address. */
    count: stencil((counter) => addTo(constant(counter), 0, 1)),
    /** The other holes are the depth of the unwinding block from inside one more block, and the frame's size. */
    checkEntry: stencil((site, unwind, frameBytes) =>
      whenEither(
        countDown(site),
        i32_ge_u(load32(0, STACK_LIMIT), i32_add(frame, constant(frameBytes))),
        stub("check", site),
        branch(opcodes.br_if, unwind),
      ),
    ),
    checkLoop: stencil((site, unwind) => when(countDown(site), stub("check", site), branch(opcodes.br_if, unwind))),
    /** For a jump out of the unit. */
    leave: stencil((site, unwind) => [stub("check", site), branch(opcodes.br, unwind)]),

    /** The hole is the closure's offset in the frame. */
    storeClosure: stencil((offset) => store64(frame, offset, box(pointer, Tag.closure))),
    /** Opens the `if` in which an entry is dispatched, and leaves the entry's number in `pointer`. */
    beginDispatch: stencil(() => [
      i32_lt_s(pointer, 0),
      instruction(opcodes.if, EMPTY_BLOCK),
      set(pointer, i32_xor(pointer, -1)),
    ]),
    /** The hole is the number of loop headers. Leaves the number of the call after which the frame goes on. */
    beginResume: stencil((headers) => [set(x, load64(0, RESULT)), i32_sub(pointer, constant(headers))]),
    unwind: stencil(() => [
      when(i32_ne(frame, load32(0, UNWIND_TO)), returning(special(UNWINDING))),
      callImport("unwound", frame),
    ]),
  };
}

export type Stencils = ReturnType<typeof assembleStencils>;
