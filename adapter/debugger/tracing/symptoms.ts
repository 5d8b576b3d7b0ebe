// The differences between two builds that show without a debugger.
import { basename } from 'node:path';
import type { Build } from './build';
import { endingText, outputDifference, type Outputs } from './outcomes';
import type { Ending } from './tracer';

/** A difference that shows without a debugger. */
export interface Symptom {
  readonly kind: 'output' | 'exit' | 'crash' | 'hang';
  readonly description: string;
  readonly reference: string | null;
  readonly optimized: string | null;
}

export interface Outcome extends Outputs {
  readonly ending: Ending;
}

export interface SymptomOptions {
  readonly builds: readonly Build[];
  readonly tolerance: number | undefined;
  /** The optimized build was stopped because it took far longer than the reference. */
  readonly hasHung: boolean;
}

const NUMBER = /(0x[\da-f]+|-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)/;
const DURATION_UNIT = /^\s*([nuµm]?s|sec|secs|(nano|micro|milli)?seconds|ticks|cycles)\b/;
const DURATION_WORD = /\b(elapsed|time|took|duration)\b/i;
const DEFAULT_TOLERANCE = 1e-9;

/** Lines that differ only in addresses, in durations, or in fractions that are within the tolerance. */
function areAlike(one: string, other: string, { builds, tolerance = DEFAULT_TOLERANCE }: SymptomOptions): boolean {
  const [here, there] = [one.split(NUMBER), other.split(NUMBER)];
  const isAlike = (text: string, at: number): boolean => {
    const [a, b] = [Number(text), Number(there[at])];
    if (text === there[at] || at % 2 === 0) return text === there[at];
    if (text.startsWith('0x'))
      return builds.every(
        ({ executable }, side) =>
          executable.elf.segmentAt(side ? b : a) !== undefined && !executable.elf.isPositionIndependent,
      );
    if ((DURATION_UNIT.test(here[at + 1]!) || DURATION_WORD.test(here[at - 1]!)) && builds[0]!.readsClock) return true;
    return /[.e]/.test(text + there[at]!) && Math.abs(a - b) <= tolerance * Math.max(Math.abs(a), Math.abs(b));
  };
  return here.length === there.length && here.every(isAlike);
}

export function symptomsOf(references: readonly Outcome[], optimized: Outcome, options: SymptomOptions): Symptom[] {
  const haveEnded = references.every(({ ending }) => ending.kind !== 'stopped');
  const symptoms: Symptom[] = [];
  const [reference, ...repeats] = references.map(({ ending }) => endingText(ending));
  const { ending } = optimized;
  const texts = { reference: reference!, optimized: endingText(ending) };
  if (haveEnded && repeats.every((each) => each === reference) && texts.optimized !== reference) {
    if (ending.kind === 'killed')
      symptoms.push({ kind: 'crash', description: 'The optimized build crashes', ...texts });
    if (ending.kind === 'exited') symptoms.push({ kind: 'exit', description: 'The builds end differently', ...texts });
    if (options.hasHung) symptoms.push({ kind: 'hang', description: 'The optimized build does not end', ...texts });
  }
  const names = options.builds
    .map(({ path }) => [path, basename(path)])
    .flat()
    .sort((a, b) => b.length - a.length);
  const output = outputDifference(references, optimized, {
    // glibc's messages begin with the name under which the program was really started.
    normalize: (line) => line.slice(names.find((name) => line.startsWith(`${name}: `))?.length ?? 0),
    areAlike: (one, other) => areAlike(one, other, options),
    isCut: ending.kind !== 'exited',
    isReferenceCut: references.some((each) => each.ending.kind !== 'exited'),
  });
  if (output) {
    const description = `Line ${output.line} of the standard ${output.stream === 'stdout' ? 'output' : 'error'} differs`;
    symptoms.push({ kind: 'output', description, reference: output.reference, optimized: output.optimized });
  }
  return symptoms;
}

/** The optimized build is taken to hang once it has run far longer than the reference. */
export function hasHungAfter(referenceMs: number): (elapsed: number) => boolean {
  return (elapsed) => elapsed > 10 * referenceMs + 5000;
}

/** How often a reference that may vary must repeat itself before a difference from it is believed. */
export function repeatsFor(referenceMs: number): number {
  return referenceMs < 1000 ? 8 : 3;
}
