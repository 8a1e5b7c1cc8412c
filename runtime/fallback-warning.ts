/** Whoever names an allocator is measuring or testing it, and must learn when another one does its work. */

import type { JitEvent } from "../jit/tiering/events.ts";

/** Gives a listener that warns once for each allocator that is replaced. */
export function fallbackWarner(warn: ((message: string) => void) | undefined): (event: JitEvent) => void {
  const replaced = new Set<string>();
  return (event) => {
    if (event.type !== "overrun") return;
    const { allocator, method, replacedBy = allocator } = event;
    if (replacedBy === allocator || replaced.has(allocator)) return;
    replaced.add(allocator);
    warn?.(
      `${allocator} ran out of compile budget in ${method}, so ${replacedBy} replaces it there. ` +
        "A budget of none prevents this, and --trace shows every case.",
    );
  };
}
