// Once two builds are known to differ, looks for an earlier cause among the values that were doubted or not shown.
import { type Assessed, earliest } from '../../../analysis/comparison/cause/earliest';
import { contradicts, reproduces, substitutionsFor } from '../../../analysis/comparison/cause/experiment';
import {
  canBeSubstituted,
  exaggerated,
  guessedSuspects,
  shownSuspect,
  type Suspect,
} from '../../../analysis/comparison/cause/suspects';
import type { Pair } from '../../../analysis/comparison/values/tally';
import type { Builds } from '../tracing/build';
import { hasHungAfter, symptomsOf } from '../tracing/symptoms';
import { type Evidence, orSkippedArm } from './evidence';
import type { Runs } from './runs';

type Verdict = 'confirmed' | 'contradicted' | 'open';

/** Of each sort of suspect. */
const trialsFor = (referenceMs: number): number => (referenceMs < 1000 ? 8 : 2);
/** A made-up value may well give an endless loop. */
const patienceFor = (referenceMs: number): number => 2 * referenceMs + 500;

export async function withEarliestCause(runs: Runs, builds: Builds, evidence: Evidence): Promise<Evidence> {
  const { reference, optimized, recordings, findings, symptoms, difference } = evidence;
  const isWorthIt = (difference !== undefined || symptoms.length > 0) && !evidence.isCut;
  if (!isWorthIt || reference.threadCount !== 1 || optimized.threadCount !== 1) return evidence;
  const search = new Search(runs, builds, evidence);
  await search.run();
  const { cause, verdicts } = search;
  const isCleared = (verdict: Verdict): boolean => verdict === 'contradicted' || cause !== undefined;
  const cleared = new Set([...verdicts].filter(([, verdict]) => isCleared(verdict)).map(([pair]) => pair));
  const choice = earliest(recordings, findings, cause ?? findings.believed, cleared);
  return { ...evidence, ...orSkippedArm(recordings, symptoms, choice), isConfirmed: cause !== undefined };
}

class Search {
  cause: Pair | undefined;
  readonly verdicts = new Map<Pair, Verdict>();

  constructor(
    private readonly runs: Runs,
    private readonly builds: Builds,
    private readonly evidence: Evidence,
  ) {}

  /** Only what comes before this time can be an earlier cause. */
  private get end(): number {
    return (this.cause ?? this.evidence.findings.believed)?.reference.time ?? Infinity;
  }

  private get mustStop(): boolean {
    return this.runs.supervision.mustStop || this.runs.supervision.isInterrupted;
  }

  async run(): Promise<void> {
    await this.tryShown(([, credibility]) => credibility !== 'out of step');
    await this.tryShown(([, credibility]) => credibility === 'out of step');
    await this.tryGuessed();
  }

  /** The earliest first, of those that are nearest to the effect. */
  private async tryShown(isWanted: (each: Assessed) => boolean): Promise<void> {
    const { findings, recordings, reference } = this.evidence;
    const pairs = findings.assessed
      .filter(isWanted)
      .map(([pair]) => pair)
      .filter((pair) => pair.reference.time < this.end && canBeSubstituted(pair.channel));
    const count = trialsFor(reference.milliseconds);
    for (const pair of this.end === Infinity ? pairs.slice(0, count) : pairs.slice(-count)) {
      this.verdicts.set(pair, await this.verdictOn(shownSuspect(recordings, pair)));
      if (this.verdicts.get(pair) === 'confirmed') return void (this.cause = pair);
    }
  }

  private async tryGuessed(): Promise<void> {
    const { recordings, reference } = this.evidence;
    if (this.mustStop) return;
    const { sink } = await this.runs.record(this.builds.optimized, {
      activity: 'Running the optimized build for a closer look',
      isGuessing: true,
      isEnough: hasHungAfter(reference.milliseconds),
    });
    for (const suspect of guessedSuspects(recordings, sink, this.end).slice(0, trialsFor(reference.milliseconds))) {
      const isCause =
        suspect.pair.reference.time < this.end &&
        (await this.verdictOn(suspect)) === 'confirmed' &&
        (await this.verdictOn(exaggerated(recordings.reference, suspect))) !== 'confirmed' &&
        !this.mustStop;
      if (isCause) this.cause = suspect.pair;
    }
  }

  private async verdictOn(suspect: Suspect): Promise<Verdict> {
    const { recordings, findings, reference, optimized, symptoms } = this.evidence;
    const { channel, position } = suspect.pair;
    const substitutions = substitutionsFor(recordings.reference.plan, suspect);
    if (substitutions.length === 0 || this.mustStop) return 'open';
    const run = await this.runs.record(this.builds.reference, {
      activity: "Trying the optimized build's values in the reference",
      experiment: { substitutions, from: position + 1 },
      isEnough: (elapsed) => elapsed > patienceFor(reference.milliseconds),
    });
    try {
      if (contradicts(recordings, run.sink, channel, findings.believed)) return 'contradicted';
      const options = { builds: Object.values(this.builds), tolerance: recordings.tolerance, hasHung: false };
      const isReproduced =
        (findings.believed !== undefined && reproduces(recordings, run.sink, findings.believed)) ||
        (symptoms.length > 0 &&
          [run, optimized].every(({ ending }) => ending.kind === 'exited') &&
          symptomsOf([run], optimized, options).length === 0);
      return isReproduced ? 'confirmed' : 'open';
    } finally {
      run.sink.spool.discard();
    }
  }
}
