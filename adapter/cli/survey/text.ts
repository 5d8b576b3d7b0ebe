import { printable } from '../text';

export const countText = (count: number): string => count.toLocaleString('en-US');

export function linesText(lines: readonly string[]): string {
  return lines.map((line) => `${printable(line).trimEnd()}\n`).join('');
}

/** Aligns figures to the right, and the column of words to the left. */
export function aligned(rows: readonly (readonly string[])[], wordColumn: number): string[] {
  const widthOf = (column: number): number => rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0);
  const widths = rows[0]?.map((_, column) => widthOf(column)) ?? [];
  return rows.map((row) =>
    row.map((cell, at) => (at === wordColumn ? cell.padEnd(widths[at]!) : cell.padStart(widths[at]!))).join('  '),
  );
}

export function analyzedText({ optimized, analyzed }: { optimized: number; analyzed: number }): string[] {
  return optimized > 0
    ? [`Checked against their source: ${countText(analyzed)} of ${countText(optimized)} optimized functions.`]
    : [];
}

/** The analyses tell every user to map a path. This says how that is done here. */
export function notesText(notes: readonly string[]): string[] {
  const isLost = notes.some((note) => note.endsWith('map its path.'));
  return [...new Set(notes), ...(isLost ? ['To map a path, add --source-map OLD=NEW.'] : [])];
}
