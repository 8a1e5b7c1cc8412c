/** The names of the optimization levels, apart from levels.ts so that reading options loads no allocator. */

export const LEVEL_NAMES = ["quick", "basic", "full"] as const;

export type LevelName = (typeof LEVEL_NAMES)[number];
