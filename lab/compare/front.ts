/** The Pareto front of time against quality, where a difference within the noise is a tie. It needs no host. */

/** A measured value, and the range in which the true one is taken to lie. */
export interface Estimate {
  readonly value: number;
  readonly low: number;
  readonly high: number;
}

export function exactly(value: number): Estimate {
  return { value, low: value, high: value };
}

export function isTied(a: Estimate, b: Estimate): boolean {
  return a.low <= b.high && b.low <= a.high;
}

/** Less is better in both. */
export interface Tradeoff {
  readonly time: Estimate;
  readonly quality: Estimate;
}

/** `tie` means that the noise decides whether it is on the front. */
export type Standing = "front" | "tie" | "beaten";

function beats([time, quality]: readonly number[], [otherTime, otherQuality]: readonly number[]): boolean {
  return time <= otherTime && quality <= otherQuality && (time < otherTime || quality < otherQuality);
}

const atBest = ({ time, quality }: Tradeoff): number[] => [time.low, quality.low];
const atWorst = ({ time, quality }: Tradeoff): number[] => [time.high, quality.high];

export function standingOf(own: Tradeoff, all: readonly Tradeoff[]): Standing {
  const others = all.filter((other) => other !== own);
  if (others.some((other) => beats(atWorst(other), atBest(own)))) return "beaten";
  return others.some((other) => beats(atBest(other), atWorst(own))) ? "tie" : "front";
}

/** Those that no other beats by the measured values, from the fastest. */
export function paretoFront<Point extends Tradeoff>(points: readonly Point[]): Point[] {
  const front: Point[] = [];
  for (const point of points.toSorted((a, b) => a.time.value - b.time.value || a.quality.value - b.quality.value)) {
    if (point.quality.value < (front.at(-1)?.quality.value ?? Infinity)) front.push(point);
  }
  return front;
}
