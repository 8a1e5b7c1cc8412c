/** The colors that mean the same on both pages. theme.css has them too. */

export const INK = "#1b2437";
export const MUTED = "#667085";
export const ACCENT = "#1f62d6";
export const TRAFFIC_COLORS = { spill: "#d9412e", reload: "#ec9a1c", move: "#7e93b8" } as const;
