// Follows a value from a place where the DWARF has it, through copies, spills and probes, to where it is now.
// Sound because no assignment lies between two places that one version reaches.
import { crossCheck } from './cross-check';
import type { Method } from './method';
import { portableSightings } from './portable-sightings';
import { readSighting } from './read-sighting';

export const follow: Method = async (query) => {
  const { track, version, epoch } = query;

  for (const sighting of version.kind === 'outside' ? [] : portableSightings(track, version, epoch.index)) {
    const found = await readSighting(sighting, track.subject, epoch);
    const outcome = found && (await crossCheck(query, sighting, found.value));
    if (outcome === 'stands') return found;
    if (outcome === 'contested') return outcome;
  }
  return undefined;
};
