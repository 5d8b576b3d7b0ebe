import { relative } from 'node:path';

/** The program's text, made harmless to a terminal. */
export function printable(text: string): string {
  return text.replace(
    /[\x00-\x08\x0b-\x1f\x7f-\x9f]/g,
    (unit) => `\\x${unit.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

/** From the current folder, if the file is below it. */
export function placeText(file: string | null, line: number | null): string {
  if (file === null) return 'an unknown line';
  const path = relative('', file);
  return `${path.startsWith('..') ? file : path}${line ? `:${line}` : ''}`;
}

export function plural(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

/** A report's sections, without the empty ones. */
export function paragraphs(sections: readonly (readonly string[])[]): string {
  const texts = sections.filter((lines) => lines.length > 0).map((lines) => lines.join('\n'));
  return `${printable(texts.join('\n\n'))}\n`;
}
