/** Whoever names an allocator is measuring or testing it, and must learn when another one does its work. */

import type { JitEvent } from "../jit/tiering/events.ts";

/** Gives a listener that warns once for each allocator that is replaced, and once for each kind of note that it makes. */
export function fallbackWarner(warn: ((message: string) => void) | undefined): (event: JitEvent) => void {
  const told = new Set<string>();
  const warnOnce = (kind: string, message: string): void => {
    if (told.has(kind)) return;
    told.add(kind);
    warn?.(message);
  };
  return (event) => {
    if (event.type === "compile") {
      const { allocator, method, notes } = event;
      for (const note of notes) {
        // Notes that differ only in their numbers are of one kind.
        const kind = `${allocator}: ${note.replace(/\d+/g, "")}`;
        warnOnce(kind, `${allocator}, in ${method}: ${note}. --trace shows every case.`);
      }
    } else if (event.type === "overrun") {
      const { allocator, method, replacedBy = allocator } = event;
      if (replacedBy === allocator) return;
      warnOnce(
        allocator,
        `${allocator} ran out of compile budget in ${method}, so ${replacedBy} replaces it there. ` +
          "A budget of none prevents this, and --trace shows every case.",
      );
    }
  };
}
