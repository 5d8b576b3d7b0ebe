// Remembers where the user changed a variable. The code no longer tells the whole story of that activation, so a
// value that is worked out from its arguments or its assignments may be the one from before the change.
import type { RecoveryMethod, Verdict, WholeVerdict } from '../../../analysis/currency/verdict';
import type { SourceFrame } from '../../../analysis/frames/source-frame';
import { memo } from '../../../analysis/memo';
import type { Gdb } from '../../gdb/gdb';
import type { Stop } from '../stop';

const DERIVED: readonly RecoveryMethod[] = ['entry-value', 'argument', 'recomputed'];
const REASON = 'a variable of this function was changed in the debugger';

const editedActivations = new WeakMap<Gdb, Set<string>>();

function activationOf({ machineFrame, scope }: SourceFrame): string {
  return `${machineFrame.thread} ${machineFrame.cfa} ${scope.instance.owner.entry}`;
}

export function noteEdit(stop: Stop, frame: SourceFrame): void {
  memo(editedActivations, stop.gdb, () => new Set<string>()).add(activationOf(frame));
}

export function doubtIfEdited(stop: Stop, frame: SourceFrame, verdict: Verdict): Verdict {
  if (!editedActivations.get(stop.gdb)?.has(activationOf(frame))) return verdict;
  if (verdict.state !== 'pieces') return doubted(verdict);
  return { ...verdict, pieces: verdict.pieces.map((piece) => ({ ...piece, verdict: doubted(piece.verdict) })) };
}

function doubted(verdict: WholeVerdict): WholeVerdict {
  if (verdict.state !== 'recovered' || !DERIVED.includes(verdict.method)) return verdict;
  const evidence = [...verdict.evidence, { text: `This does not take into account that ${REASON}.` }];
  return { state: 'suspect', value: verdict.value, reason: REASON, evidence };
}
