import type { Track } from '../currency/track';
import type { Version } from '../currency/versions';
import type { MachineTerms } from './machine-terms';
import type { Term } from './term';

export function provedTerm(_track: Track, _version: Version, _machine: MachineTerms): Term | undefined {
  return undefined;
}
