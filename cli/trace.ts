/** `--trace`: a line for each event of the JIT. */

import { formatEvent, type JitEvent } from "../jit/tiering/events.ts";

/** Code may survive thousands of exits through one guard, so only the first is printed and the others are counted. */
export function createTracer(write: (text: string) => void): (event: JitEvent) => void {
  /** By compilation unit, the exits of its current code. */
  const exits = new Map<string, { count: number; lines: Set<string> }>();
  return (event) => {
    const line = formatEvent(event);
    if (event.type === "compile") exits.delete(`${event.method} ${event.line} ${event.osr}`);
    if (event.type !== "deopt") return write(`${line}\n`);

    const unit = `${event.within} ${event.withinLine} ${event.osr}`;
    const seen = exits.get(unit) ?? { count: 0, lines: new Set() };
    exits.set(unit, seen);
    seen.count++;
    if (seen.lines.has(line)) return;
    seen.lines.add(line);
    write(`${line}${event.discarded && seen.count > 1 ? ` after ${seen.count} exits` : ""}\n`);
  };
}
