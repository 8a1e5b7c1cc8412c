/**
 * Executes machine code until it needs the host. Calls between routines stay inside this loop.
 *
 * The cycle model is in order and single issue: a step issues one cycle after the one before it, or when its inputs
 * are ready if that is later, and its result is ready after its latency. Cells and memory are copied as words, so the
 * payload of a NaN survives.
 */

import { allOps } from "../../jit/ir/ops.ts";
import type { TargetAddresses } from "../../jit/target.ts";
import { type Computation, computations } from "./computations.ts";
import { NO_CALLER, NOT_LINKED, type Opcodes as O, ZERO } from "./machine-code.ts";
import type { MemoryViews } from "./memory.ts";
import type { Program } from "./program.ts";

export interface Position {
  step: number;
  frame: number;
}

/** As an address it is out of bounds, and as a double it is a NaN. */
const POISON_LOW = 0xdeadbeef | 0;
const POISON_HIGH = 0x7ff4dead;

/** The clock stays a small integer. Only differences between its times matter. */
const LAST_CYCLE = 1 << 20;

function rewindClock(program: Program, now: number): number {
  const { ready } = program;
  program.elapse(now);
  for (let cell = 0; cell < ZERO; cell++) ready[cell] = Math.max(0, ready[cell] - now);
  return 0;
}

export function trap(program: Program, step: number, cause: string): WebAssembly.RuntimeError {
  return new WebAssembly.RuntimeError(`${cause} in ${program.routineAt(step).name} on the simulated machine`);
}

function outOfBounds(program: Program, step: number, address: number): WebAssembly.RuntimeError {
  return trap(program, step, `memory access out of bounds at 0x${address.toString(16)}`);
}

function loadNarrow(bytes: DataView, address: number, width: number): number {
  return width === 1 ? bytes.getUint8(address) : bytes.getUint16(address, true);
}

/**
 * Leaves `position` at the step that it could not finish, which has been counted. Cases and the offsets of fields are
 * literals, since V8 builds a jump table only from those.
 */
export function execute(program: Program, memory: MemoryViews, addresses: TargetAddresses, position: Position): void {
  const { code, executions, stalls, words: w, doubles: d, ready, links } = program;
  const { bytes, words: m } = memory;
  const memorySize = m.length * 4;
  const heapTop = addresses.heapTop >>> 2;
  const heapLimit = addresses.heapLimit >>> 2;
  const computed = computations();
  let next = position.step;
  /** The frame's index in `m`. */
  let frame = position.frame >> 2;
  let now = 0;
  ready.fill(0, 0, ZERO);

  for (;;) {
    const step = next++;
    const at = step << 3;
    const to = code[at + 1];
    const a = code[at + 2];
    const b = code[at + 3];
    const immediate = code[at + 4];

    executions[step]++;
    now = (now + code[at + 6]) | 0;
    const stall = (Math.max(ready[a], ready[b]) - now) | 0;
    if (stall > 0) {
      stalls[step] += stall;
      now = (now + stall) | 0;
    }
    if (now > LAST_CYCLE) now = rewindClock(program, now) | 0;
    ready[to] = now + code[at + 7];

    const t = to << 1;
    const x = a << 1;
    const y = b << 1;
    switch (code[at]) {
      case 0 satisfies O["move"]:
        w[t] = w[x];
        w[t + 1] = w[x + 1];
        continue;
      case 1 satisfies O["fromFrame"]:
        w[t] = m[frame + immediate];
        w[t + 1] = m[frame + immediate + 1];
        continue;
      case 2 satisfies O["toFrame"]:
        m[frame + immediate] = w[x];
        m[frame + immediate + 1] = w[x + 1];
        continue;
      case 3 satisfies O["load"]: {
        const address = (w[x] >>> 0) + (immediate >>> 0);
        const width = code[at + 5];
        if (address + width > memorySize) throw outOfBounds(program, step, address);
        w[t] = width >= 4 ? bytes.getInt32(address, true) : loadNarrow(bytes, address, width);
        w[t + 1] = width === 8 ? bytes.getInt32(address + 4, true) : 0;
        continue;
      }
      case 4 satisfies O["loadSigned"]: {
        const address = (w[x] >>> 0) + (immediate >>> 0);
        const width = code[at + 5];
        if (address + width > memorySize) throw outOfBounds(program, step, address);
        const unused = 32 - 8 * width;
        w[t] = width === 4 ? bytes.getInt32(address, true) : (loadNarrow(bytes, address, width) << unused) >> unused;
        w[t + 1] = w[t] >> 31;
        continue;
      }
      case 5 satisfies O["store"]: {
        const address = (w[x] >>> 0) + (immediate >>> 0);
        const width = code[at + 5];
        if (address + width > memorySize) throw outOfBounds(program, step, address);
        if (width >= 4) bytes.setInt32(address, w[y], true);
        else if (width === 2) bytes.setInt16(address, w[y], true);
        else bytes.setInt8(address, w[y]);
        if (width === 8) bytes.setInt32(address + 4, w[y + 1], true);
        continue;
      }
      case 6 satisfies O["select"]: {
        const chosen = w[immediate << 1] !== 0 ? x : y;
        w[t] = w[chosen];
        w[t + 1] = w[chosen + 1];
        continue;
      }
      case 7 satisfies O["compute"]:
        if ((computed[immediate] as Computation)(w, d, to, a, b)) continue;
        throw trap(program, step, `${allOps[immediate].name} has no result for its inputs`);
      case 8 satisfies O["poison"]:
        for (let mask = immediate; mask !== 0; mask &= mask - 1) {
          const word = (code[at + 5] + 31 - Math.clz32(mask & -mask)) << 1;
          w[word] = POISON_LOW;
          w[word + 1] = POISON_HIGH;
        }
        continue;
      case 9 satisfies O["jump"]:
        next = step + immediate;
        continue;
      case 10 satisfies O["jumpIfZero"]:
        if (w[x] === 0) next = step + immediate;
        continue;
      case 11 satisfies O["jumpIfNotZero"]:
        if (w[x] !== 0) next = step + immediate;
        continue;
      case 12 satisfies O["switch"]:
        next += w[x] >= 0 && w[x] < immediate ? w[x] : immediate - 1;
        continue;
      case 13 satisfies O["openFrame"]:
        if (frame * 4 + code[at + 5] > memorySize) throw trap(program, step, "the stack ran off the end of memory");
        continue;
      case 14 satisfies O["frameFits"]:
        w[t] = frame * 4 + code[at + 5] <= w[x] >>> 0 ? 1 : 0;
        continue;
      case 15 satisfies O["call"]: {
        m[frame] = step;
        const method = w[x];
        if (method < 0 || method >= links.length) throw trap(program, step, `call of undeclared method ${method}`);
        if (links[method] === NOT_LINKED) break;
        const callee = frame + (code[at + 5] >> 2);
        m[callee + 1] = frame << 2;
        frame = callee;
        next = links[method];
        continue;
      }
      case 16 satisfies O["return"]:
        if (m[frame + 1] === NO_CALLER) break;
        frame = m[frame + 1] >> 2;
        next = m[frame] + 1;
        continue;
      case 17 satisfies O["allocate"]:
        if ((m[heapTop] >>> 0) + immediate > m[heapLimit] >>> 0) break;
        w[t] = m[heapTop];
        m[heapTop] += immediate;
        continue;
      case 18 satisfies O["i32_add"]:
        w[t] = w[x] + w[y];
        continue;
      case 19 satisfies O["i32_sub"]:
        w[t] = w[x] - w[y];
        continue;
      case 20 satisfies O["i32_mul"]:
        w[t] = Math.imul(w[x], w[y]);
        continue;
      case 21 satisfies O["i32_and"]:
        w[t] = w[x] & w[y];
        continue;
      case 22 satisfies O["i32_or"]:
        w[t] = w[x] | w[y];
        continue;
      case 23 satisfies O["i32_xor"]:
        w[t] = w[x] ^ w[y];
        continue;
      case 24 satisfies O["i32_shl"]:
        w[t] = w[x] << w[y];
        continue;
      case 25 satisfies O["i32_shr_s"]:
        w[t] = w[x] >> w[y];
        continue;
      case 26 satisfies O["i32_shr_u"]:
        w[t] = w[x] >>> w[y];
        continue;
      case 27 satisfies O["i32_eq"]:
        w[t] = w[x] === w[y] ? 1 : 0;
        continue;
      case 28 satisfies O["i32_ne"]:
        w[t] = w[x] !== w[y] ? 1 : 0;
        continue;
      case 29 satisfies O["i32_lt_s"]:
        w[t] = w[x] < w[y] ? 1 : 0;
        continue;
      case 30 satisfies O["i32_le_s"]:
        w[t] = w[x] <= w[y] ? 1 : 0;
        continue;
      case 31 satisfies O["i32_lt_u"]:
        w[t] = w[x] >>> 0 < w[y] >>> 0 ? 1 : 0;
        continue;
      case 32 satisfies O["i32_le_u"]:
        w[t] = w[x] >>> 0 <= w[y] >>> 0 ? 1 : 0;
        continue;
      case 33 satisfies O["i64_eq"]:
        w[t] = w[x] === w[y] && w[x + 1] === w[y + 1] ? 1 : 0;
        continue;
      case 34 satisfies O["i64_ne"]:
        w[t] = w[x] === w[y] && w[x + 1] === w[y + 1] ? 0 : 1;
        continue;
      case 35 satisfies O["i64_lt_u"]:
        w[t] = (w[x + 1] === w[y + 1] ? w[x] >>> 0 < w[y] >>> 0 : w[x + 1] >>> 0 < w[y + 1] >>> 0) ? 1 : 0;
        continue;
      case 36 satisfies O["i64_and"]:
        w[t] = w[x] & w[y];
        w[t + 1] = w[x + 1] & w[y + 1];
        continue;
      case 37 satisfies O["i64_or"]:
        w[t] = w[x] | w[y];
        w[t + 1] = w[x + 1] | w[y + 1];
        continue;
      case 38 satisfies O["i64_extend_i32_u"]:
        w[t] = w[x];
        w[t + 1] = 0;
        continue;
      case 39 satisfies O["f64_add"]:
        d[to] = d[a] + d[b];
        continue;
      case 40 satisfies O["f64_sub"]:
        d[to] = d[a] - d[b];
        continue;
      case 41 satisfies O["f64_mul"]:
        d[to] = d[a] * d[b];
        continue;
      case 42 satisfies O["f64_div"]:
        d[to] = d[a] / d[b];
        continue;
      case 43 satisfies O["f64_eq"]:
        w[t] = d[a] === d[b] ? 1 : 0;
        continue;
      case 44 satisfies O["f64_ne"]:
        w[t] = d[a] !== d[b] ? 1 : 0;
        continue;
      case 45 satisfies O["f64_lt"]:
        w[t] = d[a] < d[b] ? 1 : 0;
        continue;
      case 46 satisfies O["f64_le"]:
        w[t] = d[a] <= d[b] ? 1 : 0;
        continue;
      case 47 satisfies O["f64_convert_i32_s"]:
        d[to] = w[x];
        continue;
    }
    position.step = step;
    position.frame = frame << 2;
    program.elapse(now);
    return;
  }
}
