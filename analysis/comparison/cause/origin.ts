// Follows a differing value back through plain copies: `return x`, `y = x`, `y = f()`, `f(x)`. The optimized build
// need not show the earlier values, since a copy's value is its source's in any build.
import type { CallExpression, Expression, FlowNode } from '../../source/model';
import { partsOf } from '../../source/parts';
import { bareName, calleeNameOf } from '../../tracing/own-code';
import type { Channel, Statement } from '../catalog';
import { textOf } from '../expressions';
import { Basis } from '../planning/plan';
import type { Recording, ThreadRecording } from '../values/recording';
import { type Bits, numberText, type Scalar } from '../values/scalars';
import type { Entry } from '../values/series';
import type { Pair, Runs } from '../values/tally';

const MAX_COPIES = 16;

export interface Execution {
  readonly statement: Statement;
  /** From 0. */
  readonly number: number;
}

/** A value, and the expression that the source copies it from. */
interface Link {
  readonly pair: Pair;
  readonly copied: Expression | undefined;
}

/** Of these statements, the execution that began last. Undefined if that may be one that was not recorded. */
function lastBefore(thread: ThreadRecording, statements: readonly Statement[], time: number): Execution | undefined {
  let last: (Execution & { began: number }) | undefined;
  for (const statement of statements) {
    const executions = thread.executions[statement.id];
    const count = executions?.countBefore(time + 1) ?? 0;
    if (!executions || count === 0) continue;
    const began = executions.at(count - 1)!.time;
    if (count === executions.length && count < thread.totalOf(statement)) return undefined;
    if (!last || began > last.began) last = { statement, number: count - 1, began };
  }
  return last;
}

/** A result belongs to the `return` that ran last before it. */
export function executionOf(
  { threads, catalog }: Recording,
  { thread, channel, position, reference }: Pair,
): Execution {
  const { statement, kind } = channel;
  if (kind === 'store')
    return { statement, number: (threads[thread]!.executions[statement.id]?.countBefore(reference.time) ?? 1) - 1 };
  const returns = catalog.statements.filter(
    ({ owner, node }) => kind === 'result' && owner === statement.owner && node.kind === 'return',
  );
  return lastBefore(threads[thread]!, returns, reference.time) ?? { statement, number: position };
}

function copiedInto({ kind, name }: Channel, node: FlowNode): Expression | undefined {
  if (kind === 'result' || (kind === 'branch' && node.kind === 'condition')) return node.value;
  if (kind === 'argument') return node.calls.flatMap((call) => call.arguments).find((part) => textOf(part) === name);
  const assignment = node.expressions
    .flatMap(partsOf)
    .find((part) => part.kind === 'assign' && textOf(part.target) === name);
  return assignment?.kind === 'assign' && assignment.operator === '=' ? assignment.value : undefined;
}

const isCallOf = (call: CallExpression, { functionName }: Statement): boolean =>
  calleeNameOf(call) === bareName(functionName);

/** The value in the type that it had before a conversion, if that kept it whole. */
function convertedBack(bits: Bits, type: Scalar, earlier: Scalar): Bits | undefined {
  if (type.kind === earlier.kind && type.size === earlier.size) return bits;
  if (
    [type, earlier].some(({ kind }) => kind === 'pointer' || kind === 'float') ||
    type.kind === 'bool' ||
    earlier.size > type.size
  )
    return undefined;
  const low = earlier.size >= 4 ? bits.low : bits.low % 2 ** (8 * earlier.size);
  const back = { low, high: earlier.size === 8 ? bits.high : 0 };
  const isWhole =
    earlier.kind === 'bool' ? bits.low <= 1 && bits.high === 0 : numberText(earlier, back) === numberText(type, bits);
  return isWhole ? back : undefined;
}

function isTruthValue(channel: Channel): boolean {
  const value = channel.kind === 'variable' ? copiedInto(channel, channel.statement.node) : undefined;
  return (
    channel.scalar.kind === 'bool' ||
    (value !== undefined && 'operator' in value && /^([<>]=?|[=!]=|&&|\|\||!)$/.test(value.operator))
  );
}

const isSame = (a: Bits | undefined, b: Bits): boolean => a?.low === b.low && a.high === b.high;

/** Unlike a formula, which shows what should be computed, a constant is what the compiler went on with. */
const isConstant = ({ plan }: Recording, channel: Channel): boolean =>
  plan.actions.some((step) => step.kind === 'step' && step.constants.some((each) => each.channel === channel));

/** The assignment or the result that a value was copied from. A variable that a pointer may change is not followed. */
function sourceOf({ reference: recording, optimized: other }: Runs, { pair, copied }: Link): Link | undefined {
  const isSource = ({ kind, name, statement }: Channel): boolean =>
    copied?.kind === 'variable'
      ? kind === 'variable' &&
        name === copied.variable.name &&
        statement.owner === pair.channel.statement.owner &&
        copied.variable.escapes.length === 0
      : kind === 'result' && copied?.kind === 'call' && isCallOf(copied, statement);
  const thread = recording.threads[pair.thread]!;
  const candidates = recording.catalog.channels.filter((channel) => channel !== pair.channel && isSource(channel));
  // In `x = f(x)`, the statement that reads the variable has itself begun to assign it.
  const { statement: reader, number } = executionOf(recording, pair);
  const began = copied?.kind === 'variable' ? thread.executions[reader.id]?.at(number)?.time : undefined;
  const last = lastBefore(
    thread,
    candidates.map(({ statement }) => statement),
    began === undefined ? pair.reference.time : began - 1,
  );
  const channel = candidates.find(({ statement }) => statement === last?.statement);
  const reference = last && channel && thread.values[channel.id]?.at(last.number);
  if (!last || !channel || !reference || reference.time > pair.reference.time) return undefined;
  // A test that fails has a zero. One that holds has a one only if that is all its operand can be.
  const isTruthKnown = pair.channel.kind === 'branch' && (pair.optimized.low === 0 || isTruthValue(channel));
  const [expected, bits] = [pair.reference, pair.optimized].map(({ low, high }) =>
    isTruthKnown && channel.scalar.kind !== 'float'
      ? { low, high }
      : convertedBack({ low, high }, pair.channel.scalar, channel.scalar),
  );
  // An unrolled loop has no counter, and each use of it is a constant of its own.
  if (last.statement.node.kind === 'loop-step') return undefined;
  // A value that the optimized build does hold speaks for itself.
  const shown = other.threads[pair.thread]?.values[channel.id]?.at(last.number);
  const isPaired = other.threads[pair.thread]?.totalOf(last.statement) === thread.totalOf(last.statement);
  if (
    !bits ||
    !isSame(expected, reference) ||
    (shown && (shown.basis !== Basis.described || isConstant(other, channel)) && isPaired && !isSame(shown, bits))
  )
    return undefined;
  return linkOf(recording, {
    ...pair,
    channel,
    position: last.number,
    reference,
    optimized: { ...pair.optimized, ...bits },
  });
}

/** `if (!x)` is `if (x)` with the other outcome. */
function withoutNegation(link: Link): Link {
  const { pair, copied } = link;
  if (pair.channel.kind !== 'branch' || copied?.kind !== 'unary' || copied.operator !== '!') return link;
  const negated = (entry: Entry): Entry => ({ ...entry, low: 1 - entry.low });
  const opposite = { ...pair, reference: negated(pair.reference), optimized: negated(pair.optimized) };
  return { pair: opposite, copied: copied.operand };
}

/** A parameter gets its value in the statement that makes the call. */
function argumentOf({ threads, catalog }: Recording, { pair }: Link): Link | undefined {
  const { statement: entry, name, scalar } = pair.channel;
  const thread = threads[pair.thread]!;
  const callers = catalog.statements.filter(({ node }) => node.calls.some((call) => isCallOf(call, entry)));
  const began = thread.executions[entry.id]!.at(pair.position)!.time;
  const last = lastBefore(thread, callers, began);
  const calls = last?.statement.node.calls.filter((call) => isCallOf(call, entry)) ?? [];
  // An earlier call from that statement would mean that this one came another way, as through a pointer.
  const since =
    last &&
    pair.position -
      thread.executions[entry.id]!.countBefore(thread.executions[last.statement.id]!.at(last.number)!.time);
  if (!last || since! >= calls.length) return undefined;
  const channel = catalog.channelOf(last.statement, 'argument', name, scalar);
  const copied = calls.length === 1 ? calls[0]!.arguments[entry.parameters.indexOf(name)] : undefined;
  return { pair: { ...pair, channel, position: last.number, reference: { ...pair.reference, time: began } }, copied };
}

/** A literal cannot differ. If the optimized build ran its statement less often, the test before it went another way. */
function guardOf({ reference: recording, optimized }: Runs, { pair, copied }: Link): Link | undefined {
  const { statement, number } = executionOf(recording, pair);
  const [one, other] = [recording.threads[pair.thread]!, optimized.threads[pair.thread]];
  const [edge, another] = statement.node.predecessors;
  const isLiteral = (copied?.kind === 'unary' && copied.operator === '-' ? copied.operand : copied)?.kind === 'literal';
  if (!isLiteral || another || typeof edge?.when !== 'boolean' || other?.totalOf(statement) === one.totalOf(statement))
    return undefined;
  const channel = recording.catalog.channels.find(
    ({ kind, statement: { owner, node } }) =>
      kind === 'branch' && owner === statement.owner && node.id === edge.from.id,
  );
  const last = channel && lastBefore(one, [channel.statement], one.executions[statement.id]!.at(number)!.time);
  const reference = last && one.values[channel.id]?.at(last.number);
  if (!reference) return undefined;
  return linkOf(recording, {
    ...pair,
    channel,
    position: last.number,
    reference,
    optimized: { ...pair.optimized, low: 1 - reference.low, high: 0 },
  });
}

function linkOf(recording: Recording, pair: Pair): Link {
  return { pair, copied: copiedInto(pair.channel, executionOf(recording, pair).statement.node) };
}

export function originOf(runs: Runs, difference: Pair): Pair {
  let link = linkOf(runs.reference, difference);
  for (let copies = 0; copies < MAX_COPIES; copies++) {
    const { kind, statement } = link.pair.channel;
    const source =
      kind === 'variable' && statement.node.kind === 'entry'
        ? argumentOf(runs.reference, link)
        : (sourceOf(runs, withoutNegation(link)) ?? guardOf(runs, link));
    if (!source) break;
    link = source;
  }
  return link.pair;
}
