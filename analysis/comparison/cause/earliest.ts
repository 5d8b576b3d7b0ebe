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

export interface Choice {
  readonly difference: Pair | undefined;
  /** Those before it, or all if there is none. */
  readonly doubted: readonly Assessed[];
}

const isPlausible = ([, credibility]: Assessed): boolean =>
  ['proven', 'solid', 'supported', 'unconfirmed'].includes(credibility);

function canCause(recording: Recording, cause: Difference, effect: Difference): boolean {
  const { kind, name, statement } = cause.channel;
  const [from, to] = [cause.reference.time, effect.reference.time];
  if (kind !== 'variable' || statement.owner !== effect.channel.statement.owner) return to - from <= CAUSE_REACH;
  const statements = recording.catalog.statements.filter(({ owner }) => owner === statement.owner);
  const entry = statements.find(({ node }) => node.kind === 'entry');
  const calls = entry && recording.threads[cause.thread]!.executions[entry.id];
  return calls?.countBefore(from) === calls?.countBefore(to) && flowsInto(name, effect.channel, statements);
}

/** `hasSymptom` says that the builds are known to differ, as by their output. */
export function earliest(runs: Runs, differences: readonly Difference[], hasSymptom: boolean): Choice {
  const assessor = new Assessor(runs);
  const assessed: Assessed[] = [];
  for (const difference of differences) {
    const credibility = assessor.assess(difference);
    assessed.push([difference, credibility]);
    if (credibility === 'proven' || (credibility === 'solid' && hasSymptom)) break;
  }
  const isReal = hasSymptom || assessed.at(-1)?.[1] === 'proven';
  const first = (test: (each: Assessed) => boolean): Assessed | undefined => (isReal ? assessed.find(test) : undefined);
  let chosen =
    first(([, credibility]) => credibility === 'proven' || credibility === 'solid') ??
    first(([, credibility]) => credibility === 'supported') ??
    (differences.length <= FEW_DIFFERENCES ? first(isPlausible) : undefined);
  if (!chosen) return { difference: undefined, doubted: assessed };
  for (const each of assessed.slice(0, assessed.indexOf(chosen)).reverse())
    if (isPlausible(each) && canCause(runs.reference, each[0], chosen[0])) chosen = each;
  return { difference: originOf(runs, chosen[0]), doubted: assessed.slice(0, assessed.indexOf(chosen)) };
}
