// Once two builds are known to differ, looks for an earlier cause among the values that were doubted or not shown.
import type { Credibility } from '../../../analysis/comparison/cause/credibility';
import { earliest } from '../../../analysis/comparison/cause/earliest';
import { firstContradiction, moves, reproduces, substitutionsFor } from '../../../analysis/comparison/cause/experiment';
import {
  canBeSubstituted,
  exaggerated,
  fromLastError,
  guessedSuspects,
  shownSuspect,
  type Suspect,
} from '../../../analysis/comparison/cause/suspects';
import { Basis } from '../../../analysis/comparison/planning/plan';
import type { Difference, Pair } from '../../../analysis/comparison/values/tally';
import type { Builds } from '../tracing/build';
import { symptomsOf } from '../tracing/symptoms';
import type { Ending } from '../tracing/tracer';
import { type Evidence, orSkippedArm } from './evidence';
import type { Runs } from './runs';

interface Outcome {
  /** The differences that the reference then shows too. */
  readonly reproduced: readonly Pair[];
  /** The earliest difference so far gets some other value than the reference's. */
  readonly movesEffect: boolean;
  /** It prints and ends as the optimized build does. */
  readonly hasSameSymptoms: boolean;
  readonly firstContradiction: number;
}

const EFFECTS_CHECKED = 16;
/** Of each sort of suspect. */
const trialsFor = (referenceMs: number): number => (referenceMs < 1000 ? 8 : 2);
/** The optimized build may not end, and nor may the reference with made-up values. */
const patienceFor = (referenceMs: number): number => 2 * referenceMs + 1500;

export async function withEarliestCause(runs: Runs, builds: Builds, evidence: Evidence): Promise<Evidence> {
  const { reference, optimized, recordings, findings, symptoms, difference } = evidence;
  const isWorthIt = (difference !== undefined || symptoms.length > 0) && !evidence.isCut;
  if (!isWorthIt || reference.threadCount !== 1 || optimized.threadCount !== 1) return evidence;
  const search = new Search(runs, builds, evidence);
  await search.run();
  const choice = earliest(recordings, findings, search.chain.at(-1), search.possible);
  const final = orSkippedArm(recordings, symptoms, choice);
  return { ...evidence, ...final, isConfirmed: search.isConfirmed && final.difference === search.chain.at(-1) };
}

/** A made-up value may crash the program anywhere. */
function endAlike(one: Ending, other: Ending): boolean {
  if (one.kind !== 'killed' || other.kind !== 'killed') return one.kind === 'exited' && other.kind === 'exited';
  return one.stack[0]?.line === other.stack[0]?.line;
}

class Search {
  /** The difference that is believed, and then ever earlier ones, each of which brings about one before it here. */
  readonly chain: Pair[];
  readonly #outcomes = new Map<Difference, Outcome>();

  constructor(
    private readonly runs: Runs,
    private readonly builds: Builds,
    private readonly evidence: Evidence,
  ) {
    const { believed } = evidence.findings;
    this.chain = believed ? [believed] : [];
  }

  get isConfirmed(): boolean {
    return this.chain.some((pair) => pair !== this.evidence.findings.believed);
  }

  /**
   * An experiment also fails when values are missing, or the code does more than use them. So a value that the
   * statement's own instruction computed stays possible unless it was contradicted.
   */
  get possible(): Map<Pair, boolean> {
    const verdicts = [...this.#outcomes].flatMap(([pair, { firstContradiction }]): [Pair, boolean][] => {
      const { optimized, position, isCountEqual } = pair;
      if (this.isConfirmed || this.#isDoubtfulBranch(pair) || firstContradiction < this.#end) return [[pair, false]];
      return optimized.basis === Basis.computed && (isCountEqual || position === 0) ? [[pair, true]] : [];
    });
    return new Map(verdicts);
  }

  /** Only what comes before this time can be an earlier cause. */
  get #end(): number {
    return this.chain.at(-1)?.reference.time ?? Infinity;
  }

  /** It leaves time for the run that finds the stack. */
  get #mustStop(): boolean {
    const { timeLeft, isInterrupted } = this.runs.supervision;
    return isInterrupted || timeLeft < 2 * patienceFor(this.evidence.reference.milliseconds);
  }

  async run(): Promise<void> {
    await this.#tryShown(['supported', 'unconfirmed', 'without effect']);
    await this.#tryShown(['out of step']);
    await this.#tryGuessed();
    await this.#checkBelievedBranch();
  }

  /** The earliest first, of those that are nearest to the effect. */
  async #tryShown(wanted: readonly Credibility[]): Promise<void> {
    const { findings, recordings, reference } = this.evidence;
    const pairs = findings.assessed
      .filter(([, credibility]) => wanted.includes(credibility))
      .map(([pair]) => pair)
      .filter((pair) => pair.reference.time < this.#end && canBeSubstituted(pair.channel));
    const count = trialsFor(reference.milliseconds);
    const tried = this.#end === Infinity ? pairs.slice(0, count) : pairs.slice(-count);
    for (const pair of tried) {
      if (pair.reference.time >= this.#end) return;
      const outcome = await this.#outcomeOf(shownSuspect(recordings, pair), tried);
      if (outcome) this.#outcomes.set(pair, outcome);
      // Values run out before a distant effect, so a suspect that failed may yet explain a nearer one.
      for (const [each, known] of [...this.#outcomes].sort(([a], [b]) => b.reference.time - a.reference.time))
        if (each.reference.time < this.#end && this.#confirms(known)) this.chain.push(each);
    }
  }

  async #tryGuessed(): Promise<void> {
    const { recordings, reference } = this.evidence;
    if (this.#mustStop) return;
    const { sink } = await this.runs.record(this.builds.optimized, {
      activity: 'Running the optimized build for a closer look',
      isGuessing: true,
      isEnough: (elapsed) => elapsed > patienceFor(reference.milliseconds),
    });
    for (const suspect of guessedSuspects(recordings, sink, this.#end).slice(0, trialsFor(reference.milliseconds))) {
      if (suspect.pair.reference.time < this.#end && (await this.#isPinnedDown(suspect)))
        this.chain.push(await this.#firstThatMatters(suspect));
    }
  }

  /** A guess can be wrong without harm, as when it is the variable after a later clamp. Such an error proves nothing. */
  async #firstThatMatters(suspect: Suspect): Promise<Pair> {
    const last = fromLastError(this.evidence.recordings, suspect, this.#end);
    const alone = last && (await this.#outcomeOf({ ...suspect, values: suspect.values.slice(0, 1) }));
    return last && !alone?.movesEffect && (await this.#isPinnedDown(last)) ? last.pair : suspect.pair;
  }

  async #isPinnedDown(suspect: Suspect): Promise<boolean> {
    const outcome = await this.#outcomeOf(suspect);
    if (!outcome || !this.#confirms(outcome)) return false;
    const control = await this.#outcomeOf(exaggerated(this.evidence.recordings.reference, suspect));
    return control !== undefined && this.#confirms(outcome, control);
  }

  /** A branch is only inferred from what ran next, which an unrolled loop gets wrong. The builds then go on agreeing. */
  #isDoubtfulBranch({ channel, reference }: Pair): boolean {
    return channel.kind === 'branch' && (this.evidence.tally.lastAgreement?.reference.time ?? 0) > reference.time;
  }

  async #checkBelievedBranch(): Promise<void> {
    const { findings, recordings } = this.evidence;
    const [branch] = this.chain;
    if (this.isConfirmed || !branch || !this.#isDoubtfulBranch(branch)) return;
    const later = findings.assessed.map(([pair]) => pair).filter(({ reference }) => reference.time > this.#end);
    const outcome = await this.#outcomeOf(shownSuspect(recordings, branch), later.slice(0, EFFECTS_CHECKED));
    if (outcome && !outcome.hasSameSymptoms && outcome.reproduced.every((pair) => pair === branch)) this.chain.pop();
  }

  /** An effect that the control has too does not count. */
  #confirms({ reproduced, hasSameSymptoms, firstContradiction }: Outcome, control?: Outcome): boolean {
    const isExplained = (effect: Pair): boolean =>
      effect.reference.time < firstContradiction &&
      reproduced.includes(effect) &&
      !control?.reproduced.includes(effect);
    const explainsSymptoms = hasSameSymptoms && !control?.hasSameSymptoms && firstContradiction >= this.#end;
    return explainsSymptoms || this.chain.some(isExplained);
  }

  async #outcomeOf(suspect: Suspect, rivals: readonly Pair[] = []): Promise<Outcome | undefined> {
    const { recordings, reference, optimized, symptoms } = this.evidence;
    const { channel, position } = suspect.pair;
    const substitutions = substitutionsFor(recordings.reference.plan, suspect);
    if (substitutions.length === 0 || this.#mustStop) return undefined;
    const run = await this.runs.record(this.builds.reference, {
      activity: "Trying the optimized build's values in the reference",
      experiment: { substitutions, from: position + 1 },
      isEnough: (elapsed) => elapsed > patienceFor(reference.milliseconds),
    });
    const options = { builds: Object.values(this.builds), tolerance: recordings.tolerance, hasHung: false };
    const outcome = {
      reproduced: [...this.chain, ...rivals].filter((effect) => reproduces(recordings, run.sink, effect)),
      movesEffect: this.chain.slice(-1).some((effect) => moves(run.sink, effect)),
      hasSameSymptoms:
        symptoms.length > 0 &&
        endAlike(run.ending, optimized.ending) &&
        symptomsOf([run], optimized, options).length === 0,
      firstContradiction: firstContradiction(recordings, run.sink, channel),
    };
    run.sink.spool.discard();
    return this.#mustStop ? undefined : outcome;
  }
}
