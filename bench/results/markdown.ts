/** Markdown as the project's formatter leaves it, so that a generated page passes the lint. */

const LINE_WIDTH = 120;
const LEAST_COLUMN_WIDTH = 3;

export function code(text: string): string {
  return `\`${text}\``;
}

/** Keeps text that we did not write, such as an error's message, from being read as markup. */
export function plain(text: string): string {
  return text.replace(/\s+/g, " ").replace(/[\\`*_<[]/g, "\\$&");
}

export function paragraph(text: string, firstIndent = "", indent = ""): string {
  const lines: string[] = [];
  // A code span stays whole, and no line may start with what would open a list or a heading.
  for (const word of text.match(/(?:`[^`]*`|\S)+(?:\s+(?:[-+*#>=]+|\d+[.)])(?=\s|$))*/g) ?? []) {
    const last = lines.at(-1);
    if (last === undefined) lines.push(firstIndent + word);
    else if (last.length + 1 + word.length > LINE_WIDTH) lines.push(indent + word);
    else lines[lines.length - 1] = `${last} ${word}`;
  }
  return lines.join("\n");
}

export function bullets(items: readonly string[]): string {
  return items.map((item) => paragraph(item, "- ", "  ")).join("\n");
}

/** The first row is the header. The first `textColumns` columns are aligned left, and the others right. */
export function table(rows: readonly (readonly string[])[], textColumns = 1): string {
  const cells = rows.map((row) => rows[0].map((_, column) => (row[column] ?? "").replaceAll("|", "\\|")));
  const widths = cells[0].map((_, column) => Math.max(LEAST_COLUMN_WIDTH, ...cells.map((row) => row[column].length)));
  const rule = widths.map((width, column) => (column < textColumns ? "-" : ":").padStart(width, "-"));
  const pad = (cell: string, column: number): string =>
    column < textColumns ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return [cells[0], rule, ...cells.slice(1)].map((row) => `| ${row.map(pad).join(" | ")} |`).join("\n");
}

/** Empty blocks are left out. */
export function page(blocks: readonly string[]): string {
  return `${blocks.filter(Boolean).join("\n\n")}\n`;
}

export function listOf(items: readonly string[]): string {
  return new Intl.ListFormat("en-GB").format(items);
}
