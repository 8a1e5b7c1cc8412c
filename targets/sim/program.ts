/** All that is installed on one simulated machine: its code with a counter for each step, and its register file. */

import type { Location } from "../../jit/machine/location.ts";
import type { StackMap } from "../../jit/regalloc/contract.ts";
import { NOT_LINKED, STEP_WORDS, ZERO } from "./machine-code.ts";

/** Where values cross between the host and code: a register each, or `NOWHERE` for one that stays in memory. */
export interface Signature {
  readonly arguments: readonly Location[];
  readonly result: Location;
}

/** A step at which a frame can wait. */
export interface Safepoint extends Signature {
  readonly site: number;
  readonly roots: StackMap;
  /** Those of `Routine.saved` that the frame holds by then. */
  readonly saved: readonly Location[];
}

export interface Exit {
  readonly id: number;
  /** One for each frame-state input; `CONSTANT` for those that are left unwritten. */
  readonly locations: readonly Location[];
}

/** An encoded function. Steps are numbered from its own first. */
export interface Routine extends Signature {
  readonly name: string;
  readonly words: readonly number[];
  /** By step, its `Counts`. */
  readonly counts: Uint8Array;
  /** By instruction id, a step that runs exactly as often. */
  readonly stepOf: Int32Array;
  readonly frameBytes: number;
  /** The callee-saved registers that it writes, in the order in which its frame keeps them. */
  readonly saved: readonly Location[];
  /** The offset in the frame of slot 0. */
  readonly slotsOffset: number;
  readonly safepoints: ReadonlyMap<number, Safepoint>;
  readonly exits: readonly Exit[];
}

export interface LoadedRoutine extends Omit<Routine, "words"> {
  readonly start: number;
}

function atLeast<T extends Int32Array | Float64Array>(array: T, length: number, make: new (length: number) => T): T {
  if (length <= array.length) return array;
  const grown = new make(2 * length);
  grown.set(array);
  return grown;
}

export class CycleLimitReached extends Error {
  override readonly name = "CycleLimitReached";
}

/** Every array is replaced when it grows, so none may be held across a call to the host, which may install code. */
export class Program {
  code = new Int32Array(0);
  /** By step, how often it ran, and the cycles that it waited for its inputs. */
  executions = new Float64Array(0);
  stalls = new Float64Array(0);
  /** The register file, as two words a cell and as one double. Only arithmetic reads the doubles. */
  words = new Int32Array(4 * ZERO);
  doubles = new Float64Array(this.words.buffer);
  /** By cell, the cycle at which its value is ready. */
  ready = new Int32Array(2 * ZERO);
  /** By method, its first step. */
  readonly links: number[] = [];
  readonly routines: LoadedRoutine[] = [];
  /** The cycles so far, whenever the host has control. */
  elapsed = 0;
  cycleLimit = Infinity;
  /** By step, the index of its routine. */
  private owners = new Int32Array(0);
  private stepCount = 0;
  private readonly immediates = new Map<string, number>([["0 0", ZERO]]);

  elapse(cycles: number): void {
    this.elapsed += cycles;
    if (this.elapsed > this.cycleLimit) throw new CycleLimitReached(`stopped after ${this.cycleLimit} cycles`);
  }

  /** The read-only cell that holds these bits. */
  immediate(low: number, high: number): number {
    const key = `${low} ${high}`;
    let cell = this.immediates.get(key);
    if (cell === undefined) {
      cell = ZERO + this.immediates.size;
      this.immediates.set(key, cell);
      this.words = atLeast(this.words, 2 * cell + 2, Int32Array);
      if (this.doubles.buffer !== this.words.buffer) this.doubles = new Float64Array(this.words.buffer);
      this.ready = atLeast(this.ready, cell + 1, Int32Array);
      this.words[2 * cell] = low;
      this.words[2 * cell + 1] = high;
    }
    return cell;
  }

  load({ words, ...routine }: Routine): LoadedRoutine {
    const start = this.stepCount;
    this.stepCount += routine.counts.length;
    this.code = atLeast(this.code, this.stepCount * STEP_WORDS, Int32Array);
    this.executions = atLeast(this.executions, this.stepCount, Float64Array);
    this.stalls = atLeast(this.stalls, this.stepCount, Float64Array);
    this.owners = atLeast(this.owners, this.stepCount, Int32Array);
    this.code.set(words, start * STEP_WORDS);
    this.owners.fill(this.routines.length, start, this.stepCount);
    const loaded = { ...routine, start };
    this.routines.push(loaded);
    return loaded;
  }

  link(method: number, routine: LoadedRoutine | undefined): void {
    while (this.links.length < method) this.links.push(NOT_LINKED);
    this.links[method] = routine?.start ?? NOT_LINKED;
  }

  routineAt(step: number): LoadedRoutine {
    return this.routines[this.owners[step]];
  }

  safepointAt(step: number): Safepoint {
    const routine = this.routineAt(step);
    const safepoint = routine?.safepoints.get(step - routine.start);
    if (safepoint === undefined) throw new Error(`a simulated frame waits at step ${step}, which is no safepoint`);
    return safepoint;
  }
}
