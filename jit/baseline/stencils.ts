/**
 * The code of each instruction. Operands are in the locals `x`, `y` and `z`, and the result goes to `x`; a condition
 * stays on WebAssembly's own stack. Unless it says otherwise, a stencil's first hole is the address of its site.
 */

import { Opcode } from "../../vm/bytecode/opcodes.ts";
import { RESULT, STACK_LIMIT, UNWIND_TO } from "../../vm/heap/layout.ts";
import { CELL_VALUE, DETAIL_SHIFT, HEADER, INFO } from "../../vm/heap/object-layout.ts";
import { Special, Tag } from "../../vm/heap/values.ts";
import { ByteWriter } from "../support/wasm/byte-writer.ts";
import { EMPTY_BLOCK, I32, I64, opcodes } from "../support/wasm/codes.ts";
import {
  addTo,
  asDouble,
  beginGuarded,
  box,
  boxBoolean,
  boxInteger,
  type Code,
  choose,
  f64,
  fromDouble,
  guarded,
  hasTag,
  i32,
  i64,
  instruction,
  isNumber,
  isTruthy,
  local,
  not,
  payloadOf,
  readInt32,
  returning,
  roundToInt32,
  set,
  special,
  tee,
  type Writer,
  when,
  write,
} from "./assembly.ts";
import {
  CacheField,
  CheckField,
  EXPECTED_CALLEE,
  FRAME,
  POINTER,
  RangeField,
  TOLERANCE,
  UNWINDING,
  X,
  Y,
  Z,
} from "./layout.ts";
import type { Stencil } from "./stencil.ts";
import { elementAddress } from "./stubs/objects.ts";
import { storeInHeap } from "./stubs/shared.ts";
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
const siteWord = (site: Hole, field: CacheField | CheckField): Code => i32.load(constant(site), field);
const stub = (name: StubName, site: Hole, ...operands: Code[]): Code =>
  callImport(name, frame, constant(site), ...operands);

const NEGATIVE_ZERO = i64.const(0, 1 << 31);
const drop = instruction(opcodes.drop);
const tolerance = (site: Hole): Code => f64.load(constant(site), TOLERANCE);

/**
 * Whether the result tells the profile nothing new. Any value that is no number reads as a NaN and gives one, and a
 * NaN is never within the tolerance, so this checks the operands' types as well.
 */
function isExpected(site: Hole, result: Code): Code {
  return f64.le(f64.abs(f64.sub(result, f64.convert_i32_s(roundToInt32(result)))), tolerance(site));
}

/** The same for a comparison. Its operands are taken to be integers if their difference is a whole number. */
function areExpected(site: Hole): Code {
  const difference = f64.sub(asDouble(x), asDouble(y));
  return f64.le(difference, f64.add(f64.floor(difference), tolerance(site)));
}

/** The slow path only records the case or raises the error, so the result needs no second source. */
function arithmetic(compute: (a: Code, b: Code) => Code, ...conditions: Code[]): Stencil {
  return stencil((site) => [
    set(z, fromDouble(compute(asDouble(x), asDouble(y)))),
    guarded(EMPTY_BLOCK, [...conditions, isExpected(site, asDouble(z))], [], stub("checkNumbers", site, x, y, z)),
    set(x, z),
  ]);
}

function ordering(compare: (a: Code, b: Code) => Code): Stencil {
  return stencil((site) => [
    when(not(areExpected(site)), stub("checkNumbers", site, x, y, i64.const(0))),
    compare(asDouble(x), asDouble(y)),
  ]);
}

function isInRange(site: Hole, value: Code): Code {
  const field = (offset: RangeField): Code => i64.load(constant(site), offset);
  return i64.lt_u(i64.add(value, field(RangeField.negatedFirst)), field(RangeField.length));
}

/** The slow path replaces the operands with bits that compare as they did. */
function compareBits(site: Hole, ...checked: Code[]): Code {
  const inRange = checked.map((value) => isInRange(site, value));
  const slow = [set(x, i64.extend_i32_u(stub("equal", site, x, y))), set(y, i64.const(1))];
  return [guarded(EMPTY_BLOCK, inRange, [], slow), i64.eq(x, y)];
}

/** The conditions under which the inline cache holds for `x`. They leave its address in `pointer`. */
function isCached(site: Hole, tag: Tag.instance | Tag.class | Tag.closure): Code[] {
  return [hasTag(x, tag), i32.eq(i32.load(tee(pointer, payloadOf(x)), HEADER), siteWord(site, CacheField.header))];
}

const cachedSlot = (site: Hole, object: Code): Code => i32.add(object, siteWord(site, CacheField.offset));

/** The conditions under which `y` is an index of the list `x`. They leave it in `pointer`. */
const isElement = [hasTag(x, Tag.list), readInt32(y, pointer), i32.lt_u(pointer, i32.load(payloadOf(x), INFO))];

/**
 * The two stencils that set `pointer` to the closure that a call runs, and `z` to the id of its method. They take the
 * callee, the receiver or the superclass in `x`. Between them stands the start of the slow path, which writes the
 * call's operands to the frame. The id is cached so that the callee can start before the loads of the closure have
 * ended.
 */
function resolve(name: StubName, tag: Tag.instance | Tag.class | Tag.closure, closure: (site: Hole) => Code) {
  const setMethod = (id: Code): Code => set(z, i64.extend_i32_u(id));
  return {
    cached: stencil((site) =>
      beginGuarded(EMPTY_BLOCK, isCached(site, tag), [
        set(pointer, closure(site)),
        setMethod(siteWord(site, CacheField.method)),
      ]),
    ),
    /** The second hole is the offset of the first operand. A call that has ended jumps to the label after it. */
    uncached: stencil((site, first) => [
      set(pointer, stub(name, site, x)),
      set(x, i64.load(frame, first)),
      i32.eqz(pointer),
      instruction(opcodes.br_if, 1),
      setMethod(i32.shr_u(i32.load(pointer, HEADER), DETAIL_SHIFT)),
    ]),
  };
}

export type Resolver = ReturnType<typeof resolve>;

const calling = (name: StubName, ...operands: Code[]): Stencil =>
  stencil((site) => set(x, stub(name, site, ...operands)));

export function assembleStencils() {
  /** Tells whether the check is passed without a call of the host. */
  const countDown = (site: Hole): Code => [
    i32.store(constant(site), CheckField.countdown, tee(pointer, i32.sub(siteWord(site, CheckField.countdown), 1))),
    i32.ge_s(pointer, 0),
  ];
  const check = (site: Hole, unwind: Hole, ...conditions: Code[]): Code =>
    guarded(EMPTY_BLOCK, [countDown(site), ...conditions], [], [stub("check", site), branch(opcodes.br_if, unwind)]);
  const areEqualNumbers = f64.eq(asDouble(x), asDouble(y));
  return {
    [Opcode.add]: stencil((site) => [
      set(z, fromDouble(f64.add(asDouble(x), asDouble(y)))),
      set(x, guarded(I64, [isExpected(site, asDouble(z))], z, stub("add", site, x, y))),
    ]),
    [Opcode.subtract]: arithmetic(f64.sub),
    [Opcode.multiply]: arithmetic(f64.mul, i64.ne(z, NEGATIVE_ZERO)),
    [Opcode.divide]: arithmetic(f64.div),
    [Opcode.modulo]: calling("modulo", x, y),
    [Opcode.negate]: stencil((site) => [
      when(not(isNumber(x)), stub("missUnary", site, x), drop),
      set(x, fromDouble(f64.neg(asDouble(x)))),
    ]),
    [Opcode.less]: ordering(f64.lt),
    [Opcode.less_equal]: ordering(f64.le),
    [Opcode.greater]: ordering(f64.gt),
    [Opcode.greater_equal]: ordering(f64.ge),
    equal: stencil((site) => choose(I32, areExpected(site), areEqualNumbers, compareBits(site, x, y))),
    /** These two are for a site that is expected to compare only numbers, or none. */
    equalNumbers: stencil((site) => guarded(I32, [areExpected(site)], areEqualNumbers, stub("equal", site, x, y))),
    equalObjects: stencil((site) => compareBits(site, x, y)),
    /** These two are for a constant in `y`. A constant string is interned, and what is no number reads as a NaN. */
    equalsString: stencil((site) => compareBits(site, x)),
    equalsNumber: stencil((site) => [when(not(areExpected(site)), stub("equal", site, x, y), drop), areEqualNumbers]),
    /** One operand is nil or a Boolean, so the optimizer needs no profile. */
    sameBits: stencil(() => i64.eq(x, y)),
    isTruthy: stencil(() => isTruthy(x)),
    /** These two take a condition. */
    negation: stencil(() => i32.eqz()),
    boxCondition: stencil(() => [set(pointer, []), set(x, boxBoolean(pointer))]),

    /** Takes the global's value in `x`. */
    checkDefined: stencil((site) => when(i64.eq(x, special(Special.undefined)), stub("miss", site), drop)),
    /** The holes are the closure's offset in the frame, and the capture's in the closure. */
    getCapture: stencil((closure, offset) => set(x, i64.load(i32.load(frame, closure), offset))),
    [Opcode.new_cell]: calling("newCell", x),
    [Opcode.get_cell]: stencil((site) =>
      set(x, guarded(I64, [hasTag(x, Tag.cell)], i64.load(payloadOf(x), CELL_VALUE), stub("missUnary", site, x))),
    ),
    setCell: stencil((site) => {
      const write = [set(pointer, i32.add(payloadOf(y), CELL_VALUE)), storeInHeap(pointer, x)];
      return guarded(EMPTY_BLOCK, [hasTag(y, Tag.cell)], write, [stub("missBinary", site, x, y), drop]);
    }),
    [Opcode.get_field]: stencil((site) =>
      set(
        x,
        guarded(I64, isCached(site, Tag.instance), i64.load(cachedSlot(site, pointer)), stub("getField", site, x)),
      ),
    ),
    [Opcode.set_field]: stencil((site) => {
      const write = [
        i32.store(pointer, HEADER, siteWord(site, CacheField.newHeader)),
        set(pointer, cachedSlot(site, pointer)),
        storeInHeap(pointer, y),
      ];
      return set(x, guarded(I64, isCached(site, Tag.instance), [write, y], stub("setField", site, x, y)));
    }),
    [Opcode.get_index]: stencil((site) =>
      set(x, guarded(I64, isElement, i64.load(elementAddress(payloadOf(x), pointer)), stub("missBinary", site, x, y))),
    ),
    [Opcode.set_index]: stencil((site) => {
      const write = [set(pointer, elementAddress(payloadOf(x), pointer)), storeInHeap(pointer, z)];
      return set(x, guarded(I64, isElement, [write, z], stub("missTernary", site, x, y, z)));
    }),
    /** A call of `len`, whose callee is in `x`. */
    length: stencil((site) => {
      const isKnown = [i64.eq(x, i64.load(constant(site), EXPECTED_CALLEE)), isInRange(site, y)];
      return set(x, guarded(I64, isKnown, boxInteger(i32.load(payloadOf(y), INFO)), stub("len", site, x, y)));
    }),
    newClosure: calling("newClosure"),
    newList: calling("newList"),
    /** The operands and the result are in the frame. */
    interpret: stencil((site) => [stub("miss", site), drop]),

    [Opcode.call]: resolve("call", Tag.closure, () => pointer),
    [Opcode.invoke]: resolve("invoke", Tag.instance, (site) => i32.load(cachedSlot(site, i32.load(pointer, INFO)))),
    [Opcode.invoke_super]: resolve("invokeSuper", Tag.class, (site) => i32.load(cachedSlot(site, pointer))),
    /** Ends the slow path. The second hole is the frame's size. The arguments follow this stencil. */
    beginCall: stencil((site, frameBytes) => [
      instruction(opcodes.end),
      i32.store(frame, 0, i32.xor(constant(site), -1)),
      i32.add(frame, constant(frameBytes)),
      pointer,
    ]),
    /** The holes are the call's type, and the depth of the unwinding block. */
    endCall: stencil((type, unwind) => [
      payloadOf(z),
      branch(opcodes.call_indirect, type),
      (out) => out.u32(0),
      i64.eq(tee(x, []), special(UNWINDING)),
      branch(opcodes.br_if, unwind),
    ]),

    /** The callee and the arguments follow this stencil, and then the call of the native's stub. */
    beginNative: stencil((site) => [frame, constant(site)]),

    /** The hole is the counter's address. */
    count: stencil((counter) => addTo(constant(counter), 0, 1)),
    /** The other holes are the depth of the unwinding block from inside one more block, and the frame's size. */
    checkEntry: stencil((site, unwind, frameBytes) =>
      check(site, unwind, i32.ge_u(i32.load(0, STACK_LIMIT), i32.add(frame, constant(frameBytes)))),
    ),
    checkLoop: stencil((site, unwind) => check(site, unwind)),
    /** For a jump out of the unit. */
    leave: stencil((site, unwind) => [stub("check", site), branch(opcodes.br, unwind)]),

    /** The hole is the closure's offset in the frame. */
    storeClosure: stencil((offset) => i64.store(frame, offset, box(pointer, Tag.closure))),
    /** Opens the `if` in which an entry is dispatched. A frame that goes on after a call takes its result. */
    beginDispatch: stencil(() => [
      i32.lt_s(pointer, 0),
      instruction(opcodes.if, EMPTY_BLOCK),
      set(x, i64.load(0, RESULT)),
    ]),
    /** Branches to this depth if the entry is at most the one given. */
    dispatch: stencil((last, depth) => [i32.ge_s(pointer, i32.xor(constant(last), -1)), branch(opcodes.br_if, depth)]),
    unwind: stencil(() => [
      when(i32.ne(frame, i32.load(0, UNWIND_TO)), returning(special(UNWINDING))),
      callImport("unwound", frame),
    ]),
  };
}

export type Stencils = ReturnType<typeof assembleStencils>;
