// Runs two builds, and finds the earliest difference that can be believed.
import { type Choice, earliest } from '../../../analysis/comparison/cause/earliest';
import type { Recording } from '../../../analysis/comparison/values/recording';
import { skippedArm } from '../../../analysis/comparison/cause/skipped-code';
import { type Pair, type Runs as Recordings, tally, type Tally } from '../../../analysis/comparison/values/tally';
import { UserError } from '../errors';
import type { Builds } from '../tracing/build';
import { MAX_THREADS } from '../tracing/recorder';
import { reasonForCut } from '../tracing/supervision';
import { hasHungAfter, repeatsFor, type Symptom, symptomsOf } from '../tracing/symptoms';
import type { Run } from '../tracing/tracer';
import { divergenceAt, momentOf, sourceLine } from './moments';
import type { Comparison, Divergence } from './result';
import { MAX_SPOOL_BYTES, type Runs } from './runs';

const MAX_DOUBTED = 100;

export interface Evidence extends Choice {
  readonly reference: Run<Recording>;
  readonly optimized: Run<Recording>;
  readonly repeats: readonly Run<Recording>[];
  /** A run was stopped by a limit. */
  readonly isCut: boolean;
  readonly tally: Tally;
  readonly symptoms: Symptom[];
}

export function weigh(recordings: Recordings, symptoms: readonly Symptom[]): Choice & { tally: Tally } {
  const result = tally(recordings);
  const { difference, doubted } = earliest(recordings, result.differences, symptoms.length > 0);
  // Floats that are close can still print differently.
  if (symptoms.length > 0 && !difference && recordings.tolerance === undefined) {
    const exact = weigh({ ...recordings, tolerance: 0 }, symptoms);
    if (exact.difference) return exact;
  }
  const hasExited = symptoms.every(({ kind }) => kind === 'output' || kind === 'exit');
  const skipped = symptoms.length > 0 && !recordings.isCut ? skippedArm(recordings, hasExited) : undefined;
  const isSkippedFirst = skipped && !(difference && difference.reference.time <= skipped.reference.time);
  return { tally: result, difference: isSkippedFirst ? skipped : difference, doubted };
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

export async function compare(runs: Runs, builds: Builds, evidence: Evidence): Promise<Comparison> {
  const { reference, optimized, tally: counts, symptoms, difference, doubted } = evidence;
  const isFull = [reference, optimized].some(({ sink }) => sink.spool.size > MAX_SPOOL_BYTES);
  const incomplete = evidence.isCut || runs.supervision.mustStop ? reasonForCut(runs.supervision, isFull) : null;
  if (runs.catalog.statements.length === 0 && !incomplete && (symptoms.length === 0 || runs.selection.isNarrow))
    throw new UserError(nothingToCompare(runs));
  const describe = (pair: Pair): ReturnType<typeof momentOf> => momentOf(reference.sink, pair);
  return {
    compared: counts.compared + (difference ? 1 : 0),
    divergence: difference
      ? await divergenceAt(runs, builds.reference, reference.sink, difference)
      : await divergenceOfSymptom(runs, builds, evidence),
    symptoms,
    lastAgreement: symptoms.length > 0 && !difference && counts.lastAgreement ? describe(counts.lastAgreement) : null,
    leftOut: counts.leftOut,
    doubted: doubted.slice(0, MAX_DOUBTED).map(([each, reason]) => ({ ...describe(each), reason })),
    threads: Math.max(reference.threadCount, optimized.threadCount),
    incomplete,
    notes: await notesOn(runs, builds, evidence),
  };
}

function nothingToCompare({ notices, selection }: Runs): string {
  const [notice] = notices;
  if (notice) return `Nothing can be compared. ${notice}`;
  return selection.isNarrow
    ? 'No function of the program matches --file and --function.'
    : 'The program has no C or C++ code of its own with debug information.';
}

/** A crash is placed where it happened, and anything else at the last point of agreement. */
async function divergenceOfSymptom(runs: Runs, builds: Builds, evidence: Evidence): Promise<Divergence | null> {
  const [symptom] = evidence.symptoms;
  if (!symptom) return null;
  const { kind, reference, optimized } = symptom;
  const { ending } = evidence.optimized;
  const stack = kind !== 'output' && 'stack' in ending ? ending.stack : [];
  const place = stack.find(({ line }) => line !== null);
  const last = evidence.tally.lastAgreement;
  if (!place && last) {
    const agreed = await divergenceAt(runs, builds.reference, evidence.reference.sink, last);
    return { ...agreed, kind, variable: null, reference, optimized };
  }
  const [file, line] = [place?.file ?? null, place?.line ?? null];
  const unknown = { column: null, hit: null, thread: null, variable: null, breakpoint: null };
  return {
    kind,
    file,
    line,
    function: place?.name ?? null,
    ...unknown,
    reference,
    optimized,
    source: sourceLine(file, line),
    stack,
  };
}

async function notesOn(
  runs: Runs,
  builds: Builds,
  { reference, tally: counts, symptoms }: Evidence,
): Promise<string[]> {
  const notes = [...runs.notices];
  const refused = [
    ...new Set([...(await runs.refusedIn(builds.reference)), ...(await runs.refusedIn(builds.optimized))]),
  ];
  if (refused.length > 0) {
    const more = refused.length > 3 ? ` and ${refused.length - 3} more` : '';
    notes.push(
      `Not checked, because their source or code was not understood: ${refused.slice(0, 3).join(', ')}${more}.`,
    );
  }
  if (reference.threadCount > 1) {
    const some = reference.threadCount > MAX_THREADS ? `The first ${MAX_THREADS} threads` : 'Threads';
    notes.push(
      `${some} are paired in the order of their creation. They may race, so a value counts as different only if the output or the exit status differs too.`,
    );
  }
  if (reference.ending.kind === 'killed') notes.push(`The reference itself is killed by ${reference.ending.signal}.`);
  if (counts.firstUninitialized && symptoms.length > 0) {
    const { variable, file, line } = momentOf(reference.sink, counts.firstUninitialized);
    notes.push(
      `The reference uses uninitialized memory, first for ${variable} at ${file}:${line}. Valgrind or clang's -fsanitize=memory would confirm it.`,
    );
  }
  return notes;
}
