/** The colors that charts share. theme.css gives each a light and a dark value. */

export const INK = "var(--ink)";
export const MUTED = "var(--muted)";
export const ACCENT = "var(--accent)";
export const RULE = "var(--edge)";
export const SURFACE = "var(--surface)";
export const TRAFFIC_COLORS = { spill: "var(--spill)", reload: "var(--reload)", move: "var(--move)" } as const;
