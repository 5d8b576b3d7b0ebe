import type { Variable } from '../dwarf/model';
import type { Verdict, WholeVerdict } from './verdict';

/** Keeps what the DWARF says from passing as checked. */
export function unchecked(verdict: Verdict, { location }: Variable, why: string): Verdict {
  const doubt = (part: WholeVerdict): WholeVerdict =>
    part.state === 'current' || part.state === 'recovered'
      ? { state: 'suspect', value: part.value, reason: `unchecked, because ${why}`, evidence: part.evidence }
      : part;
  if (location.kind === 'fixed' && location.expression.shape.kind === 'static') return verdict;
  if (verdict.state !== 'pieces') return doubt(verdict);
  return { ...verdict, pieces: verdict.pieces.map((piece) => ({ ...piece, verdict: doubt(piece.verdict) })) };
}
