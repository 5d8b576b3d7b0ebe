import { isAbsolute, relative } from 'node:path';
import type { FrameReport, StopReport } from './report';

/** A longer value pushes gdb's to the next line. */
const WIDEST_COLUMN = 48;

export function tableOf(stop: StopReport): string {
  const variables = stop.frames.flatMap((frame) => frame.variables);
  const nameWidth = Math.max(8, ...variables.map(({ name }) => name.length));
  const valueWidth = Math.max(6, ...variables.map(({ value }) => value.length).filter((n) => n <= WIDEST_COLUMN));
  const row = (name: string, value: string, gdb: string): string[] => {
    const start = `    ${name.padEnd(nameWidth)}  ${value.padEnd(valueWidth)}`;
    return value.length > valueWidth ? [start, ...row('', '', gdb)] : [`${start}  ${gdb}`];
  };
  const lines = [
    heading(stop),
    '',
    ...row('', 'Candor', 'plain gdb'),
    ...stop.frames.flatMap((frame, level) => [
      `#${level}  ${frame.name}${placeOf(frame)}`,
      ...frame.variables.flatMap(({ name, value, gdb }) => row(name, value, gdb ?? '-')),
    ]),
    ...(stop.hasMoreFrames ? ['More frames follow; raise --frames to see them.'] : []),
  ];
  return lines.map((line) => `${printable(line).trimEnd()}\n`).join('');
}

function heading({ hit, reason, frames: [top], gdb }: StopReport): string {
  const what = hit !== null ? `Hit ${hit}` : reason === 'core' ? 'Core file' : `Signal ${reason}`;
  const plain = gdb ? `Plain gdb is at line ${gdb.line} in ${gdb.function}.` : 'Plain gdb does not make this stop.';
  return `${what}${top ? placeOf(top) : ''}. ${plain}`;
}

function placeOf({ file, line }: FrameReport): string {
  if (file === null) return '';
  const near = relative('.', file);
  return ` at ${near.startsWith('..') || isAbsolute(near) ? file : near}:${line}`;
}

/** Names and pretty printers' text come from the program, and must not drive the terminal. */
function printable(text: string): string {
  return text.replace(/[\x00-\x1f\x7f-\x9f]/g, (unit) => `\\${unit.charCodeAt(0).toString(8).padStart(3, '0')}`);
}
