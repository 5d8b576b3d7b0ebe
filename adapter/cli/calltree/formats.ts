// A call tree as indented text, and as Trace Events.
import { basename } from 'node:path';
import { plural, printable } from '../text';
import type { CallView, ThreadView } from './view';

const MARKS = { call: '', repeat: '', inlined: ' [inlined]', tail: ' [tail call]' };

export function treeText(threads: readonly ThreadView[]): string {
  const lines: string[] = [];
  const write = ({ children, omitted }: CallView | ThreadView, indent: string): void => {
    for (const call of children) {
      const place = call.file === null ? '' : `  ${basename(call.file)}:${call.line}`;
      const repeats = call.count > 1 ? `  x${call.count}` : '';
      lines.push(`${indent}${call.name ?? '(repeated)'}${MARKS[call.kind]}${place}${repeats}`);
      write(call, `${indent}  `);
    }
    if (omitted) lines.push(`${indent}... ${plural(omitted, 'more call')}`);
  };
  for (const thread of threads) {
    if (threads.length > 1) lines.push(`Thread ${thread.thread}`);
    write(thread, threads.length > 1 ? '  ' : '');
  }
  return printable(lines.map((line) => `${line}\n`).join(''));
}

/**
 * Tracing distorts real times, so each call takes two ticks besides those of its callees. Repeats are written out if
 * that gives at most `maxEvents`. Otherwise each is one event, as long as all of them together.
 */
export function traceEvents(threads: readonly ThreadView[], maxEvents: number): object {
  const sizeOf = ({ children, omitted = 0 }: CallView | ThreadView, ticks: number): number =>
    children.reduce(
      (sum, call) => sum + call.count * (sizeOf(call, ticks) + (call.name === null ? 0 : ticks || 1)),
      ticks * omitted,
    );
  const isWrittenOut = threads.reduce((sum, thread) => sum + sizeOf(thread, 0), 0) <= maxEvents;
  const events: object[] = [];
  for (const thread of threads) {
    const ids = { pid: 1, tid: thread.thread };
    let time = 0;
    const write = ({ children, omitted = 0 }: CallView | ThreadView, scale: number): void => {
      for (const call of children) {
        const { name, kind, file, line, count } = call;
        const inner = isWrittenOut ? scale : scale * count;
        for (let repeat = 0; repeat < (isWrittenOut ? count : 1); repeat++) {
          const event = {
            name,
            cat: kind,
            ph: 'X',
            ts: time,
            dur: 0,
            ...ids,
            args: { file, line, ...(inner > 1 && { calls: inner }) },
          };
          if (name !== null) events.push(event);
          time += name === null ? 0 : inner;
          write(call, inner);
          time += name === null ? 0 : inner;
          event.dur = time - event.ts;
        }
      }
      time += 2 * omitted * scale;
    };
    events.push({ name: 'thread_name', ph: 'M', ...ids, args: { name: `Thread ${thread.thread}` } });
    write(thread, 1);
  }
  return { traceEvents: events };
}
