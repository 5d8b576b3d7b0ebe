// What the evidence of a comparison comes to, for the user.
import { basename } from 'node:path';
import type { Pair } from '../../../analysis/comparison/values/tally';
import { UserError } from '../errors';
import { type Builds, notesOnOrder } from '../tracing/build';
import { MAX_THREADS } from '../tracing/recorder';
import { reasonForCut } from '../tracing/supervision';
import type { Evidence } from './evidence';
import { divergenceAt, momentOf, sourceLine } from './moments';
import type { Comparison, Divergence } from './result';
import { MAX_SPOOL_BYTES, type Runs } from './runs';

const MAX_DOUBTED = 100;

export async function compare(runs: Runs, builds: Builds, evidence: Evidence): Promise<Comparison> {
  const { reference, optimized, tally: counts, symptoms, difference, doubted, isConfirmed = false } = evidence;
  const isFull = [reference, optimized].some(({ sink }) => sink.spool.size > MAX_SPOOL_BYTES);
  const incomplete = evidence.isCut || runs.supervision.mustStop ? reasonForCut(runs.supervision, isFull) : null;
  if (runs.catalog.statements.length === 0 && !incomplete && (symptoms.length === 0 || runs.selection.isNarrow))
    throw new UserError(nothingToCompare(runs));
  const describe = (pair: Pair): ReturnType<typeof momentOf> => momentOf(reference.sink, pair);
  return {
    compared: counts.compared + (difference ? 1 : 0),
    divergence: difference
      ? { ...(await divergenceAt(runs, builds.reference, reference.sink, difference)), isConfirmed }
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
  const { kind, description, reference, optimized } = symptom;
  const { ending } = evidence.optimized;
  const stack = kind !== 'output' && 'stack' in ending ? ending.stack : [];
  const place = stack.find(({ line }) => line !== null);
  const last = evidence.tally.lastAgreement;
  if (!place && last) {
    const agreed = await divergenceAt(runs, builds.reference, evidence.reference.sink, last);
    return { ...agreed, kind, description, variable: null, reference, optimized };
  }
  const [file, line] = [place?.file ?? null, place?.line ?? null];
  const unknown = { column: null, hit: null, thread: null, variable: null, breakpoint: null };
  return {
    kind,
    description,
    isConfirmed: false,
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
  const notes = [...notesOnOrder(builds), ...runs.notices];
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
      `The reference uses uninitialized memory, first for ${variable} at ${basename(file)}:${line}. Valgrind or clang's -fsanitize=memory would confirm it.`,
    );
  }
  return notes;
}
