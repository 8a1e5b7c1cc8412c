/** Plain text for a terminal. */

/** A name from a file must not bring control characters along. */
export function printable(text: string): string {
  return text.replace(/(?!\t)\p{Cc}/gu, "\uFFFD");
}

/** The first column is flush left, and the others flush right. A short row's last cell runs on over the rest. */
export function alignColumns(rows: readonly (readonly string[])[]): string[] {
  const widths = rows[0].map(() => 0);
  const runsOn = (row: readonly string[], column: number): boolean =>
    row.length < widths.length && column === row.length - 1;
  for (const row of rows) {
    for (const [column, { length }] of row.entries()) {
      if (!runsOn(row, column)) widths[column] = Math.max(widths[column], length);
    }
  }
  return rows.map((row) =>
    row
      .map((cell, column) => {
        if (runsOn(row, column)) return cell;
        return column === 0 ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
      })
      .join("  ")
      .trimEnd(),
  );
}

export function joinLines(lines: readonly string[]): string {
  return lines.map((line) => `${printable(line)}\n`).join("");
}

/** The words as a POSIX shell reads them back. */
export function shellCommand(words: readonly string[]): string {
  return words.map((word) => (/^[\w./:=,%@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`)).join(" ");
}
