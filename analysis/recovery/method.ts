// The one interface behind every way of getting a value back.
import type { Track } from '../currency/track';
import type { Evidence, RecoveryMethod } from '../currency/verdict';
import type { Version } from '../currency/versions';
import type { WholeLocationResult } from '../dwarf/read-location';
import type { Epoch } from './epoch';

export interface Provenance {
  readonly method: RecoveryMethod;
  readonly evidence: readonly Evidence[];
}

export interface Found extends Provenance {
  /** `unset`: on the path that was taken, nothing assigned the variable. */
  readonly value: Extract<WholeLocationResult, { kind: 'bytes' | 'implicit-pointer' }> | { readonly kind: 'unset' };
}

/** Asks for the value that a version of a variable had in an epoch. */
export interface Query {
  readonly track: Track;
  readonly version: Version;
  readonly epoch: Epoch;
}

/** `contested`: the evidence about the version contradicts itself, so that no later method may be believed either. */
export type Method = (query: Query) => Promise<Found | 'contested' | undefined>;

export const bytesOf = (found: Found | undefined): Uint8Array | undefined =>
  found?.value.kind === 'bytes' ? found.value.bytes : undefined;

const MAX_EVIDENCE = 24;
const BY_EFFORT: readonly RecoveryMethod[] = [
  'followed',
  'entry-value',
  'rolled-ahead',
  'captured',
  'loop-relation',
  'recomputed',
  'argument',
];

/** A value that several methods helped to find goes by the one that reached furthest. */
export function combined(own: Provenance, parts: readonly Provenance[]): Provenance {
  const rank = Math.max(...[own, ...parts].map(({ method }) => BY_EFFORT.indexOf(method)));
  const evidence = new Map([own, ...parts].flatMap((part) => part.evidence).map((item) => [item.text, item]));
  return { method: BY_EFFORT[rank]!, evidence: [...evidence.values()].slice(0, MAX_EVIDENCE) };
}
