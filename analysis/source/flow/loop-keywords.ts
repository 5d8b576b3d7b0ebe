// Compilers disagree on what the position of a `for` keyword stands for. gcc marks the initializer with it, and
// clang the loop's branches. g++ gives it to the step, and sometimes also to the start of a loop that declares.
import type { Instance, LineRow, Unit } from '../../dwarf/model';
import { countLeading } from '../../elf/search';
import type { TextPosition } from '../model';
import type { SourceText } from '../text/source-text';
import type { Span } from './draft';

export type KeywordOwner = 'initializer' | 'condition' | 'step';

/** A `for` whose keyword g++ gave to its step. */
export interface SteppedLoop {
  readonly keyword: number;
  /** An offset in the step's node. */
  readonly step: number;
  /** From the condition to the end of the body. */
  readonly repeated: Span;
  /** Whether a statement row at the keyword can be the step's: always, never, or when it follows the loop's code. */
  readonly marking: 'always' | 'never' | 'after-loop-code';
}

const MAX_ROWS_BACK = 500;

export function keywordOwner({ compiler, language }: Unit): KeywordOwner {
  return compiler === 'clang' ? 'condition' : language === 'c++' ? 'step' : 'initializer';
}

/** For a position at the loop's keyword, which may be a row of the line table. */
export function standsForStep(
  position: TextPosition,
  loop: SteppedLoop,
  text: SourceText,
  instance: Instance,
  whole: Span,
): boolean {
  if (!isRow(position) || !position.isStatement) return true;
  if (loop.marking === 'never') return false;
  if (loop.marking === 'always' && instance.owner.isOptimized) return true;
  const { rows } = instance.owner.unit;
  const index = countLeading(rows, (row) => (row.address - position.address || row.view - position.view) < 0);
  const offsets = rows
    .slice(Math.max(0, index - MAX_ROWS_BACK), index)
    .filter((row) => row.isStatement && row.file === position.file)
    .map((row) => text.offsetOfLine(row.line) + row.column - 1);
  const previous = offsets.findLast((offset) => whole.start <= offset && offset <= whole.end) ?? -1;
  return loop.repeated.start <= previous && previous <= loop.repeated.end;
}

function isRow(position: TextPosition): position is LineRow {
  return 'isStatement' in position;
}
