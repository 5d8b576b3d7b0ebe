// One stop as data. This is also the shape of `--json`.
import { currencyOf, valueText, type Currency } from '../../dap/data/value-text';
import type { Engine } from '../../debugger/engine';
import { frameName } from '../../debugger/run/frame-name';
import type { StopFrame } from '../../debugger/stop';
import { FrameValues } from '../../debugger/values/frame-values';
import { argumentItems, localItems } from '../../debugger/values/scopes';
import type { PlainStack } from '../../gdb/plain-view';

export interface VariableReport extends Currency {
  readonly name: string;
  readonly type: string;
  readonly value: string;
  /** Null when gdb does not list it. */
  readonly gdb: string | null;
}

export interface FrameReport {
  readonly name: string;
  readonly file: string | null;
  readonly line: number | null;
  readonly variables: readonly VariableReport[];
}

export interface StopReport {
  /** Null for a stop that is not at the breakpoint. */
  readonly hit: number | null;
  /** `breakpoint`, `core` or a signal's name. */
  readonly reason: string;
  readonly frames: readonly FrameReport[];
  readonly hasMoreFrames: boolean;
  /** Where plain gdb made its stop of the same number. Null if it made none. */
  readonly gdb: { readonly function: string; readonly line: number } | null;
}

export async function describeStop(
  engine: Engine,
  { hit, reason }: Pick<StopReport, 'hit' | 'reason'>,
  frameLimit: number,
): Promise<StopReport> {
  const { stop } = engine.stopped;
  const found = await stop.frames(stop.thread, 0, frameLimit + 1);
  const frames: FrameReport[] = [];
  for (const frame of found.slice(0, frameLimit)) frames.push(await describeFrame(engine, frame));
  return { hit, reason, frames, hasMoreFrames: found.length > frameLimit, gdb: null };
}

async function describeFrame(engine: Engine, frame: StopFrame): Promise<FrameReport> {
  const values = FrameValues.of(engine.stopped.stop, frame);
  const items = [...(await argumentItems(values, {})), ...(await localItems(values, {}))];
  const position = values.source?.position;
  return {
    name: frameName(frame.entry),
    file: position ? engine.sources.locate(position.file.path) : null,
    line: position?.line ?? null,
    variables: items.map(({ name, reading }) => ({
      name,
      type: reading.type,
      value: valueText(reading),
      ...currencyOf(reading.standing),
      gdb: null,
    })),
  };
}

/** The two stacks may differ in inlined and tail-call frames, so frames are paired in order by name. */
export function besideGdb(report: StopReport, plain: PlainStack | undefined): StopReport {
  if (!plain?.[0]) return report;
  let next = 0;
  const frames = report.frames.map((frame): FrameReport => {
    const index = plain.findIndex((other, at) => at >= next && bareName(other.function) === bareName(frame.name));
    if (index >= 0) next = index + 1;
    const values = new Map(Object.entries(plain[index]?.values ?? {}));
    return { ...frame, variables: frame.variables.map((one) => ({ ...one, gdb: values.get(one.name) ?? null })) };
  });
  return { ...report, frames, gdb: { function: plain[0].function, line: plain[0].line } };
}

/** Without scope, template arguments, parameters or labels, which the two spell differently. */
function bareName(name: string): string {
  let text = name;
  for (let last = ''; last !== text;) [last, text] = [text, text.replace(/<[^<>]*>|\([^()]*\)|\[[^[\]]*\]/g, '')];
  return /([^\s:]+)( const)?\s*$/.exec(text)?.[1] ?? name;
}
