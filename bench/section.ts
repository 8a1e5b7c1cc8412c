/** What the parts of `npm run bench` take and give. */

export interface BenchSettings {
  /** The folder of the build that is measured. */
  readonly dist: string;
  /** For generated programs. */
  readonly scratch: string;
  readonly runs: number;
}

export interface SectionResult {
  readonly table: string;
  /** The same for `--json`, unrounded. */
  readonly data: object;
  /** Wrong output or a crash, which fails the benchmark. A missed goal does not. */
  readonly faults: readonly string[];
}
