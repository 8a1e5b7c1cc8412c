/** The registry adds each of its allocators, so that others can tell them from users' without loading them all. */

import type { Allocator } from "./contract.ts";

export const builtInAllocators = new WeakSet<Allocator>();
