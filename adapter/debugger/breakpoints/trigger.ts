// Conditions, hit counts and log messages, judged on the values that Variables would show.
import type { SourceFrame } from '../../../analysis/frames/source-frame';
import { GdbUnavailableError } from '../../gdb/errors';
import { messageOf } from '../errors';
import type { Stop, StopFrame } from '../stop';
import { evaluateInFrame, testCondition } from '../values/evaluate';
import type { Reading } from '../values/reading';
import { isAbsent, isFlagged } from '../values/standing';
import type { Breakpoint } from './breakpoint';
import { parseHitCondition } from './hit-condition';

export type LogMessage = readonly (string | Reading)[];

export interface Decision {
  readonly stops: boolean;
  /** Why it stops although the condition may not hold for the values shown. */
  readonly note?: string;
  /** Goes with the stop, and is not printed. */
  readonly remark?: string;
  readonly log?: LogMessage;
}

/** A hit counts when the condition holds. A condition that cannot be trusted either way stops the program. */
export async function pullTrigger(breakpoint: Breakpoint, stop: Stop): Promise<Decision> {
  const { condition, hitCondition, logMessage } = breakpoint.request;
  const top = await topFrame(stop).catch(() => undefined);
  const inFlight = top && 'scope' in top.entry ? await stop.analyzer.iterationsInFlight(top.entry) : undefined;
  let entry: SourceFrame | undefined;
  if (condition !== undefined) {
    let truth = await judgeCondition(condition, stop);
    for (const later of truth === false ? ((await inFlight?.later()) ?? []) : []) {
      truth = await judgeCondition(condition, stop, (entry = later));
      if (truth !== false) break;
    }
    if (typeof truth === 'string') {
      return { stops: true, note: `Stopped because the condition "${condition}" cannot be judged: ${truth}` };
    }
    if (!truth) return { stops: false };
  }
  if (!parseHitCondition(hitCondition)?.(++breakpoint.hits)) return { stops: false };
  if (logMessage !== undefined) return { stops: false, log: await fillIn(logMessage, stop, entry) };
  if (!inFlight) return { stops: true };
  const remark = `${inFlight.count} iterations run together here. The values shown are those of iteration ${inFlight.shown + 1}.`;
  const note =
    entry && `The condition "${condition}" holds in iteration ${entry.iteration! + 1} of this pass. ${remark}`;
  return { stops: true, note, remark };
}

/** Text says why there is no answer. */
async function judgeCondition(condition: string, stop: Stop, entry?: SourceFrame): Promise<boolean | string> {
  try {
    const { isTrue, standing } = await testCondition(stop, await topFrame(stop, entry), condition);
    if (isTrue !== undefined && !isFlagged(standing) && !isAbsent(standing)) return isTrue;
    return `a value in it is ${standing.state}${standing.reason ? ` (${standing.reason})` : ''}.`;
  } catch (error) {
    if (error instanceof GdbUnavailableError) throw error;
    return messageOf(error);
  }
}

async function fillIn(template: string, stop: Stop, entry: SourceFrame | undefined): Promise<LogMessage> {
  const parts: (string | Reading)[] = [];
  for (const [whole, escaped, expression] of template.matchAll(/\\([{}])|\{([^{}]*[^{}\s][^{}]*)\}|[^\\{]+|[^]/g)) {
    try {
      parts.push(
        expression === undefined
          ? (escaped ?? whole)
          : await evaluateInFrame(stop, await topFrame(stop, entry), expression),
      );
    } catch (error) {
      parts.push(`<${messageOf(error)}>`);
    }
  }
  return parts;
}

/** `entry` stands for it in another iteration that is in flight. */
async function topFrame(stop: Stop, entry?: SourceFrame): Promise<StopFrame> {
  const [frame] = await stop.frames(stop.thread, 0, 1);
  if (!frame) throw new Error('The thread has no stack.');
  return entry ? { ...frame, entry } : frame;
}
