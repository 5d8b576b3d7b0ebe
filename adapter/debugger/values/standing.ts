import type { Evidence, RecoveryMethod, WholeVerdict } from '../../../analysis/currency/verdict';

export type State = WholeVerdict['state'];

/** A verdict without its value. */
export interface Standing {
  readonly state: State;
  readonly method?: RecoveryMethod;
  readonly reason?: string;
  readonly evidence: readonly Evidence[];
}

export const CURRENT: Standing = { state: 'current', evidence: [] };

const FOR_OPERANDS: readonly State[] = [
  'current',
  'recovered',
  'suspect',
  'noncurrent',
  'uninitialized',
  'nonresident',
];
/** A part that is missing shows no value, so a part that shows a doubtful one matters more. */
const FOR_PARTS: readonly State[] = ['current', 'recovered', 'uninitialized', 'nonresident', 'suspect', 'noncurrent'];

export function standingOf(verdict: WholeVerdict): Standing {
  return {
    state: verdict.state,
    method: 'method' in verdict ? verdict.method : undefined,
    reason: 'reason' in verdict ? verdict.reason : undefined,
    evidence: verdict.evidence,
  };
}

export function because(state: State, reason: string): Standing {
  return { state, reason, evidence: [{ text: `${reason.charAt(0).toUpperCase()}${reason.slice(1)}.` }] };
}

export function isAbsent({ state }: Standing): boolean {
  return state === 'nonresident' || state === 'uninitialized';
}

export function isFlagged({ state }: Standing): boolean {
  return state === 'noncurrent' || state === 'suspect';
}

/** Of a value computed from all of these. */
export function worst(...standings: readonly Standing[]): Standing {
  return highest(standings, FOR_OPERANDS);
}

/** Of an aggregate whose parts are shown side by side. */
export function overall(standings: readonly Standing[]): Standing {
  return highest(standings, FOR_PARTS);
}

function highest(standings: readonly Standing[], order: readonly State[]): Standing {
  const chosen = standings.reduce((a, b) => (order.indexOf(b.state) > order.indexOf(a.state) ? b : a), CURRENT);
  const evidence = [chosen, ...standings].flatMap((standing) => standing.evidence);
  return { ...chosen, evidence: [...new Map(evidence.map((step) => [step.text, step])).values()] };
}

/** Ends an evaluation that needs a value which nobody has. */
export class Unavailable extends Error {
  constructor(readonly standing: Standing) {
    super(`The value is ${standing.state}${standing.reason ? `: ${standing.reason}` : ''}.`);
  }
}
