// Conditions, hit counts and log messages, judged on the values that Variables would show.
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
  /** Why it stops although the condition may not hold. */
  readonly note?: string;
  readonly log?: LogMessage;
}

/** A hit counts when the condition holds. A condition that cannot be trusted either way stops the program. */
export async function pullTrigger(breakpoint: Breakpoint, stop: Stop): Promise<Decision> {
  const { condition, hitCondition, logMessage } = breakpoint.request;
  if (condition !== undefined) {
    const truth = await judgeCondition(condition, stop);
    if (typeof truth === 'string') {
      return { stops: true, note: `Stopped because the condition "${condition}" cannot be judged: ${truth}` };
    }
    if (!truth) return { stops: false };
  }
  if (!parseHitCondition(hitCondition)?.(++breakpoint.hits)) return { stops: false };
  return logMessage === undefined ? { stops: true } : { stops: false, log: await fillIn(logMessage, stop) };
}

/** Text says why there is no answer. */
async function judgeCondition(condition: string, stop: Stop): Promise<boolean | string> {
  try {
    const { isTrue, standing } = await testCondition(stop, await topFrame(stop), condition);
    if (isTrue !== undefined && !isFlagged(standing) && !isAbsent(standing)) return isTrue;
    return `a value in it is ${standing.state}${standing.reason ? ` (${standing.reason})` : ''}.`;
  } catch (error) {
    if (error instanceof GdbUnavailableError) throw error;
    return messageOf(error);
  }
}

async function fillIn(template: string, stop: Stop): Promise<LogMessage> {
  const parts: (string | Reading)[] = [];
  for (const [whole, escaped, expression] of template.matchAll(/\\([{}])|\{([^{}]*[^{}\s][^{}]*)\}|[^\\{]+|[^]/g)) {
    try {
      parts.push(
        expression === undefined ? (escaped ?? whole) : await evaluateInFrame(stop, await topFrame(stop), expression),
      );
    } catch (error) {
      parts.push(`<${messageOf(error)}>`);
    }
  }
  return parts;
}

async function topFrame(stop: Stop): Promise<StopFrame> {
  const [frame] = await stop.frames(stop.thread, 0, 1);
  if (!frame) throw new Error('The thread has no stack.');
  return frame;
}
