/** What the registers and slots hold around one line of code. The text and the page share it. */

import type { CodeLine, LiveRanges } from "./inspection.ts";
import { AT } from "./positions.ts";

/** Stands for contents that differ between the paths to a point. */
export const UNKNOWN_NAME = "?";

export interface LocationState {
  readonly location: string;
  readonly isSlot: boolean;
  before?: string;
  after?: string;
}

/** The positions at which the line starts to read and has finished writing. */
export function extentOf({ kind, instruction, at }: CodeLine): [number, number] {
  if (at !== undefined) return [at, at];
  const start = instruction + 1e-6;
  return kind === "label" ? [start, start] : [instruction + AT.early, instruction + AT.late - 0.01];
}

/** Every register that the function uses, and the slots that hold something here. */
export function stateAt({ locations, segments }: LiveRanges, line: CodeLine): LocationState[] {
  const [reads, writes] = extentOf(line);
  const states = locations.map(({ name, isSlot }): LocationState => ({ location: name, isSlot }));
  for (const { location, value, start, end } of segments) {
    if (start < reads && reads <= end) states[location].before = value;
    if (start <= writes && writes < end) states[location].after = value;
  }
  return states.filter(({ isSlot, before, after }) => !isSlot || before !== undefined || after !== undefined);
}
