/** Predicts a compile's cost from its size, corrected by a moving average of the compiles seen so far. */

import type { Level } from "./levels.ts";

export interface Cost {
  readonly units: number;
  readonly ms: number;
}

/** What even an empty method costs, in instructions. */
const FIXED_SIZE = 20;
/** Cautious, because the host has not yet optimized the compiler itself. */
const FIRST_MS_PER_UNIT = 0.0005;
/** How much of the past is left after each new compile. */
const DECAY = 0.8;

/** A compile that is slower than predicted by more than this has met a pause, or code that had never run. */
const MAX_SURPRISE = 4;

/** A ratio of two sums, so that large compiles weigh more than small ones. */
class MovingRatio {
  constructor(
    private numerator: number,
    private denominator: number,
  ) {}

  get value(): number {
    return this.numerator / this.denominator;
  }

  add(numerator: number, denominator: number): void {
    this.numerator = DECAY * this.numerator + numerator;
    this.denominator = DECAY * this.denominator + denominator;
  }
}

export class Predictor {
  private readonly unitsPerInstruction = new Map<Level, MovingRatio>();
  private readonly msPerUnit = new MovingRatio(5000 * FIRST_MS_PER_UNIT, 5000);

  /** The predicted work units do not depend on the clock. */
  predict(level: Level, size: number, leastUnits: number): Cost {
    const units = Math.max(leastUnits, Math.round(this.ratioOf(level).value * (FIXED_SIZE + size)));
    return { units, ms: units * this.msPerUnit.value };
  }

  /** Of a compile that was cut short, only the speed is known. */
  learn(level: Level, size: number, actual: Cost, finished: boolean): void {
    if (finished) this.ratioOf(level).add(actual.units, FIXED_SIZE + size);
    this.msPerUnit.add(Math.min(actual.ms, MAX_SURPRISE * this.msPerUnit.value * actual.units), actual.units);
  }

  private ratioOf(level: Level): MovingRatio {
    const ratio = this.unitsPerInstruction.get(level) ?? new MovingRatio(200 * level.unitsPerInstruction, 200);
    this.unitsPerInstruction.set(level, ratio);
    return ratio;
  }
}
