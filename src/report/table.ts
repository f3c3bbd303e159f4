/** Lines of cells padded into columns. Columns whose index is in `right` are aligned right. */
export function columns(rows: readonly (readonly string[])[], right: readonly number[] = []): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [index, cell] of row.entries()) widths[index] = Math.max(widths[index] ?? 0, cell.length);
  }
  const pad = (cell: string, index: number): string =>
    right.includes(index) ? cell.padStart(widths[index]) : cell.padEnd(widths[index]);
  return rows.map((row) => row.map(pad).join('  ').trimEnd());
}

export function indented(lines: readonly string[], by = 2): string[] {
  return lines.map((line) => (line === '' ? line : ' '.repeat(by) + line));
}

/** Rows of two cells, with the label in the first row only. */
export function labelled(label: string, lines: readonly string[]): string[][] {
  return lines.map((line, index) => [index === 0 ? label : '', line]);
}
