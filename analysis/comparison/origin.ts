// Follows a differing value back through plain copies: `return x`, `y = x`, `y = f()`, `f(x)`. The optimized build
// need not show the earlier values, since a copy's value is its source's in any build.
import type { Expression, FlowNode } from '../source/model';
import { partsOf } from '../source/parts';
import type { Channel, Statement } from './catalog';
import { textOf } from './expressions';
import type { Recording, ThreadRecording } from './recording';
import { lowMask, type Scalar } from './scalars';
import type { Pair, Runs } from './tally';

const MAX_COPIES = 16;

export interface Execution {
  readonly statement: Statement;
  /** From 0. */
  readonly number: number;
}

function lastBefore(
  { executions }: ThreadRecording,
  statement: Statement,
  time: number,
): Execution & { began: number } {
  const number = (executions[statement.id]?.countBefore(time + 1) ?? 0) - 1;
  return { statement, number, began: executions[statement.id]?.at(number)?.time ?? -1 };
}

/** A result belongs to the `return` that ran last before it. */
export function executionOf(recording: Recording, { thread, channel, position, reference }: Pair): Execution {
  const { statement, kind } = channel;
  const before = (each: Statement): ReturnType<typeof lastBefore> =>
    lastBefore(recording.threads[thread]!, each, reference.time);
  if (kind === 'store') return before(statement);
  const returns =
    kind === 'result'
      ? recording.catalog.statements.filter(({ owner, node }) => owner === statement.owner && node.kind === 'return')
      : [];
  const [last] = returns.map(before).sort((a, b) => b.began - a.began);
  return last && last.number >= 0 ? last : { statement, number: position };
}

function copiedInto({ kind, name }: Channel, node: FlowNode): Expression | undefined {
  if (kind === 'result') return node.value;
  const parts = node.expressions.flatMap(partsOf);
  if (kind === 'argument') return node.calls.flatMap((call) => call.arguments).find((part) => textOf(part) === name);
  const assignment = parts.find((part) => part.kind === 'assign' && textOf(part.target) === name);
  return assignment?.kind === 'assign' && assignment.operator === '=' ? assignment.value : undefined;
}

/** The later is the earlier, perhaps widened. */
function keepsValue(from: Scalar, to: Scalar): boolean {
  return from.kind === to.kind
    ? from.size === to.size
    : from.kind === 'bool'
      ? /signed/.test(to.kind)
      : /signed/.test(from.kind) && /signed/.test(to.kind) && from.size === to.size;
}

function sourceOf({ reference: recording, optimized: other }: Runs, pair: Pair): Pair | undefined {
  const { statement } = executionOf(recording, pair);
  const copied = copiedInto(pair.channel, statement.node);
  const callee =
    copied?.kind === 'call' && 'name' in copied.callee ? copied.callee.name.replace(/.*::/, '') : undefined;
  const isSource = ({ kind, name, statement: { owner, functionName } }: Channel): boolean =>
    copied?.kind === 'variable'
      ? kind === 'variable' && name === copied.variable.name && owner === statement.owner
      : kind === 'result' && functionName.replace(/<.*>$/, '').replace(/.*::/, '') === callee;
  const thread = recording.threads[pair.thread]!;
  const candidates = recording.catalog.channels.filter((channel) => channel !== pair.channel && isSource(channel));
  const [last] = candidates
    .map((channel) => ({ channel, ...lastBefore(thread, channel.statement, pair.reference.time) }))
    .sort((a, b) => b.began - a.began);
  const reference = last && thread.values[last.channel.id]?.at(last.number);
  if (
    !last ||
    !reference ||
    reference.time > pair.reference.time ||
    !keepsValue(last.channel.scalar, pair.channel.scalar)
  )
    return undefined;
  const isWhole =
    (thread.executions[last.statement.id]?.length ?? 0) > last.number + 1 ||
    thread.totalOf(last.statement) === last.number + 1;
  if (!isWhole || reference.low !== pair.reference.low || reference.high !== pair.reference.high) return undefined;
  // A parameter has no line of its own, and a value that the optimized build does show speaks for itself.
  const shown = other.threads[pair.thread]?.values[last.channel.id]?.at(last.number);
  const isParameter = last.channel.kind === 'variable' && last.statement.node.kind === 'entry';
  if (isParameter || (shown && (shown.low !== pair.optimized.low || shown.high !== pair.optimized.high)))
    return undefined;
  const fits = (pair.optimized.low & lowMask(last.channel.scalar)) >>> 0 === pair.optimized.low;
  return fits ? { ...pair, channel: last.channel, position: last.number, reference } : undefined;
}

/** A variable that may have been changed through a pointer is not followed. */
export function originOf(runs: Runs, difference: Pair): Pair {
  let pair = difference;
  for (let copies = 0; copies < MAX_COPIES; copies++) {
    const copied = copiedInto(pair.channel, executionOf(runs.reference, pair).statement.node);
    const source = copied?.kind === 'variable' && copied.variable.escapes.length > 0 ? undefined : sourceOf(runs, pair);
    if (!source) break;
    pair = source;
  }
  return pair;
}
