/** The library's default output. `console.log` is slow and always ends a line, so text is collected before it. */

import type { Streams } from "../vm/io.ts";

/** In each period, this many lines are logged as they come, and further ones together. */
const DIRECT_LINES = 1000;
const PERIOD_MS = 100;
const BATCH_LENGTH = 1 << 16;

export function consoleOutput(): Required<Pick<Streams, "write" | "flush">> {
  let pending = "";
  let lines = 0;
  let periodEnd = 0;
  const flush = (): void => {
    const text = pending;
    pending = "";
    if (text !== "") console.log(text.endsWith("\n") ? text.slice(0, -1) : text);
  };
  const write = (text: string): void => {
    pending += text;
    if (!text.endsWith("\n")) return;
    const now = performance.now();
    if (now >= periodEnd) {
      // While the lines keep coming, a period's first line is the only one that need not wait.
      lines = lines > DIRECT_LINES && now < periodEnd + PERIOD_MS ? DIRECT_LINES - 1 : 0;
      periodEnd = now + PERIOD_MS;
    }
    if (++lines <= DIRECT_LINES || pending.length >= BATCH_LENGTH) flush();
  };
  return { write, flush };
}
