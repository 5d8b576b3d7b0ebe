// Where verdicts become text.
import type { RecoveryMethod } from '../../../analysis/currency/verdict';
import type { Reading, ReadingPart } from '../../debugger/values/reading';
import { isFlagged, type Standing } from '../../debugger/values/standing';

export type Currency = Pick<Standing, 'state' | 'method' | 'reason'>;

export interface ValueExplanation extends Currency {
  readonly value: string;
  readonly evidence: readonly { readonly text: string; readonly line?: number; readonly address?: string }[];
  readonly parts: readonly (Currency & { readonly value: string })[];
}

const RECOVERY_TEXTS: Readonly<Record<RecoveryMethod, string>> = {
  'entry-value': 'took from what the caller passed',
  followed: 'found in a copy that the program still has',
  recomputed: 'recomputed from its assignment',
  argument: "recomputed from the caller's argument",
  captured: 'saved before it was overwritten',
  'rolled-ahead': 'worked out from the instructions still to run',
  'loop-relation': 'worked out from how far its loop has got',
};

/** Completes "a value that Candor …". */
export function recoveryText(method: RecoveryMethod): string {
  return RECOVERY_TEXTS[method];
}

/** Says how a value was recovered, too. Every other label has its reason already. */
export function textWithReason(reading: Reading): string {
  const { state, method } = reading.standing;
  return valueText(reading) + (state === 'recovered' && method ? `, which Candor ${recoveryText(method)}` : '');
}

/** The value as gdb prints it, then its label. */
export function valueText({ parts, standing }: Reading): string {
  if (parts.length === 0) return `<${withReason(standing)}>`;
  const value = parts.map(partText).join('');
  if (isFlagged(standing)) return `${value} (${withReason(standing)})`;
  const isRecovered = [standing, ...parts.map((part) => part.standing)].some((one) => one?.state === 'recovered');
  return isRecovered ? `${value} (recovered)` : value;
}

export function currencyOf({ state, method, reason }: Standing): Currency {
  return { state, method, reason };
}

/** All the evidence, for `candor/explain`. */
export function explanationOf(reading: Reading): ValueExplanation {
  const parts = reading.parts.flatMap(({ text, standing }) =>
    standing && text !== '' ? [{ value: text, ...currencyOf(standing) }] : [],
  );
  const evidence = reading.standing.evidence.map(({ text, line, address }) => ({
    text,
    line,
    address: address === undefined ? undefined : `0x${address.toString(16)}`,
  }));
  return { value: valueText(reading), ...currencyOf(reading.standing), evidence, parts };
}

function partText({ text, standing }: ReadingPart): string {
  return standing && text !== '' && isFlagged(standing) ? `${text} (${standing.state})` : text;
}

function withReason({ state, reason }: Standing): string {
  return reason ? `${state}: ${reason}` : state;
}
