/** What the parts of `npm run bench` take and give. */

export interface BenchSettings {
  /** The folder of the build that is measured. */
  readonly dist: string;
  /** For generated programs. */
  readonly scratch: string;
  readonly runs: number;
  /** Less work in each section, for a first look. The figures do not compare with those of a whole run. */
  readonly brief?: boolean;
  /** Where Spillway's code runs, if not on its default target. */
  readonly target?: string;
  onProgram?(name: string): void;
}

export interface SectionResult {
  readonly table: string;
  /** The same for `--json`, unrounded. */
  readonly data: object;
  /** Wrong output, a crash or a figure that could not be taken, which fails the benchmark. A slow run does not. */
  readonly faults: readonly string[];
}

/** A count for a generated program, which a brief run cuts to a tenth. */
export function scaled({ brief }: BenchSettings, count: number): number {
  return brief ? count / 10 : count;
}
