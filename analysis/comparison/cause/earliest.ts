// Chooses the difference to report. It starts from one that does not rest on the debug information, and goes back
// through the earlier ones that can have caused it.
import { Assessor, type Credibility } from './credibility';
import { flowsInto } from './dependence';
import { originOf } from './origin';
import type { Recording } from '../values/recording';
import type { Difference, Pair, Runs } from '../values/tally';

/** A cause in another function, or a branch, must be within this many records of its effect. */
const CAUSE_REACH = 64;
/** With more than these, the builds are noisy enough for any one of them to be false. */
const FEW_DIFFERENCES = 6;

export type Assessed = readonly [Difference, Credibility];

export interface Findings {
  /** In the reference's order, up to the first that does not rest on the debug information. */
  readonly assessed: readonly Assessed[];
  readonly believed: Pair | undefined;
}

export interface Choice {
  readonly difference: Pair | undefined;
  /** Those before it, or all if there is none. */
  readonly doubted: readonly Assessed[];
}

const isPlausible = ([, credibility]: Assessed): boolean =>
  ['proven', 'solid', 'supported', 'unconfirmed'].includes(credibility);

function canCause(recording: Recording, cause: Pair, effect: Pair): boolean {
  const { kind, name, statement } = cause.channel;
  const [from, to] = [cause.reference.time, effect.reference.time];
  if (kind !== 'variable' || statement.owner !== effect.channel.statement.owner) return to - from <= CAUSE_REACH;
  const statements = recording.catalog.statements.filter(({ owner }) => owner === statement.owner);
  const entry = statements.find(({ node }) => node.kind === 'entry');
  const calls = entry && recording.threads[cause.thread]!.executions[entry.id];
  return (
    calls?.countBefore(from) === calls?.countBefore(to) &&
    flowsInto(name.replace(/\..*/, ''), effect.channel, statements)
  );
}

/** `hasSymptom` says that the builds are known to differ, as by their output. */
export function findingsOf(runs: Runs, differences: readonly Difference[], hasSymptom: boolean): Findings {
  const assessor = new Assessor(runs);
  const assessed: Assessed[] = [];
  for (const difference of differences) {
    const credibility = assessor.assess(difference);
    assessed.push([difference, credibility]);
    if (credibility === 'proven' || (credibility === 'solid' && hasSymptom))
      return { assessed, believed: assessed.find(([, each]) => each === 'solid')?.[0] ?? difference };
  }
  const likely =
    assessed.find(([, credibility]) => credibility === 'supported') ??
    (differences.length <= FEW_DIFFERENCES ? assessed.find(isPlausible) : undefined);
  return { assessed, believed: hasSymptom ? likely?.[0] : undefined };
}

/** Goes back from `start`. Where an experiment has said whether a difference is `possible` as a cause, that holds. */
export function earliest(
  runs: Runs,
  { assessed }: Findings,
  start: Pair | undefined,
  possible: ReadonlyMap<Pair, boolean> = new Map(),
): Choice {
  let chosen: Pair | undefined = start ?? assessed.find(([pair]) => possible.get(pair))?.[0];
  if (!chosen) return { difference: undefined, doubted: assessed };
  const before = ({ reference }: Pair): Assessed[] => assessed.filter(([each]) => each.reference.time < reference.time);
  const isNoisy = before(chosen).length > FEW_DIFFERENCES;
  for (const each of before(chosen).reverse()) {
    const [pair] = each;
    const isInReach = !isNoisy || chosen.reference.time - pair.reference.time <= CAUSE_REACH;
    if (isInReach && (possible.get(pair) ?? isPlausible(each)) && canCause(runs.reference, pair, chosen)) chosen = pair;
  }
  return { difference: originOf(runs, chosen), doubted: before(chosen) };
}
