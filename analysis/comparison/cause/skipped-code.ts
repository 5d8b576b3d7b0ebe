// Finds a test that the optimizer removed along with one of its arms, as it does with a null check. Nothing is left of
// either to tap, but the reference prints or exits in code that the optimized build never runs.
import { effectOf } from '../../tracing/effects';
import { bareName, calleeNameOf } from '../../tracing/own-code';
import type { Statement } from '../catalog';
import { Basis } from '../planning/plan';
import type { Pair, Runs } from '../values/tally';

function calls({ node }: Statement, isWanted: (name: string) => boolean): boolean {
  return node.calls.some((call) => isWanted(calleeNameOf(call) ?? ''));
}

export function skippedArm({ reference, optimized, repeats }: Runs, hasExited: boolean): Pair | undefined {
  const [[one], [other]] = [reference.threads, optimized.threads];
  if (!one || !other) return undefined;
  const { statements, channels } = reference.catalog;
  const run = statements.filter(({ id }) => one.executions[id]);
  const isSkipped = (statement: Statement): boolean =>
    other.totalOf(statement) === 0 && !other.firstDoubts.has(statement.id);
  const isEffect = (name: string): boolean => effectOf(name) !== undefined;
  const lessened = run.filter((each) => calls(each, isEffect) && other.totalOf(each) < one.totalOf(each));
  const handlers = new Set(lessened.map(({ functionName }) => bareName(functionName)));
  const hasEffect = (statement: Statement): boolean => calls(statement, (name) => isEffect(name) || handlers.has(name));
  const isSteady = (statement: Statement): boolean => repeats.every(({ threads }) => threads[0]?.totalOf(statement));
  const firstTime = ({ id }: Statement): number => one.executions[id]!.at(0)!.time;
  const [effect] = run
    .filter((each) => isSkipped(each) && hasEffect(each) && isSteady(each))
    .sort((a, b) => firstTime(a) - firstTime(b));
  if (!effect) return undefined;

  const lastTime = ({ id }: Statement): number =>
    one.executions[id]!.at(one.executions[id]!.countBefore(firstTime(effect)) - 1)?.time ?? 0;
  const lastShared = run
    .filter((each) => !isSkipped(each) && each.node.kind !== 'exit')
    .reduce((last, each) => Math.max(last, lastTime(each)), 0);
  const tests = channels.filter(
    ({ kind, scalar, id }) => kind === 'branch' && scalar.kind === 'bool' && one.values[id],
  );
  const [channel] = tests
    .filter(({ statement }) => lastTime(statement) >= lastShared)
    .sort((a, b) => lastTime(a.statement) - lastTime(b.statement));
  if (!channel) return undefined;
  const position = one.executions[channel.statement.id]!.countBefore(firstTime(effect)) - 1;
  const taken = one.values[channel.id]!.at(position);
  // A run that crashed or hung may simply not have got that far.
  const hasKeptUp = (each: Statement): boolean =>
    other.totalOf(each) === 0 ||
    other.firstDoubts.has(each.id) ||
    other.totalOf(each) >= one.executions[each.id]!.countBefore(firstTime(effect));
  const isLater = (each: Statement): boolean => firstTime(each) > firstTime(effect) && other.totalOf(each) > 0;
  const hasGoneOn = hasExited || (run.some(isLater) && run.every(hasKeptUp));
  return taken && hasGoneOn
    ? { thread: 0, channel, position, reference: taken, optimized: { ...taken, basis: Basis.path, low: 1 - taken.low } }
    : undefined;
}
