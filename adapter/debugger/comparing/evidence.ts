// Runs two builds as often as it takes to know whether they differ, and weighs what they recorded.
import { type Choice, earliest, type Findings, findingsOf } from '../../../analysis/comparison/cause/earliest';
import { skippedArm } from '../../../analysis/comparison/cause/skipped-code';
import type { Recording } from '../../../analysis/comparison/values/recording';
import { type Runs as Recordings, tally, type Tally } from '../../../analysis/comparison/values/tally';
import type { Builds } from '../tracing/build';
import { hasHungAfter, repeatsFor, type Symptom, symptomsOf } from '../tracing/symptoms';
import type { Run } from '../tracing/tracer';
import type { Runs } from './runs';

interface Weighed extends Choice {
  readonly recordings: Recordings;
  readonly tally: Tally;
  readonly findings: Findings;
}

export interface Evidence extends Weighed {
  readonly reference: Run<Recording>;
  readonly optimized: Run<Recording>;
  readonly repeats: readonly Run<Recording>[];
  /** A run was stopped by a limit. */
  readonly isCut: boolean;
  readonly symptoms: Symptom[];
  /** An experiment has shown that the difference is the cause of the later ones. */
  readonly isConfirmed?: boolean;
}

export function weigh(recordings: Recordings, symptoms: readonly Symptom[]): Weighed {
  const result = tally(recordings);
  const findings = findingsOf(recordings, result.differences, symptoms.length > 0);
  // Floats that are close can still print differently.
  if (symptoms.length > 0 && !findings.believed && recordings.tolerance === undefined) {
    const exact = weigh({ ...recordings, tolerance: 0 }, symptoms);
    if (exact.difference) return exact;
  }
  const choice = earliest(recordings, findings, findings.believed);
  return { recordings, tally: result, findings, ...orSkippedArm(recordings, symptoms, choice) };
}

export function orSkippedArm(recordings: Recordings, symptoms: readonly Symptom[], choice: Choice): Choice {
  const { difference, doubted } = choice;
  const hasExited = symptoms.every(({ kind }) => kind === 'output' || kind === 'exit');
  const skipped = symptoms.length > 0 && !recordings.isCut ? skippedArm(recordings, hasExited) : undefined;
  const isSkippedFirst = skipped && !(difference && difference.reference.time <= skipped.reference.time);
  return { difference: isSkippedFirst ? skipped : difference, doubted };
}

/**
 * The reference runs before and after the optimized build, so that a clock which reads the same both times read the
 * same in between. With a time limit, each run gets a share of what is left.
 */
export async function gather(runs: Runs, builds: Builds, tolerance: number | undefined): Promise<Evidence> {
  const { supervision } = runs;
  const isOverShare = (elapsed: number, parts: number): boolean => elapsed * (parts - 1) > supervision.timeLeft;
  await runs.survey(builds.reference, (elapsed) => isOverShare(elapsed, 8));
  const reference = await runs.record(builds.reference, {
    activity: 'Running the reference',
    isEnough: (elapsed) => isOverShare(elapsed, 5),
  });
  runs.narrowTo(reference.sink);
  const isLate = hasHungAfter(reference.milliseconds);
  const isEnough = (elapsed: number): boolean =>
    isLate(elapsed) || isOverShare(elapsed, reference.ending.kind === 'stopped' ? 4 : 2);
  const optimizedRun = (): Promise<Run<Recording>> =>
    runs.record(builds.optimized, { activity: 'Running the optimized build', isEnough });
  const again = (isScribbled = false): Promise<Run<Recording>> =>
    runs.record(builds.reference, { activity: 'Running the reference again', isScribbled, isEnough });
  let optimized = await optimizedRun();
  const repeats = [await again()];
  const judge = (scribbled?: Run<Recording>): Evidence => {
    supervision.progress('Comparing');
    const hasHung =
      reference.ending.kind !== 'stopped' && optimized.ending.kind === 'stopped' && isLate(optimized.milliseconds);
    const isCut = !hasHung && [reference, optimized].some(({ ending }) => ending.kind === 'stopped');
    const symptoms = symptomsOf([reference, ...repeats], optimized, {
      builds: [builds.reference, builds.optimized],
      tolerance,
      hasHung,
    });
    const recordings = {
      reference: reference.sink,
      optimized: optimized.sink,
      repeats: repeats.map(({ sink }) => sink),
      scribbled: scribbled?.sink,
    };
    return {
      reference,
      optimized,
      repeats,
      symptoms,
      isCut,
      ...weigh({ ...recordings, tolerance, isCut, readsClock: builds.reference.readsClock }, symptoms),
    };
  };
  const evidence = judge();
  const isFound = evidence.symptoms.length > 0 || evidence.difference !== undefined;
  if (supervision.mustStop || (!isFound && evidence.tally.differences.length === 0)) return evidence;
  const scribbled = await again(true);
  const mayVary = builds.reference.mayVary || evidence.tally.firstUnstable !== undefined || reference.threadCount > 1;
  if (isFound && mayVary && !evidence.isCut) {
    // A seed from the clock can change between any two runs, but hardly around the optimized build's twice.
    const second =
      builds.reference.readsClock && optimized.ending.kind !== 'stopped' ? await optimizedRun() : optimized;
    if (second.ending.kind !== 'stopped') optimized = second;
    while (repeats.length < repeatsFor(reference.milliseconds)) {
      const repeat = await again();
      if (repeat.ending.kind === 'stopped') break;
      repeats.push(repeat);
    }
  }
  return judge(scribbled);
}
